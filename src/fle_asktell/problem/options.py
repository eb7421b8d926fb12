"""The constants of the method. Numbers in brackets are the paper's equations."""

import math
from typing import Any

from attrs import Attribute, Converter, field, frozen

from fle_asktell.arrays import EPS
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_number, show


def _between(default: float, low: float, high: float) -> Any:
    """A float field that must lie strictly between `low` and `high`."""

    def convert(given: Any, attribute: "Attribute[float]") -> float:
        name = f"options.{attribute.name}"
        number = as_number(given, name)
        if not low < number < high:
            raise InputError(f"{name} must be above {low} and below {high}, not {show(given)}")
        return number

    return field(default=default, converter=Converter(convert, takes_field=True))


@frozen(kw_only=True)
class Options:
    """Constants of the Full-Low Evaluation method. Lengths are in scaled variables."""

    __module__ = "fle_asktell"  # Pickles name the class by its public home, which will not move.

    step_tolerance: float = _between(1e-10, 0, math.inf)
    """Stop when the Low-Eval step size alpha falls to this. Shorter moves are negligible."""

    value_tolerance: float = _between(1e-10, 0, 1)
    """A gain below this share of the values' size near x is not worth an evaluation."""

    first_step: float = _between(1.0, 0, math.inf)
    """The first Low-Eval step size alpha_0, and the first radius of "auto"."""

    expansion: float = _between(2.0, 1, math.inf)
    """Factor lambda on the step size after a successful poll."""

    contraction: float = _between(0.5, 0, 1)
    """Factor theta on the step size after an unsuccessful poll."""

    forcing: float = _between(1e-5, 0, math.inf)
    """A poll must gain `forcing * min(1, alpha**2)` (5.2)."""

    difference_step: float = _between(math.sqrt(EPS), 0, math.inf)
    """Length h of a finite difference (5.1)."""

    armijo: float = _between(1e-8, 0, 1)
    """Share c of the predicted decrease that a line search must gain (3.2)."""

    backtracking: float = _between(0.5, 0, 1)
    """Factor tau on the length beta after a rejected line-search trial."""

    switch_slope: float = _between(1e-3, 0, math.inf)
    """A line search gives up below `min(switch_cap, switch_slope * alpha)`: gamma in (3.3)."""

    switch_cap: float = _between(1e-2, 0, math.inf)
    """See `switch_slope`. With a slope of 1 and any cap above 1 the rule is (3.3) as printed."""

    criticality_step: bool = False
    """Shorten the differences until they are short beside the criticality (Algorithm 4)."""
