"""The start, the region and the published optimum of each minimax problem."""

import math
from collections.abc import Callable, Sequence

import attrs

from ...problem import Array
from . import functions

INF = math.inf

Row = tuple[dict[int, float], float]  # the coefficient of each variable, from 1, and the limit


@attrs.frozen
class Definition:
    """The objective is the largest of `parts(x)`."""

    parts: Callable[[Array], Array]
    start: Sequence[float]
    optimum: float
    lower: Sequence[float] | float = -INF
    upper: Sequence[float] | float = INF
    below: Sequence[Row] = ()
    equal: Sequence[Row] = ()


_PENTAGON_ROWS = [
    ({i: math.sin(math.tau * j / 5), i + 1: math.cos(math.tau * j / 5)}, 1)
    for i in (1, 3, 5)
    for j in range(5)
]
_WONG_START = (2, 3, 5, 5, 1, 2, 7, 3, 6, 10)
_WONG_ROWS = [
    ({1: 4, 2: 5, 7: -3, 8: 9}, 105),
    ({1: 10, 2: -8, 7: -17, 8: 2}, 0),
    ({1: -8, 2: 2, 9: 5, 10: -2}, 12),
]

DEFINITIONS = {
    "MAD1": Definition(functions.mad1, (1, 2), -0.38965952, below=[({1: -1, 2: -1}, -0.5)]),
    "MAD2": Definition(functions.mad1, (-2, -1), -0.33035714, below=[({1: 3, 2: 1}, -2.5)]),
    "MAD4": Definition(
        functions.mad4, (-1, 0.01), -0.44891079, (-INF, 0.01), below=[({1: -0.05, 2: 1}, 0.5)]
    ),
    "MAD5": Definition(
        functions.mad4, (-1, 3), -0.42928061, (-INF, 0.01), below=[({1: 0.9, 2: -1}, -1)]
    ),
    "PENTAGON": Definition(
        functions.pentagon, (-1, 0, 0, -1, 1, 1), -1.8596187, below=_PENTAGON_ROWS
    ),
    "MAD6": Definition(
        functions.mad6,
        start=(0.5, 1, 1.5, 2, 2.5, 3, 3.5),
        optimum=0.10183089,
        lower=(0.4, *[-INF] * 5, 3.5),
        upper=(*[INF] * 6, 3.5),
        below=[({i: 1, i + 1: -1}, -0.4) for i in range(1, 7)],
        equal=[({4: -1, 6: 1}, 1)],
    ),
    "WONG2": Definition(functions.wong2, _WONG_START, 24.306209, below=_WONG_ROWS),
    "WONG3": Definition(
        functions.wong3,
        start=(*_WONG_START, 2, 2, 6, 15, 1, 2, 1, 2, 1, 3),
        optimum=133.72828,
        below=[*_WONG_ROWS, ({1: 1, 2: 1, 11: 4, 12: -21}, 0)],
    ),
    "MAD8": Definition(functions.mad8, [100] * 20, 0.50694799, lower=[0.5] * 10 + [-INF] * 10),
    "BPFILTER": Definition(
        functions.bp_filter,
        start=(0.0398, 0.0000968, 0.000103, 0.0389, 1.01, 0.968, 1.03, 0.988, -11.6),
        optimum=0.00027607734,
        lower=(*[0] * 8, -INF),
        below=[({i: -10000, i + 4: 1}, 0) for i in range(1, 5)],
    ),
    "HS114": Definition(
        functions.hs114,
        start=(1745, 12000, 110, 3048, 1974, 89.2, 92.8, 8, 3.6, 145),
        optimum=-1768.8070,
        lower=(*[1e-5] * 5, 85, 90, 3, 1.2, 140),
        upper=(2000, 16000, 120, 5000, 2000, 93, 95, 12, 4, 160),
        below=[
            ({9: 0.9, 10: 0.222}, 35.82),
            ({9: -1 / 0.9, 10: -0.222}, -35.82),
            ({7: -3, 10: 0.99}, -133),
            ({7: 3, 10: -1 / 0.99}, 133),
        ],
        equal=[({1: -1, 4: 1.22, 5: -1}, 0)],
    ),
    "DEMBO3": Definition(
        functions.dembo3,
        start=(1745, 110, 3048, 89, 92, 8, 145),
        optimum=1227.2260,
        lower=(1, 1, 1, 85, 90, 3, 145),
        upper=(2000, 120, 5000, 93, 95, 12, 162),
        below=[({5: 0.022556, 7: -0.007595}, 1), ({1: -0.0005, 3: 0.00061}, 1)],
    ),
    "DEMBO5": Definition(
        functions.dembo5,
        start=(5000, 5000, 5000, 200, 350, 150, 225, 425),
        optimum=7049.2480,
        lower=(100, 1000, 1000, *[10] * 5),
        upper=[10000] * 3 + [1000] * 5,
        below=[
            ({4: 0.0025, 6: 0.0025}, 1),
            ({4: -0.0025, 5: 0.0025, 7: 0.0025}, 1),
            ({5: -0.01, 8: 0.01}, 1),
        ],
    ),
    "DEMBO7": Definition(
        functions.dembo7,
        start=(
            0.8,
            0.83,
            0.85,
            0.87,
            0.9,
            0.1,
            0.12,
            0.19,
            0.25,
            0.29,
            512,
            13.1,
            71.8,
            640,
            650,
            5.7,
        ),
        optimum=174.78699,
        lower=(*[0.1] * 4, 0.9, 1e-4, *[0.1] * 4, 1, 1e-6, 1, 500, 500, 1e-6),
        upper=(*[0.9] * 4, 1, 0.1, *[0.9] * 4, 10000, 5000, 5000, 10000, 10000, 5000),
        below=[({11: 0.002, 12: -0.002}, 1)],
    ),
}
