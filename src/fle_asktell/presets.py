"""A preset is a choice of steps, and of the units that they work in."""

import numpy as np
from attrs import frozen

from fle_asktell import auto, method
from fle_asktell.arrays import Vector
from fle_asktell.geometry.scaling import natural_scale
from fle_asktell.geometry.space import ScaleRule
from fle_asktell.problem import Problem


@frozen
class Preset:
    method: method.Method
    scale_rule: ScaleRule


def _unscaled(problem: Problem, start: Vector) -> Vector:
    return np.ones_like(start)


PRESETS = {
    "auto": Preset(auto.descend, natural_scale),
    "paper": Preset(method.full_low, _unscaled),
    "full-eval": Preset(method.full_only, _unscaled),
    "low-eval": Preset(method.low_only, _unscaled),
}
