"""Twelve mixed-integer problems from the literature, under their usual names.

The engineering designs are Sandgren's vessel and gear train, Golinski's speed reducer, Thanedar and
Vanderplaats's cantilever, Osyczka's clutch brake and the ten-bar truss. The other six are in
MINLPLib. A linear constraint is a row, and not an output. `AT` has a point at each known optimum.
"""

import numpy as np
from numpy import log, pi, sqrt

from .case import Case


def vessel(shell, head, radius, length):
    walls = shell * (0.6224 * radius * length + shell * (3.1661 * length + 19.84 * radius))
    volume = pi * radius**2 * (length + radius * 4 / 3)
    return walls + 1.7781 * head * radius**2, [1 - volume / 1_296_000]


def reducer(face, module, teeth, *shafts):
    lengths, diameters, pitch = np.array(shafts[:2]), np.array(shafts[2:]), module * teeth
    gears = 0.7854 * face * module**2 * np.polyval([3.3333, 14.9334, -43.0934], teeth)
    weight = gears + diameters**2 @ (7.4777 * diameters + 0.7854 * lengths - 1.508 * face)
    stresses = sqrt((745 * lengths / pitch) ** 2 + [16.9e6, 157.5e6]) / ([110, 85] * diameters**3)
    loads = [27 / (face * module * pitch), 397.5 / (face * pitch**2), pitch / 40]
    return weight, np.array([*loads, *(1.93 * lengths**3 / (pitch * diameters**4)), *stresses]) - 1


def cantilever(*sections):
    """Five sections of 100 cm from the wall outwards, with 50 kN at the tip."""
    width, height = np.reshape(sections, (5, 2)).T
    arms = np.arange(5, 0, -1)
    stresses = 6 * 5e4 * 100 * arms / (width * height**2)
    sag = 4 * 5e4 * 100**3 / 2e7 * np.sum((arms**3 - (arms - 1) ** 3) / (width * height**3))
    return 100 * width @ height, np.append(stresses / 14_000, sag / 2.7) - 1


def clutch(inner, outer, thickness, force, surfaces):
    area, turning = pi * (outer**2 - inner**2), 250 * pi / 30
    arm = 2 * pi * (outer**3 - inner**3) / (3000 * area)
    torque, pressure, speed = force * surfaces * arm / 2, force / area, turning * arm
    shares = [(surfaces + 1) * (thickness + 0.5) / 30, pressure, pressure * speed / 10, speed / 10]
    shares += [55 * turning / (15 * (torque + 3)), 2 - torque / 60]
    return 7.8e-6 * area * thickness * (surfaces + 1), np.array(shares) - 1


_JOINTS = dict(enumerate([720 + 360j, 720, 360 + 360j, 360, 360j, 0]))  # The last two are fixed.
_BARS = ["42", "20", "53", "31", "23", "01", "43", "52", "21", "30"]
_CATALOGUE = """1.62 1.8 1.99 2.13 2.38 2.62 2.63 2.88 2.93 3.09 3.13 3.38 3.47 3.55 3.63 3.84 3.87
    3.88 4.18 4.22 4.49 4.59 4.8 4.97 5.12 5.74 7.22 7.97 11.5 13.5 13.9 14.2 15.5 16 16.9 18.8 19.9
    22 22.9 26.5 30 33.5"""


def truss(*areas):
    """100 kips hang from each lower joint. Limits on both sides are squared, to stay smooth."""
    spans, strains = np.zeros(10), np.zeros((10, 6), dtype=complex)
    for bar, (start, end) in enumerate(map(int, ends) for ends in _BARS):
        spans[bar] = abs(way := _JOINTS[end] - _JOINTS[start])
        strains[bar, [start, end]] = np.array([-way, way]) / spans[bar] ** 2
    strains = strains[:, :4].copy().view(float)
    stiffness = strains.T * (1e4 * spans * areas) @ strains
    moves = np.linalg.solve(stiffness, -100.0 * np.isin(range(8), [3, 7]))
    return 0.1 * spans @ areas, np.append(1e4 * strains @ moves / 25, moves / 2) ** 2 - 1


# The upper triangles of the objective's quadratic form, and of the five limited ones.
_NVS13 = [
    [7, 0, -6, 2, -4, 6, 4, 0, -2, 8, 2, -6, 6, 0, 7],
    [9, 10, 6, 10, 0, 8, 10, 6, 2, 5, 2, 0, 7, 0, 7],
    [6, 8, 2, -2, 2, 6, 2, -10, 6, 4, 0, 0, 8, -6, -7],
    [9, -2, 0, -4, 6, 6, -2, -4, 2, 8, 2, 0, 6, -4, -6],
    [8, 2, 2, -6, 6, 4, 4, -2, 4, 9, 2, 2, 7, -6, -6],
    [4, -2, 6, 2, 4, 5, 0, -6, -2, 8, 2, 6, 6, 8, 7],
]


def nvs13(*x):
    first, *forms = _NVS13 @ np.outer(x, x)[np.triu_indices(5)]
    value = first + np.dot([12, -77.2, -19.2, -36.6, -69.4], x)
    return value, np.divide(forms, [1430, 1150, 850, 1125, 1030]) - 1


def nvs09(*x):
    x = np.array(x)
    return log(x - 2) @ log(x - 2) + log(10 - x) @ log(10 - x) - x.prod() ** 0.2


def synthes1(total, share, product, *built):
    yields = log([1 + share, 1 + total - share])
    cost = 10 + np.dot([5, 6, 8], built) + 10 * total - 7 * product - yields @ [18, 19.2]
    made = yields @ [1, 1.2]
    return cost, [0.8 * (product - made), product + 2 * built[2] - made - 2]


def ex1226(x, y):
    return 3 * y - 5 * x, [2 * y**2 * (1 - sqrt(x)) - 2 * sqrt(y) + 11 * y + 8 * x - 39]


def alan(a, b, c, *_):
    return 4 * a * a + 6 * b * b + 10 * c * c + 6 * a * b - 2 * a * c + 2 * b * c


_WIDTHS, _AREAS = [2.4, 2.6, 2.8, 3.1], list(map(float, _CATALOGUE.split()))
PUBLISHED = {
    "pressure vessel": Case(
        vessel,
        [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
        [0.0625, 0.0625, None, None],
        6059.714335,
        ["0.0193*x2 <= x0", "0.00954*x2 <= x1"],
    ),
    "gear train": Case(
        lambda a, b, c, d: (a * b / (c * d) - 1 / 6.931) ** 2, [(12, 60)] * 4, [1] * 4, 2.700857e-12
    ),
    "speed reducer": Case(
        reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        [None, None, 1, None, None, None, None],
        2994.471066,
        ["5*x1 <= x0 <= 12*x1", "x3 >= 1.5*x5 + 1.9", "x4 >= 1.1*x6 + 1.9"],
    ),
    "cantilever": Case(
        cantilever,
        [(1, 5), (30, 65), *[(2.4, 3.1), (45, 60)] * 2, *[(1, 5), (30, 65)] * 2],
        [1, 1, _WIDTHS, 5, _WIDTHS, 5, None, None, None, None],
        64578.194,
        [f"x{k + 1} <= 20*x{k}" for k in range(0, 10, 2)],
    ),
    "clutch brake": Case(
        clutch,
        [(60, 80), (90, 110), (1, 3), (600, 1000), (2, 9)],
        [1, 1, 0.5, 10, 1],
        0.313657,
        ["x1 - x0 >= 20"],
    ),
    "truss": Case(truss, [(1.62, 33.5)] * 10, [_AREAS] * 10, 5490.74),
    "nvs09": Case(nvs09, [(3, 9)] * 10, [1] * 10, -43.13434),
    "nvs13": Case(nvs13, [(0, 200)] * 5, [1] * 5, -585.2),
    "nvs15": Case(
        lambda a, b, c: 9 + 2 * a * (a + b + c - 4) + 2 * b * (b - 3) + c * (c - 4),
        [(0, 200)] * 3,
        [1] * 3,
        1,
        ["x0 + x1 + 2*x2 <= 3"],
    ),
    "synthes1": Case(
        synthes1,
        [(0, 2)] * 2 + [(0, 1)] * 4,
        [None] * 3 + [1] * 3,
        6.00976,
        ["x1 <= x0", "x1 <= 2*x3", "x0 - x1 <= 2*x4", "x3 + x4 <= 1"],
    ),
    "ex1226": Case(
        ex1226, [(1, 10), (1, 6)], [None, 1], -17, ["x0 - x1 <= 3", "3*x0 + 2*x1 <= 24"]
    ),
    "alan": Case(
        alan,
        [(0, 1)] * 8,
        [None] * 4 + [1] * 4,
        2.925,
        [
            *(f"x{k} <= x{k + 4}" for k in range(4)),
            "x4 + x5 + x6 + x7 <= 3",
            "x0 + x1 + x2 + x3 == 1",
            "8*x0 + 9*x1 + 12*x2 + 7*x3 == 10",
        ],
    ),
}
AT = {
    "pressure vessel": [0.8125, 0.4375, 42.0984455959, 176.6365958424],
    "gear train": [16, 19, 43, 49],
    "speed reducer": [3.5, 0.7, 17, 7.3, 7.7153199115, 3.3502146661, 5.286654465],
    "cantilever": [3, 60, 3.1, 55, 2.6, 50, 2.2808874167, 45.617748334, 1.749757012, 34.99514024],
    "clutch brake": [70, 90, 1, 810, 3],
    "truss": [33.5, 1.62, 22.9, 14.2, 1.62, 1.62, 7.97, 22.9, 22, 1.62],
    "nvs09": [9] * 10,
    "nvs13": [2, 6, 3, 2, 8],
    "nvs15": [1, 1, 0],
    "synthes1": [np.expm1(1 / 1.2), 0, 1, 0, 1, 0],
    "ex1226": [4, 1],
    "alan": [0.375, 0, 0.525, 0.1, 1, 0, 1, 1],
}
