"""A preset names a method: a choice of steps, and of the units that they work in."""

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.geometry.scaling import natural_scale
from fle_asktell.methods.auto.phases import descend
from fle_asktell.methods.auto.survey import survey_points
from fle_asktell.methods.method import Method
from fle_asktell.methods.paper.criticality import gradient_points
from fle_asktell.methods.paper.full_low import full_low, full_only, low_only
from fle_asktell.problem.region import Problem


def _unscaled(problem: Problem, start: Vector) -> Vector:
    return np.ones_like(start)


PRESETS = {
    "auto": Method(descend, survey_points, natural_scale),
    "paper": Method(lambda state, _: full_low(state), gradient_points, _unscaled),
    "full-eval": Method(lambda state, _: full_only(state), gradient_points, _unscaled),
    "low-eval": Method(lambda state, _: low_only(state), lambda state, z: [], _unscaled),
}
