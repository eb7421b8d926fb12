"""The ends of runs that release 0.2.0 stored, as messages with no code. Never rewrite the files."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import fle_asktell as fle
from fle_asktell.journal.legacy.uncoded import coded, unmarked_message
from fle_asktell.record import stops

FOLDER = Path(__file__).with_name("0.2.0")
CONTENTS = json.loads((FOLDER / "contents.json").read_text())
ENDS = json.loads((FOLDER / "ends.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")


@pytest.mark.parametrize("name", ENDS)
def test_each_message_gets_the_code_of_its_stop(name):
    status, text = ENDS[name]
    assert coded(fle.Status(status), unmarked_message(text)) == getattr(stops, name)


@pytest.mark.parametrize("name", CONTENTS)
@pytest.mark.parametrize("kind", ["jsonl", "pickle"])
def test_a_finished_run_has_the_same_result(name, kind, tmp_path):
    path = shutil.copyfile(FOLDER / f"{name}.{kind}", tmp_path / "run")
    optimizer = fle.Optimizer.resume(path) if kind == "jsonl" else pickle.loads(path.read_bytes())
    result, expected = optimizer.result, CONTENTS[name]
    assert optimizer.done
    for field in ("status", "x", "fun", "nfev", "violation"):
        np.testing.assert_array_equal(getattr(result, field), expected[field], err_msg=field)
    assert result.message[:40] == expected["message"][:40]
    assert ("budget" in result.message) == ("budget" in expected["message"])


def test_a_journal_keeps_its_estimate(tmp_path):
    optimizer = fle.Optimizer.resume(shutil.copyfile(FOLDER / "noisy.jsonl", tmp_path / "run"))
    for opened in (optimizer, pickle.loads(pickle.dumps(optimizer))):
        for field, expected in CONTENTS["noisy"]["estimate"].items():
            np.testing.assert_allclose(getattr(opened.result.estimate, field), expected)
