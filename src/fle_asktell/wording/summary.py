"""The facts of a result by name. Its text, its HTML, its JSON and the report all start from them.

The names of the fields are the keys of `status --json`, so none may go or change its meaning.
"""

import math
from typing import Any

from attrs import frozen

from fle_asktell.arrays import Matrix, Vector


@frozen
class Design:
    """A point and its outputs by name, and its value."""

    x: dict[str, Any]
    fun: float
    outputs: dict[str, float]


@frozen
class Estimated(Design):
    noise: float
    error: float | None

    def __str__(self) -> str:
        error = "" if self.error is None else f" +/- {self.error:.2g}"
        luck = f"The noise is about {self.noise:.2g}, so the best value told is partly luck."
        return f"{self.fun:.7g}{error}. {luck}"


@frozen
class Optimum(Design):
    confirmed: bool


@frozen
class Side:
    name: str
    side: str
    multiplier: float | None


@frozen(kw_only=True)
class Summary(Design):
    """The best design and how the run stands. A field that `Result` has means the same here."""

    status: str
    success: bool
    message: str
    nfev: int
    failed: int  # Of those `nfev`.
    id: int | None  # Of the best evaluation.
    estimate: Estimated | None
    parts: Vector | None
    violation: float | None
    active: list[Side]
    gradient: dict[str, float] | None
    standard_errors: dict[str, float] | None
    covariance: Matrix | None
    notes: tuple[str, ...]
    minima: list[Optimum]
    # The JSON has none of these.
    nit: int
    limits: dict[str, tuple[float, float]]
    optimum: str  # "minimum" or "maximum".

    @property
    def has_value(self) -> bool:
        """Whether any evaluation has succeeded within the limits."""
        return not (math.isnan(self.fun) or self.violation)
