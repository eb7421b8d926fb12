"""One member of a family: what a user would pass, and how to judge the answer."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import fle_asktell as fle

from ..problem import Array


@attrs.frozen(kw_only=True)
class Case:
    """`excess` is how far a point's true value is above the minimum, as a share of what is allowed.

    It is infinite where the point breaks a limit. A problem with no answer has no `excess`.
    """

    simulate: Callable[[Array], Any]
    x0: Array
    settings: Mapping[str, Any]
    excess: Callable[[Array], float] | None
    is_local_minimum: Callable[[Array], bool] = lambda x: False
    check: Callable[[fle.Result], None] = lambda result: None  # It raises at a wrong figure.
    route: str = "hand"
    tags: tuple[str, ...] = ()
    multipliers: Mapping[str, float] = attrs.field(
        factory=dict
    )  # Of a smooth problem, by name, as the user sees them.

    @property
    def sign(self) -> int:
        return -1 if "maximize" in self.tags else 1


def chance_at(x: Array, salt: int) -> np.random.Generator:
    """Random numbers that depend on the point alone, so that the order of calls does not matter."""
    digest = hashlib.sha256(x.tobytes()).digest()
    return np.random.default_rng([salt, int.from_bytes(digest[:8])])


def decades(rng: np.random.Generator, low: float, high: float, size: int | None = None):
    """Log-uniform between 10^low and 10^high."""
    return 10 ** rng.uniform(low, high, size)


def workers(rng: np.random.Generator) -> dict[str, Any]:
    """Settings for one worker in three cases of five, else for several in either mode."""
    if rng.random() < 0.6:
        return {}
    return {"batch_size": int(rng.choice([2, 3, 4, 8])), "lockstep": bool(rng.random() < 0.4)}
