"""The parts, and the patches that switch them off. The package has no flags for this."""

import contextlib
from collections.abc import Callable, Mapping
from unittest import mock

import attrs

from fle_asktell.methods.auto.gradient.bundle import Bundle
from fle_asktell.methods.presets import PRESETS
from fle_asktell.models.interpolation import interpolate
from fle_asktell.steps.stops import KINK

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


def _straight_to_polls(phases, *_):
    return phases.polls(KINK, thorough=True)


def _never(*_):
    return False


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
    "model": Part("Model steps", ("smooth",), {"methods.auto.sizes.MAX_FIT": 0}),
    "shape": Part(
        "The ellipsoid's shape", ("smooth",), {"geometry.ellipsoid.Ellipsoid.reshaped": _same_shape}
    ),
    "powers": Part(
        "Higher powers in the step",
        ("smooth",),
        {"methods.auto.trust_region.exact.interpolate": _quadratic_part},
    ),
    "units": Part(
        "Guessing the units",
        ("units",),
        {
            "engine.search.PRESETS": _UNSCALED,
            "methods.auto.scaling.survey._MAX_SURVEYS": 0,
            "methods.auto.phases.Phases._may_measure": False,
        },
    ),
    "noise": Part("The noisy model", ("noisy",), {"steps.tolerances.Tolerances.is_noisy": False}),
    "wide": Part("The running model", ("wide",), {"methods.auto.sizes.MAX_WIDE": 0}),
    "edge": Part("Steps along an edge", ("edge",), {"methods.auto.phases.is_in_the_way": _never}),
    "planes": Part(
        "Cutting planes",
        ("penalty", "minimax"),
        {"methods.auto.gradient.bundle.Bundle._direction": _from_newest_plane},
    ),
    "gradients": Part(
        "Gradient steps", ("penalty",), {"methods.auto.phases.Phases.gradient": _straight_to_polls}
    ),
    "boundary": Part(
        "Polls to the boundary",
        ("smooth",),
        {"methods.auto.polls.poll_boundary": _idle_step(False)},
    ),
    "polls": Part(
        "The paper's polls", ("smooth",), {"methods.paper.poll.Poll.__call__": _idle_step(False)}
    ),
}
