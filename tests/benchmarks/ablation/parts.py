"""The parts, and the patches that switch them off. The package has no flags for this."""

import contextlib
import math
from collections.abc import Callable, Mapping
from unittest import mock

import attrs

from fle_asktell import auto
from fle_asktell.models.interpolation import interpolate
from fle_asktell.presets import PRESETS
from fle_asktell.steps.bundle import Bundle

from ..recorder import Answer, Task
from ..solvers import PACKAGE, SOLVERS


@attrs.frozen
class Part:
    """`patches` maps dotted names in the package to what takes their place."""

    title: str
    suites: tuple[str, ...]
    patches: Mapping[str, object]

    def solve_without(self, task: Task) -> Answer:
        with contextlib.ExitStack() as stack:
            for name, replacement in self.patches.items():
                stack.enter_context(mock.patch(f"{PACKAGE}.{name}", replacement))
            return SOLVERS["auto"].solve(task)


def _idle_step(outcome: object) -> Callable:
    """A step that evaluates nothing."""

    def step(*_, **__):
        yield from ()
        return outcome

    return step


def _same_shape(ellipsoid, *_, **__):
    return ellipsoid


def _quadratic_part(*arguments, **keywords):
    """The higher powers still shield the Hessian in the fit, but the step does not see them."""
    model = interpolate(*arguments, **keywords)
    return model and attrs.evolve(model, weights=0 * model.weights)


def _from_newest_plane(bundle: Bundle, direction: Callable = Bundle._direction):
    del bundle.slopes[:-1]
    return direction(bundle)


_UNSCALED = {"auto": attrs.evolve(PRESETS["auto"], scale_rule=PRESETS["paper"].scale_rule)}

PARTS = {
    "model": Part("Model steps", ("smooth",), {"auto._MAX_MODEL_DIMENSION": 0}),
    "shape": Part(
        "The ellipsoid's shape", ("smooth",), {"geometry.ellipsoid.Ellipsoid.reshaped": _same_shape}
    ),
    "powers": Part(
        "Higher powers in the step",
        ("smooth",),
        {"steps.trust_region.interpolate": _quadratic_part},
    ),
    "units": Part(
        "Guessing the units", ("units",), {"engine.PRESETS": _UNSCALED, "descent._MAX_RESCALES": 0}
    ),
    "noise": Part("The noisy model", ("noisy",), {"auto._SIGNIFICANT_NOISE": math.inf}),
    "planes": Part(
        "Cutting planes",
        ("penalty", "minimax"),
        {"steps.bundle.Bundle._direction": _from_newest_plane},
    ),
    "gradients": Part(
        "Gradient steps", ("penalty",), {"auto._gradient_steps": _idle_step(auto.STUCK)}
    ),
    "boundary": Part(
        "Polls to the boundary", ("smooth",), {"auto.poll_boundary": _idle_step(False)}
    ),
    "polls": Part("The paper's polls", ("smooth",), {"auto.poll": _idle_step(False)}),
}
