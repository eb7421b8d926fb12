"""Numbers with units: converted by `unit`, and never compared across units without it."""

import subprocess
from pathlib import Path

import pytest

from fle_asktell import InputError
from fle_asktell.cli.program.columns import Column
from fle_asktell.cli.program.finders import Label, Pattern
from fle_asktell.cli.program.json_paths import JsonPath
from tests.cli.support import edit, exported, read_value, write_problem


@pytest.mark.parametrize(
    ("printed", "unit", "expected"),
    [
        ("720 ms", "s", 0.72),
        ("720ms, next = 3", "s", 0.72),
        ("1.0 s at step 3", "ms", 1000),
        ("1.5", "s", 1.5),
        ("1.5 next = 3", "s", 1.5),
        ("720 +/- 5 ms", "s", 0.72),
        ("720,ms", "s", 0.72),
        ("720 | ms |", "s", 0.72),
        ("720 ms: ok", "s", 0.72),
        ("1.5 (converged)", "s", 1.5),
        ("1.5 after 12 steps", "s", 1.5),
        ("2 min", "s", 120),
        ("720 (ms)", "s", 0.72),
        ("720 [ms]", "s", 0.72),
        ("69.1u", "s", 6.91e-5),
        ("69.1u", "us", 69.1),
        ("69.1 \N{MICRO SIGN}s", "s", 6.91e-5),
        ("100.n", "1", 1e-7),
        ("2Meg", "Hz", 2e6),
        ("1.5K", "Hz", 1500),
        ("1.5KHz", "Hz", 1500),
        ("1.5K", "K", 1.5),
        ("5m", "V", 0.005),
        ("5m", "mm", 5000),
        ("4.7 kOhm", "ohm", 4700),
        ("20 °C", "K", 293.15),
        ("80 N/mm2", "MPa", 80),
        ("80N/mm²", "kPa", 80_000),
        ("2 kN m", "N*m", 2000),
        ("2 kNm", "N m", 2000),
        ("3 W/(m*K)", "mW/(m*K)", 3000),
        ("5 %", "1", 0.05),
        ("2 /ms", "1/s", 2000),
        ("2 s-1.", "1/ms", 0.002),
        ("-1 Eh", "eV", -27.211386),
        ("3 kEUR", "EUR", 3000),
        ("3 dBi", "dBi", 3),
    ],
)
def test_a_number_is_converted(printed, unit, expected):
    for finder in (Label.of("t"), Pattern.of(r"^t = (-?[\d.]+)")):
        assert read_value(f"t = {printed}", finder, unit=unit) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "finder"),
    [
        ("720 ms", None),
        ("t (ms) = 720", Label.of("t")),
        ("t = 720 ms;", Pattern.of("t = (.*)")),
        ("n,t [ms]\n0,720", Column("t")),
        ("n,t [ms]\n0,720", Column(2)),
        ("n,t\n-,ms\n0,720", Column("t")),
        ("n;t\n0;720,0 ms", Column("t")),
        ("n t (s)\n0 0.1\nn t (ms)\n1 720", Column("t")),
        ("#Time v(in)\n1.u 720.m", Column("v(in)")),
        ('{"t": "720 ms"}', JsonPath("t")),
        ('{"t": {"value": 720, "unit": "ms"}}', JsonPath("t.value")),
    ],
)
def test_each_way_of_reading_finds_the_unit(text, finder):
    assert read_value(text, finder, unit="s") == 0.72


@pytest.mark.parametrize(
    ("printed", "unit"),
    [
        ("5 kg", "s"),
        ("5 €/kg", "€/t"),
        ("5 MSEC", "s"),
        ("5M", "Hz"),
        ("3g", "m/s^2"),
        ("300K", "C"),
        ("70F", "K"),
        ("5 m", "s"),
        ("60 rpm", "Hz"),
        ("2 min 30 s", "s"),
        ("2 min 30 s", None),
        ("1m30s", "s"),
        ("4k7", "ohm"),
        ("5 m**9**9**9", "m"),
    ],
)
def test_what_cannot_be_converted_is_refused(printed, unit):
    with pytest.raises(InputError, match=r"cannot be converted|expected a finite number"):
        read_value(f"t = {printed}", Label.of("t"), unit=unit)


def printing(first, later, settings="label = 'settling time'"):
    script = f"echo $2 >> ../../calls; [ $2 = 0 ] && t='{first}' || t='{later}'"
    write_problem(
        f'{script}; echo "settling time = $t"; echo 1', f"max_evaluations = 3\n{settings}"
    )


@pytest.mark.parametrize(("later", "best"), [("1.0 s", 0.72), ("69.1u", 6.91e-5), ("1.0", 0.72)])
def test_a_change_of_unit_stops_the_run_and_loses_nothing(cli, later, best):
    printing("720 ms", later)
    for _ in range(2):
        reply = cli("run")
        assert (reply.code, "key unit" in reply.err.splitlines()[-1]) == (1, True)
    assert cli("status", "--json").json["fun"] == 720
    edit("label", "unit = 's'\nlabel")
    assert "reread" in cli("run").complaint
    cli("reread")
    facts = cli("run", "--json").json
    assert (facts["fun"], facts["failed"], len(Path("calls").read_text().split())) == (best, 0, 3)


def test_a_factor_at_the_first_point_is_recovered_too(cli):
    printing("69.1u", "1.5m")
    assert "To read its u, set the key unit" in cli("run").err
    edit("label", "unit = 's'\nlabel")
    assert "The rules for reading have changed" in cli("run").complaint
    cli("reread")
    assert cli("run", "--json").json["fun"] == 6.91e-5


def test_the_unit_is_remembered_from_job_to_job(cli):
    printing("720 ms", "1.0 s", "outputs.t = { label = 'settling time' }")
    for code in (0, 1):
        subprocess.check_call([f"{cli('prepare').out.splitlines()[0]}/fle-asktell.sh"])
        assert (reply := cli("collect")).code == code
    assert "t: the unit has changed from 'ms' to 's'" in reply.err


def test_a_plain_number_beside_a_factor_needs_a_unit_without_prefix(cli):
    printing("69.1u", "1.5", "label = 'settling time'\nunit = 'ms'")
    assert "Set unit = 'second'" in cli("run").err


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("1 second", "2 seconds"),
        ("0", "2 ms"),
        ("1 (ok)", "2 (too slow)"),
        ("1", "2 at the limit"),
        ("1 converged", "2"),
    ],
)
def test_other_words_after_a_number_stop_nothing(cli, first, later):
    printing(first, later)
    assert cli("run").code == 0
    assert [row["value"] for row in exported(cli)] == [f"{first[0]}.0", "2.0", "2.0"]


def test_units_are_not_mixed_within_one_output():
    with pytest.raises(InputError, match="the unit has changed"):
        read_value("t = 720 ms\nt = 1.0 s", Label.of("t"), "max")
    assert read_value("t = 720 ms\nt = 1.0 s", Label.of("t"), "max", unit="s") == 1


def test_each_part_may_have_a_unit_of_its_own(cli):
    write_problem("echo r = $1 mm; echo r = 2 K", "label = 'r'\ncombine = 'squares'")
    assert cli("run", "--json").json["fun"] == pytest.approx(4)


def test_a_total_is_known_in_any_unit(cli):
    script = r"printf 'step,t\nmesh,720m\nsolve,1.5\nTotal,2.22\n'"
    write_problem(script, "column = 't'\nreduce = 'max'\nunit = 's'")
    assert "value  1.5" in cli("try").out


def test_a_formula_has_no_unit(cli):
    write_problem("echo 1", "formula = 'x'\nunit = 's'")
    assert "a formula prints no unit" in cli("check").complaint
