"""The keyword settings that every entry point takes, declared and validated once."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, Literal, TypeAlias, TypedDict, get_args

import numpy as np
from attrs import Factory, field, fields, frozen
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fle_asktell.arrays import Mask, Vector
from fle_asktell.errors import InputError
from fle_asktell.messages import Message, Term
from fle_asktell.problem.inputs import as_count, as_finite, as_vector, check_choice, show
from fle_asktell.problem.known import Known, read_known
from fle_asktell.problem.limits import read_limits
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import Problem, read_problem
from fle_asktell.problem.values import Combine, Form
from fle_asktell.result import History, Result

Constraint: TypeAlias = LinearConstraint | NonlinearConstraint | Mapping[str, Any]
PresetName: TypeAlias = Literal["auto", "paper", "full-eval", "low-eval"]

NO_BUDGET = 2**53  # Any JSON reader holds it exactly.
MAX_LIMITED_VARIABLES = 1_000  # Limits need the model step, whose memory grows with their square.


class Settings(TypedDict, total=False):
    """Keyword arguments of `search`, `Optimizer` and `minimize`. `None` means the default."""

    bounds: Bounds | Sequence[Sequence[float | None]] | ArrayLike | None
    """SciPy's `Bounds`, or a (lower, upper) pair for each variable with `None` for no limit."""

    constraints: Constraint | Iterable[Constraint] | None
    """Linear equalities and inequalities. `minimize` also takes SciPy's nonlinear ones."""

    combine: Combine | None
    """A value is a vector of parts, and the objective their sum of squares, and so on."""

    limits: Bounds | Sequence[Sequence[float | None]] | ArrayLike | None
    """A value is a pair (value, outputs), and the outputs must end within these, as in `bounds`."""

    limit_tolerance: ArrayLike | None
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

    scale: ArrayLike | None
    """The size of a large but sensible change in each variable."""

    log: bool | Sequence[bool] | ArrayLike | None
    """Search in the logarithm of all variables, or of those flagged: positive, and in no row."""

    noise: float | None
    """The standard deviation of the noise in a value, 0 if there is none. By default measured."""

    restarts: int | None
    """How many more descents to make from new points, while the budget lasts. By default 0."""

    target: float | None
    """Stop once a value is at or below this."""

    options: Options | None
    """The constants of the method."""

    history: Result | History | tuple[ArrayLike, ArrayLike | Sequence[Any]] | None
    """Evaluations to start from: an earlier result, or a pair of points and values."""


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


def _as_switch(given: Any, name: str) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {show(given)}")
    return bool(given)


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
    scale: Vector | None
    log: Mask
    options: Options
    known: Known
    max_evaluations: int = _plain(
        int, as_count, Factory(lambda plan: 500 * (plan.problem.n + 1), takes_self=True)
    )
    preset: str = _plain(str, _as_preset, "auto")
    batch_size: int = _plain(int, as_count, 1)
    lockstep: bool = _plain(bool, _as_switch, True)
    noise: float | None = _plain(float, _as_deviation, None)
    restarts: int = _plain(int, partial(as_count, least=0), 0)
    target: float | None = _plain(float, as_finite, None)


PLAIN_SETTINGS = {each.name: each.metadata for each in fields(Plan) if each.metadata}


def read_plan(x0: ArrayLike, settings: Mapping[str, Any], declared: type = Settings) -> Plan:
    for name in settings:
        check_choice(name, declared.__annotations__, "setting")
    given = {name: value for name, value in settings.items() if value is not None}
    problem = read_problem(x0, given.get("bounds"), given.get("constraints"))
    plain = {k: each["read"](given[k], k) for k, each in PLAIN_SETTINGS.items() if k in given}
    form = _read_form(given, problem.n)
    known = read_known(given.get("history"), problem.n, form)
    plan = Plan(
        problem=problem,
        form=reduce(Form.after, known.values, form),
        scale=_read_scale(given["scale"], problem.n) if "scale" in given else None,
        log=_read_log(given.get("log", False), problem),
        options=_read_options(given.get("options", Options())),
        known=known,
        seed=_draw_seed(given.get("rng")),
        **plain,
    )
    if plan.preset != "auto":
        _check_paper_s_preset(plan)
    return plan


def _check_paper_s_preset(plan: Plan) -> None:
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


def _read_form(given: Mapping[str, Any], n: int) -> Form:
    if "combine" in given:
        check_choice(given["combine"], get_args(Combine), "combine")
    limits = read_limits(given.get("limits"), given.get("limit_tolerance"))
    form = Form(given.get("combine"), limits)
    if form.is_limited and n > MAX_LIMITED_VARIABLES:
        raise InputError(
            f"x0 has {n:,} variables; with limits, the most is {MAX_LIMITED_VARIABLES:,}"
        )
    return form


def _read_scale(given: Any, n: int) -> Vector:
    scale = as_vector(given, "scale", n)
    if not (np.isfinite(scale) & (scale > 0)).all():
        raise InputError(f"scale must be positive and finite, not {show(given)}")
    return scale


def _read_log(given: Any, problem: Problem) -> Mask:
    flags = as_vector(given, "log", problem.n)
    if np.asarray(given).dtype != bool:  # Numbers might be meant as indices.
        raise InputError(f"log must be True, False or one of those a variable, not {show(given)}")
    start = np.clip(problem.x0, problem.lower, problem.upper)
    faults = {
        "it is in a constraint, which would not be linear in its logarithm": problem.matrix.any(0),
        "its start is not positive": start <= 0,
        "its lower bound is negative": (problem.lower < 0) & np.isfinite(problem.lower),
    }
    for cause, is_at_fault in faults.items():
        for index in np.flatnonzero(is_at_fault & (flags == 1))[:1].tolist():
            variable = Term("variable", (index,), f"x[{index}]")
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
