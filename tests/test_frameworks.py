"""The gest generator in its real hosts. Xopt and optimas need the extra `hosts`.

Each runs in a process of its own, since they fork and take over the logging.
"""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[1] / "examples/libensemble_run.py"
HILL = """
import json
from gest_api.vocs import VOCS
from scipy.optimize import LinearConstraint
from fle_asktell.gest import Generator

vocs = VOCS(variables={"a": [0, 1], "b": [0, 1]}, objectives={"gain": "MAXIMIZE"})

def hill(**settings):
    return Generator(vocs, constraints=LinearConstraint([1, 1], ub=1), rng=0, **settings)

def simulate(point):
    return {"gain": 3 - (point["a"] - 0.8) ** 2 - (point["b"] - 0.6) ** 2}
"""
XOPT = """
from concurrent.futures import ThreadPoolExecutor
from xopt import AsynchronousXopt, Evaluator, Xopt

def stepped(kind, generator, count, **more):
    pool = ThreadPoolExecutor(3)
    evaluator = Evaluator(function=simulate, executor=pool, max_workers=3)
    host = kind(generator=generator, evaluator=evaluator, **more)
    for _ in range(count):
        host.step()
    return host

first = stepped(Xopt, hill(batch_size=3), 3)
assert first.yaml()
second = stepped(Xopt, hill(batch_size=3), 15, data=first.data)
assert not second.data.duplicated(["a", "b"]).any()
hosts = [stepped(AsynchronousXopt, hill(batch_size=3, lockstep=each), 90) for each in (True, False)]
print(json.dumps([host.generator.best["gain"] for host in (second, *hosts)]))
"""
OPTIMAS = """
from optimas.evaluators import FunctionEvaluator
from optimas.explorations import Exploration
from optimas.generators import ExternalGenerator

def evaluate(point, results):
    results["gain"] = simulate(point)["gain"]

for budget in (8, 40):
    generator = hill(batch_size=2, lockstep=False)
    exploration = Exploration(
        generator=ExternalGenerator(ext_gen=generator, vocs=vocs),
        evaluator=FunctionEvaluator(function=evaluate),
        max_evals=budget,
        sim_workers=2,
        run_async=True,
        resume=budget > 8,
    )
    exploration.run()
done = exploration.history[exploration.history["sim_ended"]]
assert not done.duplicated(["a", "b"]).any()
print(json.dumps([done["gain"].max()]))
"""
RESTART = """
text = open(sys.argv[1]).read().replace("rng=0", "rng=1").replace('{"a": 0.1}', '{"a": 0.3}')
earlier = np.load("history.npy")[:14]
for key in ("sim_started", "sim_ended", "gen_informed", "gain"):
    earlier[key][1:4] = 0  # These were cut off.
exec(text.replace("ensemble = Ensemble(", "ensemble = Ensemble(H0=earlier,"))
if __name__ == "__main__":  # A fork server imports this script too.
    assert generator.best["gain"] == simulate(generator.best)["gain"]
"""


def needs(package):
    return pytest.mark.skipif(not importlib.util.find_spec(package), reason=f"needs {package}")


def run(folder, script, *words):
    (folder / "script.py").write_text(script)
    command = [sys.executable, "script.py", *words]
    return subprocess.check_output(command, cwd=folder, text=True, timeout=300)


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(XOPT, id="xopt", marks=needs("xopt")),
        pytest.param(OPTIMAS, id="optimas", marks=needs("optimas")),
    ],
)
def test_a_host_finds_the_top_and_repeats_no_earlier_run(script, tmp_path):
    for best in json.loads(run(tmp_path, HILL + script).splitlines()[-1]):
        assert best == pytest.approx(2.92, abs=1e-5)


def test_libensemble_and_its_restart_with_unfinished_rows(tmp_path):
    run(tmp_path, EXAMPLE.read_text())
    history = np.load(tmp_path / "history.npy")
    done = history[history["sim_ended"]]
    assert len(done) >= 100
    assert len(set(history["_id"])) == len(history)
    assert (history["a"] + history["b"] <= 1).all()
    assert np.isnan(done["gain"]).any()
    assert np.nanmax(done["gain"]) == pytest.approx(2.92, abs=1e-6)

    run(tmp_path, "import sys, numpy as np" + RESTART, EXAMPLE)
    again = np.load(tmp_path / "history.npy")
    assert len({(row["a"], row["b"]) for row in again}) == len(again) > 100
    assert np.nanmax(again["gain"]) == pytest.approx(2.92, abs=1e-6)
