"""How often the figures beside x are right: multipliers, standard errors, `tol`, the estimate."""

import multiprocessing
import statistics
import zlib
from collections.abc import Callable, Iterable, Iterator

import attrs
import numpy as np
from scipy.optimize import curve_fit

import fle_asktell as fle

from ..reporting.tables import Row
from ..suites import SUITES
from . import mixes
from .case import Case, decades, workers
from .promises import checked_run

RUNS = 300
TOL = 1e-3
_SMOOTH = {"kinks", "noise", "short", "tol"}  # These are left out of a smooth mix.

Findings = dict[str, float]  # For each measure: whether the run met it, or a ratio.


def _mix(name: str, seed: int, always: Iterable[str] = (), never: Iterable[str] = ()) -> Case:
    return mixes.draw(np.random.default_rng([zlib.crc32(name.encode()), seed]), always, never)


def multipliers(seed: int) -> Findings:
    """A run is right if it names just what holds x back, each with its multiplier."""
    case = _mix("multipliers", seed, ["bounds"], _SMOOTH)
    if not case.multipliers:
        return {}
    found = {a.name: a.multiplier for a in checked_run(case, seed).active if a.side != "equal"}
    is_right = found.keys() == case.multipliers.keys() and all(
        abs((found[name] or 0) / true - 1) < 0.01 for name, true in case.multipliers.items()
    )
    return {"multipliers within 1%": is_right}


def standard_errors(seed: int) -> Findings:
    rng = np.random.default_rng(seed)
    t, units = np.linspace(0.1, 4, rng.integers(10, 40)), decades(rng, -4, 4, 3)
    curve = [
        lambda t, a, b, c: a * np.exp(-b * t) + c,
        lambda t, a, b, c: a * t / (b + t) + c,
        lambda t, a, b, c: a * np.exp(-(((t - 2 * b) / c) ** 2)),
        lambda t, a, b, c: a * t**b - c,
    ][rng.integers(4)]
    truth = rng.uniform(0.7, 1.4, 3)
    data = curve(t, *truth) + decades(rng, -4, -1.7) * rng.standard_normal(len(t))
    errors = units * np.sqrt(curve_fit(curve, t, data, truth, xtol=1e-13, ftol=1e-13)[1].diagonal())
    settings = {"combine": "squares", "log": rng.random(3) < 0.3, "rng": seed, **workers(rng)}
    with np.errstate(all="ignore"):
        result = fle.minimize(lambda x: curve(t, *x / units) - data, units, **settings)
    found = np.zeros(3) if result.standard_errors is None else result.standard_errors
    return {"standard errors within 2% of curve_fit's": np.abs(found / errors - 1).max() < 0.02}


def tol_on_mixes(seed: int) -> Findings:
    case = _mix("tol", seed, never=_SMOOTH | {"restarts"})
    loose = checked_run(attrs.evolve(case, settings={**case.settings, "tol": TOL}), seed)
    least, found = case.simulate.least, case.simulate.true_values(loose.x)[0]
    return {
        "tol kept, on mixes": found - least <= _allowed_gap(least, case.simulate.size),
        "evaluations over the default's, on mixes": loose.nfev / checked_run(case, seed).nfev,
    }


def tol_on_cutest(seed: int) -> Findings:
    """The minimum is the one that the default reaches from the answer."""
    names = SUITES["smooth"].names
    problem = SUITES["smooth"].load(names[seed % len(names)])
    region = {"bounds": problem.region.bounds, "constraints": problem.region.constraints}
    settings = region | {"max_evaluations": problem.budget, "rng": seed}
    loose, default = (
        fle.minimize(problem.objective, problem.start, tol=t, **settings) for t in (TOL, None)
    )
    found = {"evaluations over the default's, on CUTEst": loose.nfev / default.nfev}
    if loose.success:
        near = fle.minimize(
            problem.objective, loose.x, **settings | {"options": fle.Options(first_step=0.01)}
        )
        least = min(near.fun, loose.fun)
        gain = problem.objective(problem.start) - least
        found["tol kept, on CUTEst"] = loose.fun - least <= _allowed_gap(least, gain)
    return found


def _allowed_gap(least: float, size: float) -> float:
    """A minimum of 0 has no share, so there it is one of a millionth of the function's size."""
    return TOL * max(abs(least), 1e-6 * size)


def estimates(seed: int) -> Findings:
    """A run that is judged noisy, but has no estimate, misses both measures."""
    case = _mix("estimates", seed, ["noise", "loud"], ["short", "tol"])
    estimate, simulator = checked_run(case, seed).estimate, case.simulate
    value, meets_limits = simulator.true_values(estimate.x) if estimate else (np.nan, False)
    found = {
        "truth within two errors of the estimate": estimate is not None
        and abs(case.sign * estimate.fun - value) <= 2 * estimate.error
    }
    return found | ({"estimate within the true limits": meets_limits} if simulator.limits else {})


STUDIES: dict[str, Callable[[int], Findings]] = {
    each.__name__: each
    for each in (multipliers, standard_errors, tol_on_mixes, tol_on_cutest, estimates)
}


def summary(found: Iterable[Findings]) -> dict[str, tuple[int, float]]:
    """For each measure, the count of runs; and the share that met it, or the geometric mean."""
    columns: dict[str, list[float]] = {}
    for findings in found:
        for measure, finding in findings.items():
            columns.setdefault(measure, []).append(finding)
    return {
        measure: (len(own), (statistics.geometric_mean if "over" in measure else np.mean)(own))
        for measure, own in columns.items()
    }


def rows(first_seed: int, runs: int | None, processes: int) -> Iterator[Row]:
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        for study in STUDIES.values():
            count = runs or (len(SUITES["smooth"].names) if study is tol_on_cutest else RUNS)
            found = pool.map(study, range(first_seed, first_seed + count), chunksize=1)
            for measure, (size, figure) in summary(found).items():
                shown = f"{figure:.2f}" if "over" in measure else f"{figure:.1%}"
                yield {"measure": measure, "runs": size, "result": shown}
