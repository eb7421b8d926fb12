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

BEAM = """
import json
import numpy as np
from gest_api.vocs import VOCS, MinimizeObjective
from fle_asktell.gest import Generator, for_optimas

METALS = {"steel": 2.0, "alu": 1.0, "titanium": 3.0}
GRID = {"n": set(range(1, 7)), "bolts": {2, 4, 8}, "d": {0.1, 2.5, 4.0}, "metal": set(METALS)}

def beam(combine=None, dtype=None):
    vocs = VOCS(
        variables={"t": [0, 1], **GRID},
        objectives={"cost": MinimizeObjective(dtype=dtype)},
        constraints={"load": ["LESS_THAN", 4.5]},
    )
    start = {"n": 1, "bolts": 2, "d": 4.0, "metal": "titanium"}
    return Generator(vocs, start, combine=combine, batch_size=2, rng=0)

def parts(point):
    assert all(point[name] in values for name, values in GRID.items())
    assert all(isinstance(point[name], int | np.integer) for name in ("n", "bolts"))
    misses = [point["t"] - 0.3, point["n"] - 5, point["bolts"] - 4, point["d"] - 0.1]
    return np.array([*misses, METALS[point["metal"]]])

def as_parts(point):
    return {"cost": parts(point), "load": float(point["n"])}

def as_sum(point):
    return as_parts(point) | {"cost": np.square(parts(point)).sum()}

def report(generator):
    best = generator.best
    assert np.isclose(best["cost"], as_sum(best)["cost"])
    print("best", json.dumps({name: best[name] for name in (*GRID, "load")}))
"""
BEAM_ON_LIBENSEMBLE = """
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

if __name__ == "__main__":
    for generator, simulate in (beam(), as_sum), (beam("squares", (float, (5,))), as_parts):
        Ensemble(
            libE_specs=LibeSpecs(
                comms="local", nworkers=2, gen_on_manager=True, final_gen_send=True
            ),
            gen_specs=GenSpecs(generator=generator, vocs=generator.vocs, batch_size=2),
            sim_specs=SimSpecs(simulator=simulate, vocs=generator.vocs),
            alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
            exit_criteria=ExitCriteria(sim_max=80),
        ).run()
        report(generator)
"""
BEAM_ON_XOPT = """
from concurrent.futures import ThreadPoolExecutor
from xopt import AsynchronousXopt, Evaluator, Xopt

for combine, simulate in (None, as_sum), ("squares", as_parts):
    evaluator = Evaluator(function=simulate, executor=ThreadPoolExecutor(2), max_workers=2)
    for kind, steps in (AsynchronousXopt, 100), (Xopt, 50):
        host = kind(generator=beam(combine), evaluator=evaluator)
        for _ in range(steps):
            host.step()
        report(host.generator)
    assert host.yaml()
    report(Xopt(generator=beam(combine), evaluator=evaluator, data=host.data).generator)

try:
    Xopt(generator=beam(), evaluator=evaluator).step()
except ValueError as error:
    assert "cost is a list of 5" in str(error)
else:
    raise AssertionError("a list passed for one number")
"""
EXPLORE = """
from optimas.evaluators import FunctionEvaluator
from optimas.explorations import Exploration
from optimas.generators import ExternalGenerator

def evaluate(point, results):
    point["metal"] = point["metal"].strip("'")
    for name, value in as_sum(point).items():
        results[name] = value
    if "cost_0" in results.dtype.names:
        for index, part in enumerate(parts(point)):
            results[f"cost_{index}"] = part

def explore(host, **more):
    return Exploration(host, FunctionEvaluator(evaluate), sim_workers=2, **more)
"""
BEAM_ON_OPTIMAS = """
for folder, form in ("sum", ()), ("parts", ("squares", (float, (5,)))):
    explore(for_optimas(first := beam(*form)), max_evals=80, exploration_dir_path=folder).run()
    report(first)
    again = for_optimas(second := beam(*form))
    history = explore(again, max_evals=90, exploration_dir_path=folder, resume=True).history
    assert set(history["metal"]) == set(METALS)
    report(second)
"""
REFUSED_ON_OPTIMAS = """
import logging, sys
logging.getLogger("optimas.explorations.base").addHandler(logging.StreamHandler(sys.stdout))
for host in ExternalGenerator(beam(), vocs=beam().vocs), for_optimas(beam("squares")):
    explore(host, max_evals=4).run()
    assert not host.n_given_trials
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


@pytest.mark.parametrize(
    ("script", "runs"),
    [
        pytest.param(BEAM_ON_LIBENSEMBLE, 2, id="libensemble"),
        pytest.param(BEAM_ON_XOPT, 6, id="xopt", marks=needs("xopt")),
        pytest.param(EXPLORE + BEAM_ON_OPTIMAS, 4, id="optimas", marks=needs("optimas")),
    ],
)
def test_a_host_carries_discrete_variables_limits_and_parts(script, runs, tmp_path):
    lines = run(tmp_path, BEAM + script).splitlines()
    found = [json.loads(line.removeprefix("best")) for line in lines if line.startswith("best")]
    assert found == [{"n": 4, "bolts": 4, "d": 0.1, "metal": "alu", "load": 4}] * runs


@needs("optimas")
def test_what_optimas_would_drop_is_refused_before_any_evaluation(tmp_path):
    said = run(tmp_path, BEAM + EXPLORE + REFUSED_ON_OPTIMAS)
    assert "optimas would drop bolts, d, metal, load" in said
    assert "store them as cost_0, cost_1" in said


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
