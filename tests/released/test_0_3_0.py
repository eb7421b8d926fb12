"""What release 0.3.0 stored, in journal format 3. Never rewrite the files."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import fle_asktell as fle
from tests.cli.support import call

FOLDER = Path(__file__).with_name("0.3.0")
CONTENTS = json.loads((FOLDER / "contents.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")


def contents_of(result):
    errors = result.standard_errors
    return {
        "status": result.status,
        "params": result.params,
        "fun": result.fun,
        "nfev": result.nfev,
        "minima": [[each.fun, each.confirmed] for each in result.minima],
        "active": [[each.name, each.side, each.multiplier] for each in result.active],
        "standard_errors": None if errors is None else dict(errors),
    }


def test_a_run_with_names_a_grid_and_an_added_point(tmp_path):
    resumed = fle.Optimizer.resume(shutil.copy(FOLDER / "explored.jsonl", tmp_path))
    for optimizer in (resumed, pickle.loads((FOLDER / "explored.pickle").read_bytes())):
        assert optimizer.done
        assert contents_of(optimizer.result) == CONTENTS["explored"]


def test_a_result_keeps_its_errors_prices_and_run_times(tmp_path):
    result = pickle.loads((FOLDER / "fit.pickle").read_bytes())
    assert contents_of(result) == CONTENTS["fit"]
    fle.report(result, tmp_path / "fit.html")
    assert "The one worker was busy" in (tmp_path / "fit.html").read_text(encoding="utf-8")


def test_a_study_with_its_folders_and_a_finished_job(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(FOLDER / "study", tmp_path / "study"))
    stored, found = json.loads(Path("status.json").read_text()), call(capsys, "status", "--json")
    del stored["message"]
    assert {key: found.json[key] for key in stored} == stored
    exported = Path("export.csv").read_text().splitlines()
    for old, new in zip(exported, call(capsys, "export").out.splitlines(), strict=True):
        assert new.startswith(old)
    assert call(capsys, "collect").out.startswith("Collected 1 (0 failed)")
    assert "Read 5 folders, and 0 evaluations have changed" in call(capsys, "reread").out
    end = call(capsys, "run", "--json").json
    assert (end["success"], end["changes"], end["x"]["metal"]) == (True, [], "steel")


def test_a_gest_generator():
    generator = pickle.loads((FOLDER / "generator.pickle").read_bytes())
    assert (generator.best["f"], generator.pending[0]["_id"]) == (-0.9999352329847774, 5)
    for _ in range(30):
        points = generator.pending + generator.suggest()
        generator.ingest(p | {"f": -((p["a"] - 1) ** 2) - (p["b"] - 3) ** 2} for p in points)
    assert generator.best["b"] == pytest.approx(3, abs=1e-4)


def test_python_sees_a_study_by_name_and_with_its_own_sign(tmp_path):
    study = shutil.copytree(FOLDER / "study", tmp_path / "study")
    stored = json.loads((study / "status.json").read_text())
    with fle.Optimizer.resume(study / "problem.jsonl") as optimizer:
        assert (optimizer.result.params, optimizer.result.fun) == (stored["x"], stored["fun"])
        assert stored["x"].keys() <= optimizer.result.history.columns().keys()
