"""An objective that a worker can import without SciPy, which would take it a second."""

import time

PATIENCE = 60  # Seconds to wait for an event. Only a failing test waits that long.


def slow_at(x, slow, release):
    """At the point `slow`, it holds its worker until well after it has been given up."""
    if (x == slow).all():
        deadline = time.monotonic() + PATIENCE
        while not release.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(2.5)
    return float(x @ x)
