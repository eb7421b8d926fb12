"""What a release stored opens whole, and goes on. The files were made by it; never rewrite them."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import fle_asktell as fle
from tests.cli.support import call
from tests.support import blend, blend_settings, fragile

FOLDER = Path(__file__).with_name("0.1.0")
CONTENTS = json.loads((FOLDER / "contents.json").read_text())

# Another BLAS or a better method asks for other points, and the run then goes on from its values.
pytestmark = pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def load_twice(name):
    return pickle.loads(pickle.dumps(load(name)))


both_generations = pytest.mark.parametrize("load", [load, load_twice])


def assert_has(record, fields):
    for name, expected in fields.items():
        expected = np.array(expected, float) if name == "fun" else expected
        np.testing.assert_array_equal(getattr(record, name), expected, err_msg=name)


@both_generations
def test_an_optimizer_in_mid_run(load):
    optimizer, region = load("optimizer"), blend_settings()
    assert_has(optimizer.result.history, CONTENTS["optimizer"])
    assert optimizer.result.set_aside == 1
    assert optimizer.pending == [load("request")]
    assert_has(optimizer.pending[0], CONTENTS["pending"])
    result = fle.run(optimizer, fragile(blend, region["bounds"], region["constraints"]))
    assert result.success
    assert result.fun == pytest.approx(0.27)


@both_generations
def test_a_finished_optimizer(load):
    optimizer = load("finished")
    assert optimizer.done
    assert_has(optimizer.result, {k: v for k, v in CONTENTS["result"].items() if k != "nit"})


@both_generations
def test_the_records(load):
    result = load("result")
    assert_has(result, CONTENTS["result"])
    assert_has(result.estimate, CONTENTS["estimate"])
    assert "converged" in str(result)
    assert len(result.history.columns()["x4"]) == result.nfev
    assert fle.Optimizer(**blend_settings(history=result)).result.fun == result.fun
    assert_has(load("request"), CONTENTS["pending"])
    assert load("options") == fle.Options(first_step=0.5)
    assert load("batch").points[0].tolist() == blend_settings()["x0"]


@both_generations
def test_a_gest_generator(load):
    generator = load("generator")
    assert {"best": generator.best, "pending": generator.pending} == CONTENTS["generator"]
    for _ in range(40):
        points = generator.pending + generator.suggest()
        generator.ingest(p | {"gain": -((p["a"] - 0.8) ** 2) - (p["b"] - 0.6) ** 2} for p in points)
    assert generator.best["a"] == pytest.approx(0.6, abs=1e-4)


@pytest.mark.parametrize("name", ["running", "finished"])
def test_a_study(name, tmp_path, capsys):
    folder = shutil.copytree(FOLDER / "study", tmp_path / "study")

    def cli(*words):
        return call(capsys, *words, problem=str(folder / f"{name}.toml"))

    status, found = (
        json.loads((folder / f"{name}.status.json").read_text()),
        cli("status", "--json"),
    )
    advice = "Ask for points and tell their values", "It goes on with run"
    status["message"] = status["message"].replace(*advice)
    assert {key: found.json[key] for key in status} == status
    exported = (folder / f"{name}.csv").read_text().splitlines()
    for old, new in zip(exported, cli("export").out.splitlines(), strict=True):
        assert new.startswith(old)  # Columns may be added at the end.

    end = cli("run", "--json").json
    assert end["success"]
    assert end["x"] == pytest.approx({"ethanol": 0.5, "methane": 0.4}, abs=1e-4)
    assert (end["nfev"] == status["nfev"]) == (name == "finished")


def test_an_export_serves_as_history(tmp_path, capsys):
    folder = shutil.copytree(FOLDER / "study", tmp_path / "study")
    problem = folder / "again.toml"
    problem.write_text('history = "finished.csv"\n' + (folder / "finished.toml").read_text())
    assert "34 used, 0 infeasible" in call(capsys, "check", problem=str(problem)).out


def test_a_study_is_corrected_and_amended(tmp_path, capsys):
    folder = shutil.copytree(FOLDER / "study", tmp_path / "study")
    problem, journal = folder / "finished.toml", folder / "finished.jsonl"
    before = journal.read_bytes()

    def cli(*words):
        return call(capsys, *words, problem=str(problem))

    assert cli("tell", 3, "nan", "--replace").code == 0
    assert cli("retry").out.startswith("3 ")
    problem.write_text(problem.read_text().replace("upper = 1", "upper = 0.45"))
    assert "upper of ethanol: 1.0 -> 0.45" in cli("amend").out
    end = cli("run", "--json").json
    assert (end["success"], end["x"]["ethanol"], end["failed"]) == (True, 0.45, 0)
    assert journal.read_bytes().startswith(before)
