"""What is too large, or has no end, is refused before it is built."""

import json
from itertools import count, repeat

import numpy as np
import pytest

import fle_asktell as fle

HUGE = range(10**30)
PAIRS = zip(repeat(0), repeat(1))


@pytest.mark.parametrize(
    "settings",
    [
        {"batch_size": 10**9},
        *({name: HUGE} for name in ("x0", "bounds", "scale", "log", "limits", "discrete")),
        *({name: PAIRS} for name in ("bounds", "limits")),
        {"x0": None, "bounds": range(10**10)},
        {"x0": [[1], HUGE]},
        {"bounds": [(0, 1), HUGE]},
        {"x0": {"a": 1}, "bounds": {"a": HUGE}},
        {"scale": np.broadcast_to(1.0, 10**12)},
        {"limits": (0, 1), "limit_tolerance": HUGE},
        {"discrete": count(1)},
        {"discrete": [HUGE]},
        {"discrete": [count()]},
        {"x0": {"a": None}, "discrete": {"a": map(str, count())}},
        {"constraints": repeat("x0 <= 1")},
        {"history": ([[1]], count())},
        {"history": (HUGE, [1])},
        {"history": ([np.zeros(5_000)] * 100_000, [1])},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_a_setting_beyond_its_limit_is_refused(settings):
    with pytest.raises(fle.InputError, match=r"(limit is|at most) \d"):
        fle.Optimizer(**{"x0": [1]} | settings)


def test_a_call_beyond_the_limit_is_refused():
    optimizer = fle.Optimizer([1], combine="squares")
    request = optimizer.ask()[0]
    with pytest.raises(fle.InputError, match="the limit is"):
        optimizer.tell(request, HUGE)
    with pytest.raises(fle.InputError, match="the limit is"):
        optimizer.add(HUGE, [1])
    with pytest.raises(fle.InputError, match="the limit is"):
        optimizer.retry(repeat(0))


def test_a_generator_that_ends_lists_its_values():
    result = fle.minimize(lambda p: abs(p["a"] - 8), discrete={"a": (k * k for k in range(6))})
    assert result.params == {"a": 9}


def test_a_journal_with_a_larger_batch_size_opens(tmp_path):
    fle.Optimizer([1], journal=(path := tmp_path / "run.jsonl")).close()
    path.write_text(json.dumps(json.loads(path.read_text()) | {"batch_size": 10**9}) + "\n")
    assert fle.Optimizer.resume(path).batch_size == 100_000
