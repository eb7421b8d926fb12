"""A convex problem, posed with a random mix of all that a user can switch on."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import attrs
import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from fle_asktell.problem.values import combined

from ..problem import Array
from . import grids
from .case import Case, chance_at, decades, workers
from .convex import Face, Limit, draw_faces, draw_parts, with_walls
from .figures import check_figures
from .routes import ROUTES
from .terms import as_text

PRECISION = 1e-5  # Of the plain value, which changes by about 1 over a length of 1.
DEVIATIONS = 3  # Under noise x has the lowest value told, which is partly luck.
_CHANCES = {
    "bounds": 0.5,
    "rows": 0.4,
    "combine": 0.4,
    "limits": 0.4,
    "log": 0.2,
    "units": 0.4,
    "offsets": 0.2,
    "far": 0.4,
    "noise": 0.2,
    "failures": 0.2,
    "restarts": 0.1,
    "history": 0.15,
    "short": 0.1,
}
# These are drawn last, so that a seed keeps its problem when one is added.
_LATER_CHANCES = {"names": 0.3, "maximize": 0.2, "middle": 0.5, "tol": 0.15, "added": 0.15}


@attrs.frozen
class Variables:
    """The caller's x is `shift + unit * y`, or `unit * exp(y)` where `is_log`."""

    shift: Array
    unit: Array
    is_log: Array

    def to_x(self, y: Array) -> Array:
        growth = np.exp(np.where(self.is_log, y, 0))
        return np.where(self.is_log, self.unit * growth, self.shift + self.unit * y)

    def to_y(self, x: Array) -> Array:
        logarithm = np.log(np.where(self.is_log, x / self.unit, 1))
        return np.where(self.is_log, logarithm, (x - self.shift) / self.unit)


@attrs.frozen(kw_only=True)
class Simulator:
    """Each part is multiplied by `part_unit`, and each output by its own unit, which may be < 0."""

    variables: Variables
    combine: str | None
    parts: Callable[[Array], Array]
    part_unit: float
    limits: list[Limit]
    output_units: Array
    output_shifts: Array
    noise: float
    output_noise: float
    failure_rate: float
    salt: int
    tol: float = 0.0

    def __call__(self, x: Array) -> Any:
        chance = chance_at(x, self.salt)
        if chance.random() < self.failure_rate:
            return None
        with np.errstate(all="ignore"):
            y = self.variables.to_y(x)
            parts, outputs = self.parts(y), np.array([limit.output(y) for limit in self.limits])
            parts = self.part_unit * (parts + self.noise * chance.standard_normal(len(parts)))
            outputs = outputs + self.output_noise * chance.standard_normal(len(outputs))
            value = parts if self.combine else parts[0]
            return (value, self.as_told(outputs)) if self.limits else value

    def as_told(self, outputs: Array) -> Array:
        return self.output_units * (self.output_shifts + outputs)

    @property
    def size(self) -> float:
        """About what the value changes by over a length of 1."""
        return self.part_unit ** (2 if self.combine == "squares" else 1)

    @property
    def least(self) -> float:
        return self.size * combined(self.combine, self.parts(0 * self.variables.unit))

    def true_values(self, x: Array) -> tuple[float, bool]:
        """With no noise: the value, and whether the limits are met; an equality to a tolerance."""
        y = self.variables.to_y(x)
        beyond = [(limit.output(y) - limit.slack, limit.is_equality) for limit in self.limits]
        leeway = 3 * self.output_noise or PRECISION
        is_met = all(
            abs(excess) <= leeway if is_equal else excess <= 0 for excess, is_equal in beyond
        )
        return self.size * combined(self.combine, self.parts(y)), is_met

    def excess(self, x: Array) -> float:
        y, at_minimum = self.variables.to_y(x), self.parts(np.zeros(len(x)))
        for limit in self.limits:
            beyond = limit.output(y) - limit.slack
            if (abs(beyond) if limit.is_equality else beyond) > PRECISION + 8 * self.output_noise:
                return np.inf
        gap = combined(self.combine, self.parts(y)) - combined(self.combine, at_minimum)
        wanted = self.tol * abs(self.least) / self.size
        return gap / (PRECISION + wanted + DEVIATIONS * self._deviation(at_minimum))

    def _deviation(self, parts: Array) -> float:
        """What the noise in the parts and the outputs is worth at the minimum."""
        draws = parts + self.noise * np.random.default_rng(0).standard_normal((200, len(parts)))
        own = np.std([combined(self.combine, row) for row in draws])
        return own + self.output_noise * sum(abs(limit.multiplier) for limit in self.limits)


def draw(rng: np.random.Generator, always: Iterable[str] = (), never: Iterable[str] = ()) -> Case:
    """Beside the chances' names, there may `always` be "loud", "grid", "explore" or "walls"."""
    on = (_chosen(rng, _CHANCES) | {"kinks", *always}) - set(never)
    n = int(rng.integers(1, 6))
    if "explore" in on:
        on = on - {"restarts"} | _chosen(rng, {"grid": 0.2})
    variables = _draw_variables(rng, n, on)
    start = rng.standard_normal(n) * (decades(rng, 1, 6) if "far" in on else 2)
    start = np.where(variables.is_log, np.arcsinh(start), start)
    sides, rows, limits = _draw_faces(rng, ~variables.is_log, on)
    sides = [_around(side, start) for side in sides]
    levels = None
    if "grid" in on:  # Each equality keeps a continuous variable, or few points would meet it.
        most = n - sum(face.is_equality for face in (*rows, *limits))
        variables, levels = grids.draw_levels(rng, variables, start, most)
    if "explore" in on:
        sides = _closed(sides, start)
    slope = -sum((f.multiplier * f.normal for f in (*sides, *rows, *limits)), np.zeros(n))
    simulator = _draw_simulator(rng, variables, limits, slope, on)
    if "walls" in on:
        simulator = attrs.evolve(simulator, parts=with_walls(rng, simulator.parts, n))
    settings = {
        "bounds": _bounds(sides, variables),
        "constraints": [_row(_around(row, start), variables) for row in rows],
        "log": variables.is_log,
        "discrete": levels,
        "combine": simulator.combine,
        **_limit_settings(simulator),
        **_run_settings(rng, simulator, on),
    }
    if "history" in on:
        settings["history"] = _history(rng, simulator, start, settings)
    route, mode = str(rng.choice(list(ROUTES))), settings.get("lockstep")
    more = [simulator.combine, {True: "lockstep", False: "asynchronous"}.get(mode)]
    on |= _chosen(rng, _LATER_CHANCES) - set(never) - _ruled_out(settings)
    if "tol" in on:
        settings["tol"] = decades(rng, -5, -2)
        simulator = attrs.evolve(simulator, tol=settings["tol"])
    if "added" in on:
        settings["added"] = _history(rng, simulator, start, settings)
    case = Case(
        simulate=simulator,
        x0=variables.to_x(start),
        settings=settings,
        excess=simulator.excess,
        route=route,
        tags=(*sorted(on - {"combine", "kinks"}), *filter(None, more)),
    )
    if "walls" in on:  # The minimum is on a kink, which has no slopes and no multipliers.
        return case
    case = attrs.evolve(case, check=partial(check_figures, simulator, case.sign))
    if levels:
        return attrs.evolve(case, is_local_minimum=partial(grids.is_local_minimum, case))
    return attrs.evolve(case, multipliers=_multipliers(case, sides, rows))


def _chosen(rng: np.random.Generator, chances: dict[str, float]) -> set[str]:
    return {name for name, chance in chances.items() if rng.random() < chance}


def _ruled_out(settings: dict[str, Any]) -> set[str]:
    bounds = settings["bounds"]
    has_middle = (
        np.isfinite([bounds.lb, bounds.ub]).all() and (bounds.lb[settings["log"]] > 0).all()
    )
    reasons = {"maximize": settings["combine"], "middle": not has_middle}
    return {name for name, is_ruled_out in reasons.items() if is_ruled_out}


def _multipliers(case: Case, sides: list[Face], rows: list[Face]) -> dict[str, float]:
    """A linear equality has none, since no evaluation leaves it."""
    simulator, is_named = case.simulate, "names" in case.tags
    names = [f"{'v' if is_named else 'x'}{index}" for index in range(len(case.x0))]
    found = {}
    for side in (side for side in sides if side.multiplier):
        index = int(np.abs(side.normal).argmax())
        found[names[index]] = side.multiplier / simulator.variables.unit[index]
    for index, (row, stated) in enumerate(zip(rows, case.settings["constraints"], strict=True)):
        name = "constraints row 0" if len(rows) == 1 else f"constraints[{index}] row 0"
        found[as_text(stated, names) if is_named else name] = row.multiplier * (not row.is_equality)
    for index, (limit, unit) in enumerate(
        zip(simulator.limits, simulator.output_units, strict=True)
    ):
        found[f"{'g' if is_named else 'output'}{index}"] = abs(limit.multiplier / unit)
    return {name: -case.sign * simulator.size * each for name, each in found.items() if each}


def _draw_variables(rng: np.random.Generator, n: int, on: set[str]) -> Variables:
    unit = decades(rng, -6, 6, n) if "units" in on else np.ones(n)
    shift = rng.standard_normal(n) * (decades(rng, 1, 6, n) if "offsets" in on else 1)
    return Variables(unit * shift, unit, (rng.random(n) < 0.6) & ("log" in on))


def _draw_faces(
    rng: np.random.Generator, is_linear: Array, on: set[str]
) -> tuple[list[Face], list[Face], list[Limit]]:
    """The active ones are independent, so the multipliers are unique and the limits leave room."""
    n, linear = len(is_linear), int(is_linear.sum())
    room = list(range(n))
    counts = {name: rng.integers(1, 3) * (name in on) for name in ("rows", "limits")}
    limits = draw_faces(rng, rng.standard_normal((counts["limits"], n)), room, Limit)
    limits = [
        limit if limit.is_equality else attrs.evolve(limit, bend=rng.choice([0, 0.1, 0.5]))
        for limit in limits
    ]
    room = room[:linear] if counts["rows"] and linear else room
    rows = draw_faces(
        rng, rng.standard_normal((counts["rows"] * (linear > 0), n)) * is_linear, room
    )
    axes = (np.eye(n) * rng.choice([-1, 1], n))[(rng.random(n) < 0.8) & ("bounds" in on)]
    sides = draw_faces(rng, axes, room)
    return [*sides, *draw_faces(rng, -axes[rng.random(len(axes)) < 0.6], [])], rows, limits


def _around(face: Face, start: Array) -> Face:
    """An inactive face is moved out until it holds the start, or it would bring a far one near."""
    if face.multiplier:
        return face
    return attrs.evolve(face, slack=face.slack + 1.5 * max(face.normal @ start, 0.0))


def _closed(sides: list[Face], start: Array) -> list[Face]:
    """With a bound on each side that has none, which holds the start."""
    axes = np.vstack([np.eye(len(start)), -np.eye(len(start))])
    lacking = (axis for axis in axes if not any(side.normal @ axis > 0 for side in sides))
    return sides + [_around(Face(axis, 10.0, 0.0), start) for axis in lacking]


def _draw_simulator(
    rng: np.random.Generator, variables: Variables, limits: list[Limit], slope: Array, on: set[str]
) -> Simulator:
    kinds = ["squares", "squares", "abs", "max", "max-abs"]
    combine, count = str(rng.choice(kinds)) if "combine" in on else None, len(limits)
    combine = combine if "kinks" in on else combine and "squares"
    noise = decades(rng, -4 if "loud" in on else -6, -2) * ("noise" in on)
    return Simulator(
        variables=variables,
        combine=combine,
        parts=draw_parts(rng, combine, slope),
        part_unit=decades(rng, -6, 6) if "units" in on else 1.0,
        limits=limits,
        output_units=rng.choice([-1, 1], count) * decades(rng, -6, 6, count) ** ("units" in on),
        output_shifts=rng.choice([0, 1, 100], count) * rng.standard_normal(count),
        noise=noise,
        output_noise=noise * (rng.random() < 0.4),
        failure_rate=rng.uniform(0.02, 0.15) * ("failures" in on),
        salt=int(rng.integers(2**32)),
    )


def _bounds(sides: list[Face], variables: Variables) -> Bounds:
    lower, upper = np.full((2, len(variables.unit)), [[-np.inf], [np.inf]])
    for side in sides:
        index = int(np.abs(side.normal).argmax())
        x = variables.to_x(side.normal * side.slack)
        (upper if side.normal[index] > 0 else lower)[index] = x[index]
    return Bounds(lower, upper)


def _row(row: Face, variables: Variables) -> LinearConstraint:
    coefficients = row.normal / variables.unit
    level = row.slack + coefficients @ variables.shift
    return LinearConstraint(coefficients, level if row.is_equality else -np.inf, level)


def _limit_settings(simulator: Simulator) -> dict[str, Any]:
    """A noisy equality gets a tolerance, as the manual asks."""
    if not (limits := simulator.limits):
        return {}
    edges = simulator.as_told(np.array([limit.slack for limit in limits]))
    others = np.where([limit.is_equality for limit in limits], edges, -np.inf)
    others = np.where(np.isinf(others), others * np.sign(simulator.output_units), others)
    settings = {"limits": Bounds(np.minimum(edges, others), np.maximum(edges, others))}
    if simulator.output_noise:
        settings["limit_tolerance"] = 3 * simulator.output_noise * np.abs(simulator.output_units)
    return settings


def _run_settings(rng: np.random.Generator, simulator: Simulator, on: set[str]) -> dict[str, Any]:
    is_stated = simulator.noise and simulator.combine is None and rng.random() < 0.3
    return workers(rng) | {
        "noise": simulator.noise * simulator.part_unit if is_stated else None,
        "restarts": int(rng.integers(1, 3)) if "restarts" in on else None,
        "explore": "explore" in on or None,
        "max_evaluations": int(rng.integers(1, 60)) if "short" in on else None,
    }


def _history(
    rng: np.random.Generator, simulator: Simulator, start: Array, settings: dict[str, Any]
) -> tuple[Array, list[Any]]:
    """Points between the start and the minimum, of which some may break a row."""
    count, bounds, levels = rng.integers(1, 20), settings["bounds"], settings["discrete"]
    ys = rng.uniform(0, 1, (count, 1)) * start + rng.standard_normal((count, len(start)))
    points = np.array([np.clip(simulator.variables.to_x(y), bounds.lb, bounds.ub) for y in ys])
    points = np.array([grids.rounded(levels, x) for x in points]) if levels else points
    return points, [simulator(x) for x in points]
