"""The keyword settings that every entry point takes, declared and validated once."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np
from attrs import Factory, evolve, field, fields, frozen
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fle_asktell.arrays import Mask, Vector
from fle_asktell.errors import InputError, in_terms_of
from fle_asktell.problem.axes import Axis
from fle_asktell.problem.discrete import is_list, on_grid, read_levels, with_axes
from fle_asktell.problem.inputs import (
    as_count,
    as_finite,
    as_list,
    as_positive,
    as_switch,
    as_vector,
    check_choice,
    show,
)
from fle_asktell.problem.known import Known, read_known
from fle_asktell.problem.labels import by_label, labels_of, pair_labels
from fle_asktell.problem.limits import output_names, read_limits
from fle_asktell.problem.names import (
    aligned,
    as_indices,
    flags_in_order,
    in_order,
    names_of,
    point_in_order,
)
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import MAX_VARIABLES, Problem, check_uncrossed, read_problem
from fle_asktell.problem.values import Combine, Form
from fle_asktell.result import History, Result
from fle_asktell.wording.messages import Message, Term
from fle_asktell.wording.terms import Terms

Start: TypeAlias = ArrayLike | Sequence[float | str] | Mapping[str, float | str | None] | None
Pair: TypeAlias = Sequence[float | None]
Pairs: TypeAlias = Bounds | Sequence[Pair] | Mapping[str, Pair | None] | ArrayLike
Table: TypeAlias = Mapping[str, ArrayLike]
Constraint: TypeAlias = str | LinearConstraint | NonlinearConstraint | Mapping[str, Any]
PresetName: TypeAlias = Literal["auto", "paper", "full-eval", "low-eval"]

NO_BUDGET = 2**53  # Any JSON reader holds it exactly.
MAX_BATCH_SIZE = 100_000
MAX_LIMITED_VARIABLES = 1_000  # Limits need the model step, whose memory grows with their square.


class Settings(TypedDict, total=False):
    """Keyword arguments of `search`, `Optimizer` and `minimize`. `None` means the default."""

    bounds: Pairs | None
    """SciPy's `Bounds`, or a (lower, upper) pair for each variable with `None` for no limit."""

    constraints: Constraint | Iterable[Constraint] | None
    """Linear ones, also as text such as "a + b <= 1". `minimize` takes SciPy's nonlinear ones."""

    maximize: bool | None
    """Seek the highest value. All that goes in and comes out keeps the caller's sign."""

    combine: Combine | None
    """A value is a vector of parts, and the objective their sum of squares, and so on."""

    absolute_sigma: bool | None
    """Each residual is divided by its known deviation, so the standard errors are not rescaled."""

    limits: Pairs | None
    """A value is a pair (value, outputs), and the outputs must end within these, as in `bounds`."""

    limit_tolerance: ArrayLike | Mapping[str, float] | None
    """How far an output may miss an equality among the `limits`."""

    max_evaluations: int | None
    """The hard budget. By default 500 (n + 1)."""

    preset: PresetName | None
    """The method. By default "auto"."""

    batch_size: int | None
    """How many evaluations can run at once. The method fills that many workers. By default 1."""

    lockstep: bool | None
    """Wait for each whole batch, as by default. With False, each value frees one worker."""

    rng: int | np.integer[Any] | np.random.SeedSequence | np.random.Generator | None
    """A seed or a generator that makes the run repeatable."""

    scale: ArrayLike | Mapping[str, float] | None
    """The size of a large but sensible change in each variable."""

    log: bool | Sequence[bool] | Sequence[str] | Mapping[str, bool] | ArrayLike | None
    """Search in the logarithm of all variables, or of those flagged: positive, and in no row."""

    discrete: float | Sequence[Any] | Mapping[str, Any] | None
    """One step for all; or for each variable None, a step, a list of numbers or a list of texts."""

    noise: float | None
    """The standard deviation of the noise in a value, 0 if there is none. By default measured."""

    restarts: int | None
    """How many more descents to make from new points, while the budget lasts. By default 0."""

    explore: bool | None
    """Spend the budget on finding the lowest of many minima. The region must be bounded."""

    target: float | None
    """Stop once a value is at least as good as this."""

    tol: float | None
    """The relative precision wanted of the value. A looser one stops sooner."""

    options: Options | None
    """The constants of the method."""

    history: Result | History | Table | tuple[ArrayLike | Table, ArrayLike | Sequence[Any]] | None
    """Evaluations to start from: an earlier result, its columns, or a pair of points and values."""


class OptimizerSettings(Settings, total=False):
    """Keyword arguments of `Optimizer`, which unlike `search` can write to a file."""

    journal: str | os.PathLike[str] | None
    """A file that keeps every evaluation. If it holds a run, that run is resumed."""

    amend: bool | None
    """Accept settings that differ from the journal's, and keep its evaluations."""


def _plain(kind: type, read: Callable[[Any, str], Any], default: Any) -> Any:
    """Declare a setting that is one number, switch or text.

    `read` validates what a caller gave under its name. The journal's header, the amendments and the
    problem file's keys all follow from this; `Settings` repeats the name only for type checkers.
    """
    return field(default=default, metadata={"kind": kind, "read": read})


def _as_preset(given: Any, name: str) -> Any:
    check_choice(given, get_args(PresetName), name)
    return given


def _as_share(given: Any, name: str) -> float:
    if not 0 < (share := as_finite(given, name)) < 1:
        raise InputError(f"{name} must be above 0 and below 1, such as 1e-3, not {show(given)}")
    return share


def _as_deviation(given: Any, name: str) -> float:
    deviation = as_finite(given, name)
    if deviation < 0 or isinstance(given, bool):
        raise InputError(f"{name} must be a standard deviation, 0 or more, not {show(given)}")
    return deviation


@frozen(eq=False, kw_only=True)
class Plan:
    """Validated settings. Together with the values told, they fix a run."""

    problem: Problem
    form: Form  # As the known values have fixed it.
    seed: int
    scale: Vector | None  # NaN for a variable whose scale is to be guessed.
    log: Mask
    options: Options
    known: Known
    axes: Mapping[int, Axis] = field(factory=dict)  # Of the discrete variables.
    # For each change of the budget: the requests that had been made, and the budget until then.
    earlier_budgets: tuple[tuple[int, int], ...] = ()
    max_evaluations: int = _plain(
        int, as_count, Factory(lambda plan: 500 * (plan.problem.n + 1), takes_self=True)
    )
    preset: str = _plain(str, _as_preset, "auto")
    batch_size: int = _plain(int, partial(as_count, most=MAX_BATCH_SIZE), 1)
    lockstep: bool = _plain(bool, as_switch, True)
    noise: float | None = _plain(float, _as_deviation, None)
    restarts: int = _plain(int, partial(as_count, least=0), 0)
    explore: bool = _plain(bool, as_switch, False)
    target: float | None = _plain(float, as_finite, None)  # For the value that is minimised.
    tol: float | None = _plain(float, _as_share, None)
    absolute_sigma: bool = _plain(bool, as_switch, False)

    @property
    def terms(self) -> Terms:
        return self.form.terms

    def budget_at(self, count: int) -> int:
        """The budget after so many requests. A search that plans by it must replay as it ran."""
        earlier = (budget for made, budget in self.earlier_budgets if count < made)
        return next(earlier, self.max_evaluations)

    def with_budget(self, budget: int, made: int) -> "Plan":
        earlier = (*self.earlier_budgets, (made, self.max_evaluations))
        return evolve(self, max_evaluations=budget, earlier_budgets=earlier)

    def in_terms(self, terms: Terms) -> "Plan":
        """The same search, for a caller who knows it in other terms."""
        return evolve(self, form=evolve(self.form, terms=terms))


PLAIN_SETTINGS = {each.name: each.metadata for each in fields(Plan) if each.metadata}


def read_plan(x0: Start, settings: Mapping[str, Any], declared: type = Settings) -> Plan:
    if "max_time" in settings:
        raise InputError("max_time is a setting of a driver, such as minimize or run")
    for name in settings:
        check_choice(name, declared.__annotations__, "setting")
    given = {name: value for name, value in settings.items() if value is not None}
    names = _variable_names(x0, given)
    labels = () if names else labels_of(x0) or pair_labels(given.get("bounds"))
    x0, given = _by_position(x0, given, Terms(names, labels=labels))
    entries = in_order(given.get("discrete"), names, "variable", "discrete", None)
    if is_list(entries):  # They say how many variables there are, and what a text in x0 means.
        entries = as_list(entries, "discrete", MAX_VARIABLES)
        entries = read_levels(entries, names, len(entries)) or entries  # A generator is read once.
        x0 = dict.fromkeys(map(str, range(len(entries)))) if x0 is None else x0
        x0 = as_indices(x0, Terms(names, discrete=read_levels(entries, names, len(entries))))
    problem, rows = read_problem(x0, given.get("bounds"), given.get("constraints"), names)
    maximize = as_switch(given.get("maximize", False), "maximize")
    levels = () if entries is None else read_levels(entries, names, problem.n)
    terms = Terms(names, output_names(given.get("limits")), rows, maximize, discrete=levels)
    terms = evolve(terms, labels=labels if len(labels) == problem.n else ())
    with in_terms_of(terms):
        check_uncrossed(problem)
        return _plan_for(*with_axes(problem, terms), terms, given)


def _variable_names(x0: Start, given: Mapping[str, Any]) -> tuple[str, ...]:
    """With no start to name it, a variable whose values are listed needs no bounds for that."""
    bounds, discrete = given.get("bounds"), given.get("discrete")
    is_open = x0 is None or bool(labels_of(x0))
    if is_open and isinstance(discrete, Mapping) and isinstance(bounds, Mapping | None):
        bounds = {
            **(bounds or {}),
            **{name: 0 for name, each in discrete.items() if is_list(each)},
        } or None
    return names_of("variables", x0, bounds)


def _by_position(x0: Any, given: Mapping[str, Any], terms: Terms) -> tuple[Start, dict[str, Any]]:
    """The start and the settings, with all that has labels in the order of the variables."""
    absent = {"scale": None, "log": False, "discrete": None}
    ordered = {k: aligned(given[k], terms, k, each) for k, each in absent.items() if k in given}
    ordered["bounds"] = _aligned_bounds(given.get("bounds"), terms)
    if terms.variables and not isinstance(x0, Mapping):
        entries = dict(x0) if labels_of(x0) else x0  # So a label too many is refused, not dropped.
        x0 = point_in_order(entries, terms, len(terms.variables), "x0")
    return x0, {**given, **ordered}


def _aligned_bounds(bounds: Any, terms: Terms) -> Any:
    """The labels may be those of the pairs, of each side, or of one pair, such as min and max."""
    names, labels = set(terms.variables or terms.labels), labels_of(bounds)
    is_two = isinstance(bounds, tuple | list) and len(bounds) == 2
    if is_two and all(names.intersection(labels_of(side)) for side in bounds):
        return list(zip(*(aligned(side, terms, "bounds", None) for side in bounds), strict=False))
    is_one_pair = len(labels) == 2 and not pair_labels(bounds) and names.isdisjoint(labels)
    return bounds if is_one_pair else aligned(bounds, terms, "bounds", (None, None))


def _plan_for(
    problem: Problem, axes: Mapping[int, Axis], terms: Terms, given: Mapping[str, Any]
) -> Plan:
    plain = {k: each["read"](given[k], k) for k, each in PLAIN_SETTINGS.items() if k in given}
    if "target" in plain:
        plain["target"] = terms.signed(plain["target"])
    known, form = read_known(given.get("history"), problem.n, _read_form(given, problem.n, terms))
    scale = in_order(given.get("scale"), terms.variables, "variable", "scale", None)
    plan = Plan(
        problem=problem,
        form=form,
        scale=None if scale is None else _read_scale(scale, problem.n),
        log=_read_log(
            flags_in_order(given.get("log", False), terms.variables, "log"), problem, terms
        ),
        options=_read_options(given.get("options", Options())),
        known=evolve(known, points=on_grid(known.points, axes)),
        axes=axes,
        seed=_draw_seed(given.get("rng")),
        **plain,
    )
    if plan.absolute_sigma and form.combine != "squares":
        raise InputError('absolute_sigma needs combine="squares", since only a fit has errors')
    if plan.preset != "auto":
        _check_paper_s_preset(plan)
    return plan


def _check_paper_s_preset(plan: Plan) -> None:
    if plan.axes:
        raise InputError(
            f'the preset "{plan.preset}" takes no discrete variables, since its steps are '
            'continuous. Use the preset "auto"'
        )
    if plan.form.is_limited:
        raise InputError(
            f'the preset "{plan.preset}" takes no limits, since its steps stall on the edge of '
            'one. Use the preset "auto"'
        )
    if not plan.lockstep:
        raise InputError(
            f'the preset "{plan.preset}" needs lockstep, since each of its steps waits for the '
            'last. Use the preset "auto", or leave lockstep out'
        )


def _read_form(given: Mapping[str, Any], n: int, terms: Terms) -> Form:
    if "combine" in given:
        check_choice(given["combine"], get_args(Combine), "combine")
        if terms.maximize:
            raise InputError("combine cannot go with maximize: the parts' combination is minimised")
    tolerance = given.get("limit_tolerance")
    if terms.outputs:
        tolerance = by_label(tolerance, terms.outputs, "output") or tolerance
    tolerance = in_order(tolerance, terms.outputs, "output", "limit_tolerance", None)
    form = Form(given.get("combine"), read_limits(given.get("limits"), tolerance), terms=terms)
    if form.is_limited and n > MAX_LIMITED_VARIABLES:
        raise InputError(
            f"x0 has {n:,} variables; with limits, the most is {MAX_LIMITED_VARIABLES:,}"
        )
    return form


def _read_scale(given: Any, n: int) -> Vector | None:
    scale = as_positive(given, "scale")
    if scale.size not in (1, n):
        raise InputError(f"scale must be one number or {n}, but its shape is {scale.shape}")
    return None if np.isnan(scale).all() else np.broadcast_to(scale, n).copy()


def _read_log(given: Any, problem: Problem, terms: Terms) -> Mask:
    flags = as_vector(given, "log", problem.n)
    if np.asarray(given).dtype != bool:  # Numbers might be meant as indices.
        raise InputError(f"log must be True, False or one of those a variable, not {show(given)}")
    flags *= [not terms.choices(index) for index in range(problem.n)]
    start = np.clip(problem.x0, problem.lower, problem.upper)
    faults = {
        "it is in a constraint, which would not be linear in its logarithm": problem.matrix.any(0),
        "its start is not positive": start <= 0,
        "it is discrete, and its values begin at 0 or below": (problem.lower <= 0)
        & np.array([level is not None for level in terms.discrete] or False),
        "its lower bound is negative": (problem.lower < 0) & np.isfinite(problem.lower),
    }
    for cause, is_at_fault in faults.items():
        for index in np.flatnonzero(is_at_fault & (flags == 1))[:1].tolist():
            variable = Term.variable(index)
            raise InputError(Message.of("log is set for {x}, but {cause}", x=variable, cause=cause))
    return np.equal(flags, 1)


def _read_options(given: Any) -> Options:
    if not isinstance(given, Options):
        raise InputError(f"options must be an fle_asktell.Options, not {show(given)}")
    return given


def _draw_seed(rng: Any) -> int:
    """One draw, so that what the caller does with the generator later cannot change the run."""
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be an integer of at least 0 or a numpy.random.Generator, not {show(rng)}"
        ) from None
