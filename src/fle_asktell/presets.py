"""A preset is a choice of steps, and of the units that they work in."""

import numpy as np
from attrs import frozen

from fle_asktell import auto
from fle_asktell.arrays import Vector
from fle_asktell.geometry.scaling import natural_scale
from fle_asktell.geometry.space import ScaleRule
from fle_asktell.method import Method, Opening, full_low, full_only, low_only
from fle_asktell.problem import Problem
from fle_asktell.steps.differences import gradient_points
from fle_asktell.steps.survey import survey_points


@frozen
class Preset:
    method: Method
    opening: Opening
    scale_rule: ScaleRule


def _unscaled(problem: Problem, start: Vector) -> Vector:
    return np.ones_like(start)


PRESETS = {
    "auto": Preset(auto.descend, survey_points, natural_scale),
    "paper": Preset(full_low, gradient_points, _unscaled),
    "full-eval": Preset(full_only, gradient_points, _unscaled),
    "low-eval": Preset(low_only, lambda state, z: [], _unscaled),
}
