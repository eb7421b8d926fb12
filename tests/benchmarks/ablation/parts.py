"""The parts, and the patches that switch them off. The package has no flags for this."""

import contextlib
from collections.abc import Callable, Mapping
from unittest import mock

import attrs

from fle_asktell.local.auto.gradient.bundle import Bundle
from fle_asktell.local.auto.phases import Event
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.local.presets import PRESETS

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


def _no_steps(*_, **__):
    return ()


def _give_up(controller):
    yield from ()
    controller.evidence = Evidence(Finding.STUCK, is_kinked=True)
    return Event.CLAIM


def _never(*_):
    return False


def _same_shape(ellipsoid, *_, **__):
    return ellipsoid


def _from_newest_plane(bundle: Bundle, state, center, solve: Callable = Bundle._solve):
    del bundle.slopes[:-1]
    return solve(bundle, state, center)


_UNSCALED = {"auto": attrs.evolve(PRESETS["auto"], scale_rule=PRESETS["paper"].scale_rule)}

PARTS = {
    "model": Part("Model steps", ("smooth",), {"local.auto.trust_region.model_steps.MAX_FIT": 0}),
    "shape": Part(
        "The ellipsoid's shape", ("smooth",), {"geometry.ellipsoid.Ellipsoid.reshaped": _same_shape}
    ),
    "units": Part(
        "Guessing the units",
        ("units",),
        {
            "local.spaces.PRESETS": _UNSCALED,
            "local.auto.scaling.survey._MAX_SURVEYS": 0,
            "local.auto.scaling.scaler.Scaler._may_rescale": _never,
        },
    ),
    "noise": Part("The noisy model", ("noisy",), {"steps.noise.Noise.matters": False}),
    "wide": Part(
        "The running model", ("wide",), {"local.auto.trust_region.model_steps.MAX_WIDE": 0}
    ),
    "edge": Part(
        "Steps along an edge",
        ("edge",),
        {"local.auto.trust_region.exact_descent.is_at_an_edge": _never},
    ),
    "planes": Part(
        "Cutting planes",
        ("penalty", "minimax"),
        {"local.auto.gradient.bundle.Bundle._solve": _from_newest_plane},
    ),
    "gradients": Part(
        "Gradient steps", ("penalty",), {"local.auto.controller.Controller.gradient": _give_up}
    ),
    "boundary": Part(
        "Polls to the boundary",
        ("smooth",),
        {"local.auto.polls.to_boundary": _no_steps},
    ),
    "polls": Part("The paper's polls", ("smooth",), {"local.auto.polls.poll_steps": _no_steps}),
}
