"""The paper's method beside its two halves, in each comparison that the paper makes."""

from collections.abc import Mapping

import numpy as np

from ..scoring import at_tolerance
from . import profiles
from .summary import Scores
from .tables import Row

PRESETS = ("paper", "full-eval", "low-eval")
TOLERANCES = {
    "smooth": (1e-3, 1e-5),
    "l1": (1e-3, 1e-5),
    "noisy": (1e-1, 1e-3),
    "minimax": (1e-3, 1e-5),
}


def rows(results: Mapping[str, Scores]) -> list[Row]:
    """`results` holds the complete sets of runs of each suite."""
    return [row for suite in TOLERANCES for row in _suite_rows(suite, results[suite])]


def _suite_rows(suite: str, scores: Scores) -> list[Row]:
    if not all(preset in scores for preset in PRESETS):
        return [{"suite": suite, "class": "", "τ": "", **dict.fromkeys(PRESETS, "missing")}]
    three = {preset: scores[preset] for preset in PRESETS}
    return [
        {"suite": suite, "class": title, "τ": f"{tolerance:g}"}
        | _cells(at_tolerance(three, tolerance), problems)
        for title, problems in profiles.classes(suite, three).items()
        for tolerance in TOLERANCES[suite]
    ]


def _cells(scores: Scores, problems: list[str]) -> dict[str, str]:
    """The two ends of the performance profile: robustness and efficiency."""
    ratios = profiles.ratios(profiles.costs(scores, problems))
    ends = profiles.profile(ratios, np.array([np.finfo(float).max, 1.0]))
    return {
        preset: f"{solved:.0%} / {first:.0%}"
        for preset, (solved, first) in zip(scores, ends, strict=True)
    }
