"""A short parallel run, which every driver must repeat."""

import functools
from pathlib import Path

import fle_asktell as fle
from tests.drivers.straggler import slow_at
from tests.support import assert_same_run, blend, blend_settings

EXAMPLES = Path(__file__).parents[2] / "examples"
SETTINGS = blend_settings(batch_size=3, max_evaluations=24)


@functools.cache
def serial_run():
    return fle.minimize(blend, **SETTINGS)


def assert_like_serial(result):
    assert_same_run(result, serial_run())


def at_a_stencil(batch_size):
    """An optimizer with four requests pending, and those requests."""
    optimizer = fle.Optimizer(
        **blend_settings(preset="paper", batch_size=batch_size, max_evaluations=12)
    )
    while len(requests := optimizer.ask()) < 4:
        for request in requests:
            optimizer.tell(request, blend(request.x))
    for request in requests[4:]:
        optimizer.tell(request, blend(request.x))
    return optimizer, requests[:4]


def is_at(x, request):
    return (x == request.x).all()


def assert_goes_on(optimizer, batch_size):
    """It ends as if it had never been disturbed since `at_a_stencil`."""
    assert_same_run(fle.run(optimizer, blend), fle.run(at_a_stencil(batch_size)[0], blend))


def assert_only_the_straggler_fails(executor, folder):
    """The second call outlasts the timeout, while others are queued behind it."""
    optimizer, requests = at_a_stencil(4)
    release, tell = folder / "release", optimizer.tell

    def telling(request, value, reason):
        tell(request, value, reason=reason)
        if reason:
            release.touch()

    optimizer.tell = telling
    result = fle.run(
        optimizer, slow_at, args=(requests[1].x, release), executor=executor, timeout=1
    )
    assert result.history.id[result.history.failed].tolist() == [requests[1].id]
