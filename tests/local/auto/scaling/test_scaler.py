"""When the scaler ends an attempt, and the units that it then asks for."""

import pytest

from fle_asktell.local.auto.scaling import units
from fle_asktell.local.auto.scaling.scaler import Scaler, WrongScale
from fle_asktell.local.confirm.verdict import Evidence, Finding
from fle_asktell.steps.method import Brief, Cause
from tests.local.bench import Bench


def scaler_on(bench, *causes):
    """It has gained nothing in this attempt."""
    scaler = Scaler(bench.tolerances, Brief(is_warm=False, causes=causes))
    scaler.start = bench.state.iterate
    return scaler


def rescale_by(bench, check):
    try:
        bench.run(check)
    except WrongScale as wrong:
        return wrong.rescale
    return None


def test_a_unit_is_the_length_over_which_the_value_changes_by_a_tenth_of_its_size():
    bench = Bench(lambda x: 1 + (x[0] / 1e5) ** 2 + (1e3 * x[1]) ** 2, [1e5, 0], [0, 0])
    bench.run(bench.tolerances.measure())
    shares = rescale_by(bench, scaler_on(bench).rescale_if(True)).factors / [1e5, 1e-3]
    assert ((shares**2 >= 1e-4) & (shares**2 < 1.1e-2)).all()


@pytest.mark.parametrize(
    ("attempts", "hides_gains", "is_rescaled"),
    [(0, False, True), (1, False, False), (3, True, True), (4, True, False)],
)
def test_a_second_scale_takes_a_gain_or_a_fault_that_hides_one(attempts, hides_gains, is_rescaled):
    bench = Bench(lambda x: 1 + x @ x, [1], [0])
    check = scaler_on(bench, *[Cause.MEASURE] * attempts).rescale_if(True, hides_gains)
    assert (rescale_by(bench, check) is not None) is is_rescaled


def test_units_so_short_that_noise_hides_every_gain_are_measured_again():
    bench = Bench(lambda x: 1 + (x[0] / 1e7) ** 2, [1], [0], noise=1e-3)
    evidence = Evidence(Finding.WITHIN_NOISE, inspection=bench.inspect())
    check = scaler_on(bench, Cause.MEASURE).check_inspection(evidence, is_stalled=False)
    assert 1e6 <= rescale_by(bench, check).factors[0] <= 1e7


def test_at_a_kink_one_unit_keeps_its_length():
    bench = Bench(lambda x: 1 + 1e4 * abs(x[0]) + 1e6 * abs(x[1]), [1e-4, 1e-6], [0, 0])
    evidence = Evidence(Finding.STUCK, is_kinked=True, inspection=bench.inspect())
    assert rescale_by(bench, scaler_on(bench).check_inspection(evidence, True)).factors.max() == 1


@pytest.mark.parametrize(("response", "is_too_steep"), [(1.0, True), (1e7, False)])
def test_a_vast_slope_is_a_wall_if_it_held_over_the_first_stencil(response, is_too_steep):
    tolerances = Bench(lambda x: 1 + x @ x, [1], [0]).tolerances
    tolerances.response = response
    assert units.is_too_steep(1e7, tolerances) is is_too_steep
