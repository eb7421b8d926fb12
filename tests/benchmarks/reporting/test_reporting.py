import numpy as np
import pytest

from ..samples import run
from ..scoring import Goal, Score
from ..suites import SUITES
from . import digest, page, profiles

GOAL = Goal(start=1.0, lowest=0.0, tolerance=1e-3)


def solved_in(count, problem, seed=0):
    return Score(problem, seed, run([1] * (count - 1) + [0] if count else [1]), GOAL)


def test_a_profile_is_the_mean_over_seeds():
    counts = [(2, "a", 0), (8, "a", 1), (None, "b", 0), (5, "b", 1)]
    scores = {
        "seeded": [solved_in(*entry) for entry in counts],
        "once": [solved_in(4, "a"), solved_in(None, "b")],
    }
    ratios = profiles.ratios(profiles.costs(scores, ["a", "b"]))
    shares = profiles.profile(ratios, np.array([1, 2, 1e9]))
    assert shares.tolist() == [[0.5, 0.75, 0.75], [0.25, 0.5, 0.5]]


def test_only_the_text_between_markers_is_rewritten():
    text = "Before\n<!-- begin a -->\nold\n<!-- end a -->\nafter"
    filled = page.fill(text, {"a": r"new \1"})
    assert filled == text.replace("old", "\nnew \\1\n") == page.fill(filled, {"a": r"new \1"})
    with pytest.raises(ValueError, match="no markers for b"):
        page.fill(text, {"a": "", "b": ""})


def test_a_solver_with_part_of_its_runs_is_marked_missing():
    whole = [solved_in(2, name) for name in SUITES["minimax"].names]
    scores = {"slsqp": whole, "nomad": whole[1:], "auto": whole}
    results = {suite: {} for suite in SUITES} | {"minimax": page.complete("minimax", scores, 3)}
    text = page.fill(page.PATH.read_text(encoding="utf-8"), page.blocks(results))
    assert "| slsqp | 14 | 100.0% |" in text
    assert "| nomad | missing |" in text
    assert "| auto | missing |" in text


def test_the_summaries_agree_with_the_full_tables():
    for path, blocks in digest.pages().items():
        text = path.read_text(encoding="utf-8")
        assert page.fill(text, blocks) == text
