"""What Xopt and optimas cannot carry of a `vocs`, and the ways around that."""

import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from gest_api import vocs as fields

from fle_asktell.errors import InputError, require

Row = Mapping[str, Any]


def caller_in(package: str) -> Any:
    """The object of this package that called the calling method, or None.

    The standard does not tell a generator who drives it, and the hosts' own errors name no cause.
    """
    frame = sys._getframe(2)
    is_its_own = frame.f_globals.get("__name__", "").startswith(f"{package}.")
    return frame.f_locals.get("self") if is_its_own else None


def as_xopt_sees(vocs: fields.VOCS) -> fields.VOCS:
    """With choices as observables. Xopt casts variables to floats, but passes on other columns."""
    texts = {name: fields.Observable() for name, each in vocs.variables.items() if _is_text(each)}
    numbers = {name: each for name, each in vocs.variables.items() if name not in texts}
    return _changed(vocs, numbers, texts) if texts else vocs


def with_parts(results: Iterable[Row], vocs: fields.VOCS) -> Iterator[Row]:
    """One result for each evaluation, with the vector of parts as its objective.

    Xopt splits a vector into a row for each part, and optimas needs a column for each.
    """
    objective, names = vocs.objective_names[0], _part_names(vocs)
    for rows in _by_evaluation(results, vocs):
        told = [row.get(objective) for row in rows]
        if names and names[0] in rows[0]:
            yield from ({**row, objective: list(map(row.get, names))} for row in rows)
        elif len(rows) > 1 and all(map(np.isscalar, told)):
            yield {**rows[0], objective: told}
        else:
            yield from rows


def check_unsplit(results: Sequence[Row], vocs: fields.VOCS, has_parts: bool) -> None:
    """Refuse a list where one number is due. Xopt has split it, so each row alone would pass."""
    names = [*vocs.constraints, *([] if has_parts else vocs.objective_names)]
    timed = (row for row in results if row.get("xopt_runtime") is not None)
    for rows in _by_evaluation(timed, vocs):
        for name in (name for name in names if len({str(row.get(name)) for row in rows}) > 1):
            advice = "state a constraint for each" if name in vocs.constraints else "set combine"
            raise InputError(f"{name} is a list of {len(rows)}: return one number, or {advice}")


def _by_evaluation(results: Iterable[Row], vocs: fields.VOCS) -> Iterator[list[Row]]:
    keys = "_id", "xopt_runtime", *vocs.variables
    for _, group in itertools.groupby(results, lambda row: [str(row.get(key)) for key in keys]):
        yield list(group)


def for_optimas(generator: Any, **settings: Any) -> Any:
    """The `generator` as an `ExternalGenerator` of optimas, which takes the `settings`.

    Unlike a plain one, it carries lists of numbers, texts, constraints and parts.
    """
    require("optimas", "hosts")
    from optimas.generators import ExternalGenerator

    vocs = generator.vocs
    outputs = {name: fields.Observable() for name in (*vocs.constraints, *_part_names(vocs))}
    variables = {name: _as_range(each) for name, each in vocs.variables.items()}
    host = ExternalGenerator(generator, vocs=_changed(vocs, variables, outputs), **settings)
    for parameter in host.varying_parameters:
        if values := getattr(vocs.variables[parameter.name], "values", None):
            parameter.dtype = np.array(list(values)).dtype
    return host


def check_optimas(host: Any, vocs: fields.VOCS, has_parts: bool) -> None:
    """Refuse a `host` that would drop an input or an output."""
    carried = {each.name for each in (*host.varying_parameters, *host.analyzed_parameters)}
    if lost := [name for name in (*vocs.variables, *vocs.constraints) if name not in carried]:
        raise InputError(
            f"optimas would drop {', '.join(lost)}: it passes on no constraints, and of discrete "
            "variables only ranges of whole numbers. Use fle_asktell.gest.for_optimas(generator) "
            "in place of ExternalGenerator"
        )
    if has_parts and carried.isdisjoint(_part_names(vocs)):
        name = vocs.objective_names[0]
        raise InputError(
            "optimas keeps one number as the objective, but combine needs the parts. Give the "
            "objective their number, as in MinimizeObjective(dtype=(float, (12,))), use "
            f"fle_asktell.gest.for_optimas(generator), and store them as {name}_0, {name}_1, ..."
        )


def _part_names(vocs: fields.VOCS) -> list[str]:
    """As many as the objective's `dtype` says. That is a type with a shape, or only a shape."""
    ((name, goal),) = vocs.objectives.items()
    if not isinstance(goal.dtype, tuple):
        return []
    shape = goal.dtype[1] if isinstance(goal.dtype[0], type | str) else goal.dtype
    return [f"{name}_{index}" for index in range(np.prod(shape, dtype=int))]


def _is_text(variable: fields.BaseVariable) -> bool:
    return any(isinstance(value, str) for value in getattr(variable, "values", ()))


def _as_range(variable: fields.BaseVariable) -> fields.BaseVariable:
    """A range that holds its values. optimas only records it, and refuses an empty one."""
    if not isinstance(variable, fields.DiscreteVariable):
        return variable
    numbers = range(len(variable.values)) if _is_text(variable) else variable.values
    low, high = min(numbers), max(numbers)
    return fields.ContinuousVariable(domain=[low, high if high > low else low + abs(low) + 1])


def _changed(vocs: fields.VOCS, variables: Row, observables: Row) -> fields.VOCS:
    """With other variables, and more observables."""
    changed = vocs.model_copy()
    changed.variables, changed.observables = variables, {**observables, **vocs.observables}
    return changed
