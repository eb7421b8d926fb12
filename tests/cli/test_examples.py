"""The examples with real simulators, each checked by hand."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.cli.support import ROOT, edit, exported, write


def solved(cli, example, program):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is not installed")
    shutil.copytree(ROOT / "examples" / example, ".", dirs_exist_ok=True)
    assert cli("check").err == ""
    facts = cli("run", "--json", "--quiet").json
    assert (facts["success"], facts["violation"], facts["failed"]) == (True, 0, 0)
    return facts


def test_the_filter_is_tuned_in_ngspice(cli):
    facts = solved(cli, "ngspice_filter", "ngspice")
    assert facts["outputs"] == pytest.approx({"edge": -1, "peak": 0.5}, abs=0.01)


def test_the_antenna_agrees_with_a_deck_written_by_hand(cli):
    facts = solved(cli, "nec2c_antenna", "nec2c")
    x = facts["x"]
    rods = [(-x["back"], x["reflector"]), (0, x["driven"]), (x["ahead"], x["director"])]
    cards = [
        f"GW {i} 21 {at} {-size / 2} 0 {at} {size / 2} 0 0.003"
        for i, (at, size) in enumerate(rods, 1)
    ]
    cards += ["GE 0", "EX 0 2 11 0 1 0", "FR 0 1 0 0 145 0", "RP 0 1 1 1000 90 0 0 0", "EN"]
    Path("hand.nec").write_text("\n".join(["CE", *cards, ""]))
    subprocess.check_call(["nec2c", "-i", "hand.nec", "-o", "hand.out"])
    text = Path("hand.out").read_text()
    feed = re.search(r"^ +2 +32 +(.*)", text.partition("ANTENNA INPUT")[2], re.MULTILINE)[1].split()
    impedance = complex(float(feed[4]), float(feed[5]))
    gain = re.search(r"^ +90\.00 +0\.00 +\S+ +\S+ +(\S+)", text, re.MULTILINE)[1]
    assert facts["fun"] == float(gain) > 8.3
    assert facts["outputs"]["reflection"] == pytest.approx(
        abs(impedance - 50) / abs(impedance + 50)
    )


def test_the_bracket_agrees_with_statics(cli):
    facts = solved(cli, "calculix_bracket", "ccx")
    rise, outputs = facts["x"]["rise"], facts["outputs"]
    strut, tie = (math.pi * facts["x"][bar] ** 2 / 4 for bar in ("strut", "tie"))
    length = math.hypot(1000, rise)
    assert outputs["strut_stress"] == pytest.approx(20_000 * 1000 / rise / strut, rel=1e-4)
    assert outputs["tie_stress"] == pytest.approx(20_000 * length / rise / tie, rel=1e-4)
    assert max(outputs["strut_stress"], outputs["tie_stress"]) == pytest.approx(160, rel=1e-3)
    assert facts["fun"] == pytest.approx(7.85e-6 * (1000 * strut + length * tie))
    assert (facts["x"]["strut"], facts["x"]["tie"]) == (12, 14)  # The best of the 36 pairs.


@pytest.mark.skipif(not all(map(shutil.which, ["xfoil", "xvfb-run"])), reason="needs both programs")
@pytest.mark.parametrize("is_hurried", [False, True])
def test_the_airfoil_counts_what_xfoil_has_not_converged_as_failed(cli, is_hurried):
    shutil.copytree(ROOT / "examples/xfoil_airfoil", ".", dirs_exist_ok=True)
    if is_hurried:
        write("airfoil.in", Path("airfoil.in").read_text().replace("ITER 30", "ITER 8"))
        edit("max_evaluations = 80", "max_evaluations = 20")
    assert cli("check").err == ""
    facts, rows = cli("run", "--json", "--quiet", "--keep-going").json, exported(cli)
    assert facts["violation"] == 0
    assert 0 < facts["failed"] < len(rows) if is_hurried else facts["fun"] > 85
    for row in rows:
        text = Path(row["folder"], "fle-asktell.stdout").read_text()
        residual = float(re.findall(r"rms: (\S+)", text)[-1])
        assert bool(row["value"]) == (residual < 1e-4)  # That is XFOIL's own tolerance.
        if row["value"]:
            lift, drag = (
                float(re.findall(rf" {name} = *(\S+)", text)[-1]) for name in ("CL", "CD")
            )
            assert float(row["value"]) == lift / drag
