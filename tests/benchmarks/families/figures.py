"""Every figure of a result belongs to its `x`. They are set beside the simulator's own slopes."""

from functools import partial

import numpy as np

import fle_asktell as fle
from fle_asktell.problem.values import combined

from ..problem import Array

_STEP = 1e-5  # In y, where lengths and values are about 1.
_SHARE = 0.1
_BY_TOL = 5.0  # A model that is right to a gap has slopes to its root, times that of the curvature.


def check_figures(simulator, sign: int, result: fle.Result) -> None:
    """Of a mix. Under noise they are a model's at the estimate, and are said to be rough."""
    if simulator.noise or np.isnan(result.fun):
        return
    variables, x = simulator.variables, result.x
    check = partial(
        _compare, _BY_TOL * (simulator.tol * abs(simulator.least) / simulator.size) ** 0.5
    )
    rates = np.where(variables.is_log, x, variables.unit)  # Of x, by y.
    y, steps = variables.to_y(x), _STEP * np.eye(len(x))
    parts = np.array([[simulator.parts(y + step), simulator.parts(y - step)] for step in steps])
    jacobian = (parts[:, 0] - parts[:, 1]).T / (2 * _STEP)
    if result.gradient is not None:
        values = np.array([[combined(simulator.combine, end) for end in ends] for ends in parts])
        told = sign * np.asarray(result.gradient) * rates / simulator.size
        is_known = np.isfinite(told)
        check("gradient", told[is_known], (values @ [1, -1] / (2 * _STEP))[is_known], floor=1.0)
    if result.success and result.jacobian is not None and result.gradient is not None:
        told = result.jacobian * rates / simulator.part_unit
        check("Jacobian", told[:, is_known], jacobian[:, is_known], floor=1.0)
    if result.standard_errors is not None and result.gradient is not None and is_known.all():
        variance = np.square(simulator.parts(y)).sum() / (len(jacobian) - len(x))
        errors = np.sqrt(variance * np.linalg.inv(jacobian.T @ jacobian).diagonal())
        check("standard errors", np.asarray(result.standard_errors) / rates, errors, floor=1e-6)


def _compare(slack: float, name: str, told: Array, true: Array, floor: float) -> None:
    allowed = _SHARE * max(np.linalg.norm(true), floor) + slack * floor
    assert np.linalg.norm(told - true) <= allowed, f"the {name} at x: {told}, and not {true}"
