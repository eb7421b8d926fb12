"""Evaluate one request after another."""

from collections.abc import Callable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from fle_asktell.errors import InputError
from fle_asktell.inputs import as_value, show
from fle_asktell.optimizer import Optimizer
from fle_asktell.result import Result
from fle_asktell.settings import Settings


def run(optimizer: Optimizer, fun: Callable[..., Any], *, args: tuple[Any, ...] = ()) -> Result:
    """Evaluate `fun(x, *args)` for each request, pending ones first, until the run is over.

    An exception from `fun` leaves its request pending, so the optimizer can be run again.
    """
    if not callable(fun):
        raise InputError(f"fun must be a function of x, not {show(fun)}")
    args = args if isinstance(args, tuple) else (args,)
    while not optimizer.done:
        for request in optimizer.pending + optimizer.ask():
            optimizer.tell(request, as_value(fun(request.x, *args), "the value of fun"))
    return optimizer.result


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    args: tuple[Any, ...] = (),
    **settings: Unpack[Settings],
) -> Result:
    """Minimise `fun(x, *args)` from `x0`, calling it only at feasible points."""
    return run(Optimizer(x0, **settings), fun, args=args)
