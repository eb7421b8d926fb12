"""The examples that optimise a simulation."""

import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_time_loop_tunes_the_gains_up_to_the_motor_s_limit():
    example = runpy.run_path(EXAMPLES / "time_loop.py")
    result = example["result"]
    assert result.success
    assert example["trials"] == []
    assert result.x.sum() == pytest.approx(2)
    assert result.x == pytest.approx([0.846, 1.154], abs=0.01)


def test_the_fuel_blend_is_a_mixture_at_the_carbon_limit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    example = runpy.run_path(EXAMPLES / "fuel_blend.py")
    pyplot.close(example["axes"].figure)
    result = example["result"]
    assert result.success
    assert result.x == pytest.approx([0.336, 0.121, 0.542, 0], abs=0.005)
    assert result.x @ [1, 3, 0, 0] == pytest.approx(0.7)
    assert np.ptp(pyplot.imread(tmp_path / "fuel_blend.png")) > 0
    with pytest.raises(ValueError, match="not a mixture"):
        example["burn"]([0.5, 0.5, 1e-8, 0])
