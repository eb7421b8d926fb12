import numpy as np
import pytest

from . import DEFINITIONS, load

# F at the published start; a feasible point y; F(y); and the sum of k |f_k(y)| over the parts.
# fmt: off
CHECKS = {
    "MAD1": (6, [-0.4, 0.95], -0.3175, 2.841385953),
    "MAD2": (6, [-0.9, 0.15], -0.3025, 4.835467053),
    "MAD4": (3.605170186, [1.5, 0.55], -0.4021629992, 4.750008046),
    "MAD5": (-0.01831563889, [1.5, 2.4], -0.4065696597, 6.990785261),
    "PENTAGON": (-1.414213562, [-0.9, 0.2, 0.5, -0.8, 0.7, 0.95], -1.720465053, 10.54442716),
    "MAD6": (0.2205198651, [0.4, 0.82, 1.23, 1.69, 2.1, 2.69, 3.5], 0.1152839801, 999.9561178),
    "WONG2": (753, [2.2, 2.3, 8.8, 5.1, 1.1, 1.4, 1.4, 9.8, 8.3, 8.6], 45.22, 3475.62),
    "WONG3": (901, [2.2, 2.3, 8.8, 5.1, 1.1, 1.4, 1.4, 9.8, 8.3, 8.6,
                    2.3, 1.4, 6.1, 14.2, 0.9, 0.7, 1.5, 2.1, 1.2, 2.2], 178.5151, 31894.8555),
    "MAD8": (21899, [0.6] * 10 + [-0.4] * 9 + [-0.5], 1.65, 1014.84),
    "BPFILTER": (2.149006655, [0.04, 0.0001, 0.00011, 0.039, 1.012, 0.9676, 1.033, 0.988, -11.62],
                 0.01936557083, 107.2914638),
    "HS114": (-827.8575206, [1660, 15800, 54, 3000, 2000, 90, 94.9, 10.5, 1.7, 153],
              16494.275, 223799.1464),
    "DEMBO3": (2478.554, [1700, 54, 3030, 90, 94.8, 10.5, 153], 1514.417852, 13216760.76),
    "DEMBO5": (20555.55556, [580, 1360, 5110, 182, 295, 217, 286, 394], 7425.961894, 72418.61984),
    "DEMBO7": (428.1221023, [0.8, 0.82, 0.88, 0.89, 0.91, 0.09, 0.11, 0.19, 0.2, 0.21,
                             504, 5, 73, 510, 520, 0.5], 247.6762417, 41076.8621),
}
# fmt: on


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_functions_give_the_check_values(name):
    at_start, y, at_y, weighted = CHECKS[name]
    objective, definition = load(name).objective, DEFINITIONS[name]
    parts = definition.parts(np.array(y, float))
    if name in ("MAD6", "MAD8", "BPFILTER"):  # Each absolute value is two parts.
        parts = np.split(parts, 2)[0]
    assert objective(np.array(definition.start, float)) == pytest.approx(at_start, rel=1e-9)
    assert objective(np.array(y, float)) == pytest.approx(at_y, rel=1e-9)
    assert np.abs(parts) @ np.arange(1, len(parts) + 1) == pytest.approx(weighted, rel=1e-9)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_regions_hold_the_points_that_they_should(name):
    problem, published = load(name), np.array(DEFINITIONS[name].start, float)
    miss = {"PENTAGON": 0.26007, "HS114": 0.44}.get(name, 0)
    assert problem.violation(published) == pytest.approx(miss, rel=1e-4)
    assert problem.violation(problem.start) < 1e-11
    assert problem.violation(np.array(CHECKS[name][1], float)) < 1e-11
