"""SciPy's nonlinear constraints, as limits on outputs that are computed beside the objective."""

import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy.optimize import NonlinearConstraint

from fle_asktell.arrays import Mask, Vector
from fle_asktell.drivers.settings import Job, method_settings
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_floats, check_choice, show
from fle_asktell.problem.limits import Block, Limits, block_of, read_block
from fle_asktell.problem.region import gathered
from fle_asktell.problem.values import ByBlock


@frozen(eq=False)
class Nonlinear:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    block: Block
    guards: Mask  # The outputs that must meet their limits before the objective may be called.

    def is_in_the_way(self, outputs: Any) -> bool:
        found = as_floats(outputs, "the value of a constraint").ravel()
        if self.guards.size not in (1, len(found)) or self.block.size not in (None, len(found)):
            return self.guards.any().item()  # The optimizer will refuse the length, and say why.
        is_met = (self.block.lower <= found) & (found <= self.block.upper)
        return bool((self.guards & ~is_met).any())


@frozen(eq=False)
class Simulation:
    """The constraints and then the objective, in one call that can be sent to a worker."""

    fun: Callable[..., Any]
    constraints: tuple[Nonlinear, ...]
    has_outputs: bool  # Whether `fun` returns a pair already.

    def __call__(self, x: Vector, *args: Any) -> Any:
        outputs = [each.fun(x.copy(), *each.args) for each in self.constraints]
        return self._paired(None if self._is_barred(outputs) else self.fun(x, *args), outputs)

    async def call_async(self, x: Vector, *args: Any) -> Any:
        outputs = [await _awaited(each.fun(x.copy(), *each.args)) for each in self.constraints]
        value = None if self._is_barred(outputs) else await _awaited(self.fun(x, *args))
        return self._paired(value, outputs)

    def _is_barred(self, outputs: list[Any]) -> bool:
        return any(map(Nonlinear.is_in_the_way, self.constraints, outputs))

    def _paired(self, value: Any, outputs: list[Any]) -> Any:
        if not self.has_outputs:
            return value, ByBlock(tuple(outputs))
        if isinstance(value, tuple | list) and len(value) == 2:
            return value[0], None if value[1] is None else ByBlock((value[1], *outputs))
        return value


def with_nonlinear(
    job: Job, settings: Mapping[str, Any], is_async: bool = False
) -> tuple[Job, dict[str, Any]]:
    """The job and the optimizer's settings, with each nonlinear constraint turned into limits."""
    own, given = method_settings(settings), gathered(settings.get("constraints"))
    listed = given if isinstance(given, list) else [given]
    nonlinear = tuple(
        _read(each, index) for index, each in enumerate(listed) if _is_nonlinear(each)
    )
    if not nonlinear or (inspect.iscoroutinefunction(job.fun) and not is_async):
        return job, own | {"constraints": None if nonlinear else given}
    blocks = [] if own.get("limits") is None else [read_block(own["limits"])]
    if blocks and any(each.guards.any() for each in nonlinear):
        raise InputError("keep_feasible cannot go with limits, whose outputs come from fun itself")
    simulation = Simulation(job.fun, nonlinear, has_outputs=bool(blocks))
    own["constraints"] = [each for each in listed if not _is_nonlinear(each)]
    own["limits"] = Limits((*blocks, *(each.block for each in nonlinear)))
    return evolve(job, fun=simulation.call_async if is_async else simulation), own


def signature_of(fun: Callable[..., Any]) -> inspect.Signature:
    """Its annotations are not evaluated, since they may name what only a type checker imports."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(fun, annotation_format=Format.STRING)
    return inspect.signature(fun)


def _is_nonlinear(constraint: Any) -> bool:
    return isinstance(constraint, NonlinearConstraint | Mapping)


def _read(given: Any, index: int) -> Nonlinear:
    """As in SciPy, `keep_feasible` means nothing for an equality."""
    name = f"constraints[{index}]"
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        check_choice(kind, ("eq", "ineq"), f"type of {name},")
        fun, args, keeps = given.get("fun"), given.get("args", ()), False
        block = block_of(0, 0 if kind == "eq" else None, name)
    else:
        fun, args, keeps = given.fun, (), given.keep_feasible
        block = block_of(given.lb, given.ub, name)
    if not callable(fun):
        raise InputError(f"the fun of {name} must be a function of x, not {show(fun)}")
    if np.size(keeps) != 1 and block.size not in (None, np.size(keeps)):
        raise InputError(f"{name} must have one keep_feasible, or one for each of its limits")
    guards = np.ravel(keeps).astype(bool) & (block.lower < block.upper)
    return Nonlinear(fun, tuple(args) if _is_spread(args, fun) else (args,), block, guards)


def _is_spread(args: Any, fun: Callable[..., Any]) -> bool:
    """SLSQP unpacks any sequence. Where that call would fail, `args` is one argument."""
    if isinstance(args, tuple | list):
        return True
    try:
        places = range(1 + len(args))
        signature_of(fun).bind(*places)
    except TypeError:
        return False
    except ValueError:  # Some built-in functions have no signature.
        pass
    return not isinstance(args, Mapping)


async def _awaited(value: Any) -> Any:
    return await value if inspect.isawaitable(value) else value
