"""The partial functions of each minimax problem, as an array. Variables are numbered from 1."""

import numpy as np

from ...problem import Array

_MAD6_FREQUENCIES = 2 * np.pi * np.sin(np.radians(8.5 + 0.5 * np.arange(1, 164)))
_FILTER_GRID = np.array([0.96732, *(0.987423 + 0.025154 * np.arange(61) / 60), 1.03268])


def _penalised(first: float, weight: float, terms) -> Array:
    """The form in which a nonlinear programme becomes a minimax problem."""
    return first + weight * np.array([0.0, *terms])


def _both_signs(terms: Array) -> Array:
    """An absolute value is the larger of two smooth parts."""
    return np.append(terms, -terms)


def mad1(x: Array) -> Array:
    x1, x2 = x
    return np.array([x1**2 + x1 * x2 + x2**2 - 1, np.sin(x1), -np.cos(x2)])


def mad4(x: Array) -> Array:
    x1, x2 = x
    return np.array([-np.exp(x1 - x2), np.sinh(x1 - 1) - 1, -np.log(x2) - 1])


def pentagon(x: Array) -> Array:
    points = x.reshape(3, 2)
    return -np.hypot(*(points - points[[1, 2, 0]]).T)


def mad6(x: Array) -> Array:
    return _both_signs(1 + 2 * np.cos(np.outer(_MAD6_FREQUENCIES, x)).sum(axis=1)) / 15


def _wong(x: Array) -> tuple[float, list[float]]:
    """What Wong 2 and Wong 3 have in common."""
    x1, x2, x3, x4, x5, x6, _, _, x9, x10 = x[:10]
    squares = np.dot([1, 4, 1, 2, 5, 7, 2, 1], (x[2:10] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2)
    return x1**2 + x1 * x2 + x2**2 - 14 * x1 - 16 * x2 + squares, [
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]


def wong2(x: Array) -> Array:
    quadratic, terms = _wong(x)
    return _penalised(quadratic + 45, 10, terms)


def wong3(x: Array) -> Array:
    quadratic, terms = _wong(x)
    x1, x2, *_, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20 = x
    centre = [9, 1, 7, 14, 1, 0, 2, 2, 3, 0]
    squares = np.dot([1, 10, 5, 4, 27, 0, 1, 13, 1, 1], (x[10:] - centre) ** 2)
    terms += [
        x1**2 + 15 * x11 - 8 * x12 - 28,
        4 * x1 + 9 * x2 + 5 * x13**2 - 9 * x14 - 87,
        3 * x1 + 4 * x2 + 3 * (x13 - 6) ** 2 - 14 * x14 - 10,
        14 * x1**2 + 35 * x15 - 79 * x16 - 92,
        15 * x2**2 + 11 * x15 - 61 * x16 - 54,
        5 * x1**2 + 2 * x2 + 9 * x17**4 - x18 - 68,
        x1**2 - x2 + 19 * x19 - 20 * x20 + 19,
        7 * x1**2 + 5 * x2**2 + x19**2 - 30 * x20,
    ]
    return _penalised(quadratic + squares + x16**4 + 95, 10, terms)


def mad8(x: Array) -> Array:
    pairs = np.column_stack([(2 * x**2 - x)[:-1], (x**2 - x)[1:]])
    return _both_signs(x.sum() - 1 + pairs.ravel())


def bp_filter(x: Array) -> Array:
    squares = _FILTER_GRID[:, None] ** 2
    sections = np.log((x[4:8] ** 2 - squares) ** 2 + squares * x[:4] ** 2)
    h = 0.5 * sections.sum(axis=1) - 4 * np.log(_FILTER_GRID) - x[8]
    return _both_signs(np.concatenate([h[:1] + 3.0164, h[1:-1], -h[1:-1], h[-1:] + 3.0164]))


def hs114(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, _ = x
    u = x1 * (1.12 + 0.13167 * x8 - 0.00667 * x8**2)
    v = 57.425 + 1.098 * x8 - 0.038 * x8**2 + 0.325 * x6
    g6, g8 = 98000 * x3 / (x4 * x9 + 1000 * x3) - x6, (x2 + x5) / x1 - x8
    terms = [u - x4 / 0.99, 0.99 * x4 - u, v - x7 / 0.99, 0.99 * x7 - v, g6, -g6, g8, -g8]
    return _penalised(5.04 * x1 + 0.035 * x2 + 10 * x3 + 3.36 * x5 - 0.063 * x4 * x7, 500, terms)


def dembo3(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7 = x
    first = 3000 + 1.715 * x1 + 0.035 * x1 * x6 + 10 * x2 + 4.0565 * x3 - 0.063 * x3 * x5
    ratios = [
        0.0059553571 * x6**2 - 0.1175625 * x6 + 0.88392857 * x3 / x1,
        (1.1088 + 0.1303533 * x6 - 0.0066033 * x6**2) * x1 / x3,
        0.00066173269 * x6**2 - 0.019120592 * x6 - 0.0056595559 * x4 + 0.017239878 * x5,
        (56.85075 + 0.32175 * x4 + 1.08702 * x6 - 0.03762 * x6**2) / x5,
        0.006198 * x7 + (2462.3121 / x4 - 25.125634) * x2 / x3,
        (161.18996 + (5000 - 489510 / x4) * x2 / x3) / x7,
        (44.333333 + 0.33 * x7) / x5,
        0.819672 * (x1 + 1) / x3,
        (24500 / x4 - 250) * x2 / x3,
        (0.010204082 + 0.000012244898 * x3 / x2) * x4,
        0.0000625 * x1 * (x6 + 1) - 0.00007625 * x3,
        (1.22 * x3 + 1) / x1 - x6,
    ]
    return _penalised(first, 1e5, np.subtract(ratios, 1))


def dembo5(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7, x8 = x
    ratios = [
        (100 + (833.33252 * x4 - 83333.333) / x1) / x6,
        (x4 + 1250 * (x5 - x4) / x2) / x7,
        (x5 + 2500 * (500 - x5) / x3) / x8,
    ]
    return _penalised(x1 + x2 + x3, 1e5, np.subtract(ratios, 1))


def dembo7(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16 = x
    ratios = [
        *(x[:5] * (0.975 + (0.03475 - 0.00975 * x[:5]) / x[5:10])),
        (x6 + (x1 - x6) * x12 / x11) / x7,
        (x7 + 0.002 * ((x7 - x1) * x12 + (x2 - x8) * x13)) / x8,
        x8 + x9 + 0.002 * ((x8 - x2) * x13 + (x3 - x9) * x14),
        (x9 + ((x4 - x8) * x15 + 500 * (x10 - x9)) / x14) / x3,
        (x10 + ((x5 - x4) * x16 + 500 * (x4 - x10)) / x15) / x4,
        (0.9 + 0.002 * (x4 - x5) * x16) / x4,
        *(x12 / x11, x4 / x5, x3 / x4, x2 / x3, x1 / x2, x9 / x10, x8 / x9),
    ]
    return _penalised((1.262626 - 1.23106 * x[:5]) @ x[11:], 1000, np.subtract(ratios, 1))
