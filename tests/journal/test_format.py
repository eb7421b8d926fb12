"""Every release must open the journals of all earlier formats whole. Never rewrite those files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import fle_asktell as fle
from fle_asktell.journal import opening
from tests.journal.support import records_of
from tests.support import blend, blend_settings, fragile

FIXTURE = Path(__file__).with_name("format-1.jsonl")

pytestmark = pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")


def test_it_has_every_kind_of_record():
    kinds = {record["type"] for record in records_of(FIXTURE)[1:]}
    assert kinds == {"ask", "tell", "budget", "diverged", "end"}


def test_the_header_is_read():
    plan = opening.view(FIXTURE).run.plan
    assert plan.terms.variables == ("a", "b", "c", "d", "é")
    assert (plan.max_evaluations, plan.batch_size, plan.restarts) == (80, 3, 1)
    assert (plan.preset, plan.noise, plan.target, list(plan.scale)) == ("auto", 0, -1, [0.5] * 5)
    assert plan.options == fle.Options(first_step=0.5)
    assert plan.seed == int(records_of(FIXTURE)[0]["seed"])


def test_every_evaluation_is_kept_and_the_run_goes_on(path):
    records = records_of(shutil.copyfile(FIXTURE, path))[1:]
    asked = {record["id"]: record for record in records if record["type"] == "ask"}
    told = {record["id"]: record for record in records if record["type"] == "tell"}
    optimizer, region = fle.Optimizer.resume(path), blend_settings()
    assert [request.id for request in optimizer.pending] == sorted(asked.keys() - told) != []

    simulate = fragile(blend, region["bounds"], region["constraints"])
    result = fle.run(optimizer, lambda params: simulate(np.array([*params.values()])))
    history = result.history
    assert (history.id[0], history.x[0].tolist(), result.set_aside) == (-1, [0.2] * 5, 1)
    for id, record in told.items():
        row = id + 1
        assert history.x[row].tolist() == asked[id]["x"]
        assert history.purpose[row] == asked[id]["purpose"]
        assert history.reason[row] == record.get("reason", "")
        np.testing.assert_equal(history.fun[row], np.float64(record["value"]))
    assert result.fun == pytest.approx(0.27, abs=1e-4)


def test_format_2_with_every_kind_of_record_opens_whole_and_goes_on(path):
    records = records_of(shutil.copyfile(FIXTURE.with_name("format-2.jsonl"), path))[1:]
    kinds = "ask tell budget replace retry amend folder end"
    assert {record["type"] for record in records} == set(kinds.split())
    told = {each["id"]: each for each in records if each["type"] in ("tell", "replace")}
    optimizer = fle.Optimizer.resume(path, max_evaluations=300)
    history = optimizer.result.history
    assert history.id.tolist() == sorted(told)
    assert history.parts.tolist() == [told[id]["parts"] for id in history.id]
    assert history.outputs.tolist() == [told[id]["outputs"] for id in history.id]
    assert (optimizer.lockstep, optimizer.batch_size) == (False, 2)
    assert opening.view(path).evaluations.folders == {0: "study.evaluations/0"}
    result = fle.run(optimizer, lambda x: (x - [3, 4], [x @ x]))
    assert result.x == pytest.approx([1.2, 1.6], abs=1e-4)
