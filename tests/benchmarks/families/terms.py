"""Restate a case in a user's own terms: with names, with constraints as text, or as a maximum."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from ..problem import Array
from .case import Case


def restated(case: Case, simulate: Callable[[Array], Any]) -> tuple[Callable, Any, dict[str, Any]]:
    """The objective, which takes a point in either form; the start; and the settings."""
    names, settings = [f"v{index}" for index in range(len(case.x0))], dict(case.settings)
    x0 = None if "middle" in case.tags else case.x0

    def told(value: Any) -> Any:
        if value is None or settings.get("limits") is None:
            return None if value is None else case.sign * value
        outputs = {f"g{index}": level for index, level in enumerate(value[1])}
        return case.sign * value[0], outputs if "names" in case.tags else value[1]

    for key in ("history", "added"):
        if key in settings:
            settings[key] = settings[key][0], list(map(told, settings[key][1]))
    if "maximize" in case.tags:
        settings["maximize"] = True
    if "names" in case.tags:
        x0 = x0 if x0 is None else dict(zip(names, x0, strict=True))
        settings |= _by_name(settings, names)
    return (
        lambda x: told(simulate(np.array([*x.values()], float) if isinstance(x, dict) else x)),
        x0,
        settings,
    )


def _by_name(settings: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
    limits = settings.get("limits")
    return {
        "bounds": _pairs(settings["bounds"], "v"),
        "constraints": [as_text(row, names) for row in settings["constraints"]],
        "log": [name for name, is_log in zip(names, settings["log"], strict=True) if is_log]
        or None,
        "discrete": settings["discrete"] and dict(zip(names, settings["discrete"], strict=True)),
        "limits": limits and _pairs(limits, "g"),
    }


def _pairs(sides: Bounds, letter: str) -> dict[str, tuple[float, float]]:
    return {f"{letter}{i}": pair for i, pair in enumerate(zip(sides.lb, sides.ub, strict=True))}


def as_text(row: LinearConstraint, names: list[str]) -> str:
    terms = " + ".join(f"{c!r}*{name}" for c, name in zip(row.A[0].tolist(), names, strict=True))
    return f"{terms} {'==' if row.lb == row.ub else '<='} {row.ub.item()!r}"
