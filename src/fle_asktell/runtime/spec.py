"""What a strategy decides about a descent: where it starts, what it minimises, and what it sees."""

import math
from collections.abc import Sequence
from typing import Self

from attrs import Factory, evolve, field, frozen

from fle_asktell.arrays import Vector
from fle_asktell.geometry.space import Space
from fle_asktell.models.merit import Merit
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Combine, Value, combined


@frozen(eq=False)
class Objective:
    """The number that a descent minimises: combine(weights * (parts - shifts)).

    With no weights it is the run's own.
    """

    combine: Combine | None
    weights: Vector | None = None
    shifts: Vector | float = 0.0

    def __call__(self, value: Value) -> Value:
        if self.weights is None or value.parts is None:
            return value
        parts = self.weights * (value.parts - self.shifts)
        return evolve(value, fun=combined(self.combine, parts), parts=parts)


@frozen(eq=False, kw_only=True)
class Spec:
    space: Space  # The descent starts at its origin.
    objective: Objective
    workers: int  # Its share of them.
    noise: float | None  # In the caller's unit, if it is known beforehand.
    known: Sequence[int] = ()  # Earlier evaluations that it is shown. The first is at its start.
    since: float = 0  # From this id on, it is also shown the nearby values of others' requests.
    value_unit: float = 1.0  # The steps see values divided by this.
    merit: Merit = field(default=Factory(lambda s: Merit(s.objective.combine), takes_self=True))
    # By this space a variable is judged to have run away.
    home: Space = field(default=Factory(lambda spec: spec.space, takes_self=True))
    marks_walls: bool = True  # Whether a value decades above the others counts as a failure.

    @classmethod
    def of(cls, plan: Plan, space: Space) -> Self:
        objective = Objective(plan.form.combine)
        return cls(space=space, objective=objective, workers=plan.batch_size, noise=plan.noise)

    @property
    def part_unit(self) -> float:
        is_squared = self.objective.combine == "squares"
        return math.sqrt(self.value_unit) if is_squared else self.value_unit

    def anew(self, space: Space, known: Sequence[int] = ()) -> Self:
        """For a descent that takes over nothing that this one has learnt."""
        merit = Merit(self.objective.combine)
        return evolve(self, space=space, home=space, known=known, value_unit=1.0, merit=merit)

    def about(self, space: Space, value_unit: float) -> Self:
        """For other units, with the same prices on the limits."""
        merit = self.merit.per(value_unit / self.value_unit)
        return evolve(self, space=space, value_unit=value_unit, merit=merit, known=())

    def for_samples(self, space: Space) -> Self:
        """For a strategy's own points. They are far apart, so a huge value may be a true one."""
        return evolve(self.about(space, 1.0), since=math.inf, marks_walls=False)
