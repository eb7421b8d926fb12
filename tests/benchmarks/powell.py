"""Powell's Fortran through pdfo: LINCOA, or BOBYQA under bounds alone, or NEWUOA with none.

Its wheel needs NumPy 1, so this file also runs as a script in another Python, named by the
variable PDFO_PYTHON. The two exchange lines of JSON.
"""

import json
import os
import subprocess
import sys
import warnings

import numpy as np

_VERSION = "from importlib.metadata import version; print(version('pdfo'))"


def version() -> str | None:
    python = os.environ.get("PDFO_PYTHON")
    return python and subprocess.check_output([python, "-c", _VERSION], text=True).strip()


def solve(objective, start, region, budget: int) -> tuple[np.ndarray, bool, str]:
    rows = [[row.A.tolist(), row.lb.tolist(), row.ub.tolist()] for row in region.constraints]
    problem = [start.tolist(), region.lower.tolist(), region.upper.tolist(), rows, budget]
    command = [os.environ["PDFO_PYTHON"], "-I", __file__]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as peer:
        try:
            print(json.dumps(problem), file=peer.stdin, flush=True)
            while isinstance(news := json.loads(peer.stdout.readline()), list):
                print(float(objective(np.array(news))), file=peer.stdin, flush=True)
        finally:
            peer.kill()
    return np.array(news["x"]), news["success"], news["message"]


def _serve() -> None:
    from pdfo import pdfo
    from scipy.optimize import Bounds, LinearConstraint

    def objective(x):
        print(json.dumps(x.tolist()), flush=True)
        return float(sys.stdin.readline())

    start, lower, upper, rows, budget = json.loads(sys.stdin.readline())
    is_bounded = np.isfinite([lower, upper]).any()
    found = pdfo(
        objective,
        np.array(start),
        method="lincoa" if rows else "bobyqa" if is_bounded else "newuoa",
        bounds=Bounds(lower, upper) if is_bounded else None,
        constraints=[LinearConstraint(*map(np.array, row)) for row in rows],
        options={"maxfev": budget, "radius_final": 1e-10},
    )
    print(
        json.dumps(
            {"x": found.x.tolist(), "success": bool(found.success), "message": found.message}
        )
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    _serve()
