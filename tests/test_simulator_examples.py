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


@pytest.fixture
def drawing(tmp_path, monkeypatch):
    """Runs an example, and checks that it has drawn something."""
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")

    def run(name):
        example = runpy.run_path(EXAMPLES / f"{name}.py")
        pyplot.close("all")
        assert np.ptp(pyplot.imread(f"{name}.png")) > 0
        return example

    return run


def test_the_fuel_blend_is_a_mixture_at_both_limits(drawing):
    example = drawing("fuel_blend")
    result = example["result"]
    assert result.success
    assert result.x == pytest.approx([0.589, 0.061, 0.350, 0], abs=0.001)
    assert result.outputs == pytest.approx([0.95, 25], abs=1e-3)
    assert result.nfev < 150  # The last digits of Cantera's iterations must not pass for kinks.
    with pytest.raises(ValueError, match="not a mixture"):
        example["burn"]({"CH4": 0.5, "C3H8": 0.5, "H2": 1e-8})


def test_the_reaction_rates_keep_to_the_half_life(drawing):
    result = drawing("reaction_rates")["result"]
    assert result.success
    assert result.fun == pytest.approx(25.117, abs=1e-3)
    assert result.x[:2].sum() == pytest.approx(np.log(2) / 8000)


def test_the_water_network_costs_far_less_than_by_rounding():
    example = runpy.run_path(EXAMPLES / "water_network.py")
    best_known = dict(zip(example["PIPES"], [18, 10, 16, 4, 16, 10, 10, 1], strict=True))
    cost, pressures = example["assess"](best_known)
    assert cost == 419_000
    assert 30 < min(pressures.values()) < 30.5
    result = example["result"]
    assert result.success
    assert min(result.outputs) >= 30
    assert result.fun <= 460_000
