"""How a step asks for values."""

import math
from collections.abc import Callable, Generator, Iterable
from functools import partial
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np
from attrs import evolve, frozen

from fle_asktell.arrays import EPS, Matrix, Vector
from fle_asktell.models.merit import Reading
from fle_asktell.result import Purpose


@frozen(eq=False)
class Point:
    """An evaluation. `z` is where it took place, which rounding may have moved."""

    z: Vector
    value: float  # Under limits, the merit by the weights of that moment.
    reading: Reading | None = None
    id: int | None = None  # In the table. None until a value has come in.

    @property
    def failed(self) -> bool:
        return math.isnan(self.value)

    @property
    def has_parts(self) -> bool:
        return self.reading is not None and self.reading.parts is not None

    def row(self, width: int) -> Vector:
        assert self.reading is not None
        return self.reading.row(width)

    def improves(self, other: "Point", required: float = 0.0) -> bool:
        """Whether this gains `required` on `other`. Rounding alone would give gains without end."""
        return other.value - self.value > max(required, 4 * EPS * abs(other.value))


Speculation: TypeAlias = Callable[[Vector], Iterable["Proposal"]]
AsynchronousStep: TypeAlias = Callable[[], "Step[None]"]  # It asks for one point at a time.


@frozen(eq=False)
class Proposal:
    """The `points` that a step needs now, and `speculative` ones for workers that would idle.

    The gate calls `speculative` with the first point as it was placed, and takes as many as fit.
    Their values go to the archive, and cost nothing if a step asks for the same point later. In an
    asynchronous run, a worker that is still free takes an `asynchronous` step of its own.

    With `choose`, the `points` are only counted. See `chosen`.
    """

    points: Matrix
    purpose: Purpose
    speculative: Speculation | None = None
    asynchronous: AsynchronousStep | None = None
    choose: Callable[[], Vector] | None = None


_Outcome = TypeVar("_Outcome")
Step: TypeAlias = Generator[Proposal, list[Point], _Outcome]


def evaluate_all(points: Matrix, purpose: Purpose) -> Step[list[Point]]:
    return (yield Proposal(points, purpose))


def evaluate(z: Vector, purpose: Purpose, speculative: Speculation | None = None) -> Step[Point]:
    (point,) = yield Proposal(z[None], purpose, speculative)
    return point


def chosen(choose: Callable[[], Vector], purpose: Purpose, count: int = 1) -> Step[list[Point]]:
    """Evaluate so many points, in the caller's variables, each chosen when a worker is free for it.

    Each is requested even if it is known, which makes a replicate. A replay does not call `choose`,
    and takes the point on record. So `choose` may be slow and need not repeat to the last bit, but
    it must change nothing, not even a random stream.
    """
    return (yield Proposal(np.empty((count, 0)), purpose, choose=choose))


def any_value() -> Step[None]:
    """In an asynchronous run: wait until one more value has come in, whichever it is."""
    yield Proposal(np.empty((0, 0)), Purpose.MODEL)


def alongside(step: Step[_Outcome], other: AsynchronousStep) -> Step[_Outcome]:
    """Run `step`, and offer the `other` to each worker that it leaves idle."""
    return _relayed(step, partial(evolve, asynchronous=other), lambda point: point)


def noting(step: Step[_Outcome], note: Callable[[Vector], None]) -> Step[_Outcome]:
    """Run `step`, and `note` each point that it or its asynchronous steps need."""

    def outward(proposal: Proposal) -> Proposal:
        for z in proposal.points:
            note(z)
        other = proposal.asynchronous
        return evolve(proposal, asynchronous=other and (lambda: noting(other(), note)))

    return _relayed(step, outward, lambda point: point)


def seen_as(step: Step[_Outcome], view: Callable[[Point], Point]) -> Step[_Outcome]:
    """Run `step` on other values than the real ones."""
    return _relayed(step, lambda proposal: proposal, view)


def interrupted(step: Step[_Outcome], before: Callable[[Proposal], Step[None]]) -> Step[_Outcome]:
    """Run `step`, and let another take its turn `before` each proposal."""
    return _relayed(step, lambda proposal: proposal, lambda point: point, before)


def _relayed(
    step: Step[_Outcome],
    outward: Callable[[Proposal], Proposal],
    inward: Callable[[Point], Point],
    before: Callable[[Proposal], Step[None]] | None = None,
) -> Step[_Outcome]:
    answers: Any = None
    while True:
        try:
            proposal = step.send(answers)
        except StopIteration as end:
            outcome: _Outcome = end.value
            return outcome
        if before:
            yield from before(proposal)
        answers = list(map(inward, (yield outward(proposal))))


def first_accepted(
    points: Iterable[Vector], purpose: Purpose, accepts: Callable[[Point], bool], workers: int
) -> Step[Point | None]:
    """Evaluate `workers` points at a time until some are accepted, and return the best of those."""
    remaining = iter(points)
    while chunk := list(islice(remaining, workers)):
        trials = yield from evaluate_all(np.array(chunk), purpose)
        if accepted := list(filter(accepts, trials)):
            return min(accepted, key=lambda point: point.value)
    return None


def together(steps: Iterable[Step[_Outcome]]) -> Step[list[_Outcome]]:
    """Run independent steps side by side, so that their points share batches."""
    running = dict(enumerate(steps))
    answers: dict[int, Any] = dict.fromkeys(running)
    outcomes: dict[int, _Outcome] = {}
    while True:
        proposals = {}
        for index, answer in answers.items():
            try:
                proposals[index] = running[index].send(answer)
            except StopIteration as end:
                outcomes[index] = end.value
        if not proposals:
            return [outcomes[index] for index in running]
        purpose = next(iter(proposals.values())).purpose
        rows = np.concatenate([proposal.points for proposal in proposals.values()])
        points = iter((yield Proposal(rows, purpose)))
        answers = {i: list(islice(points, len(asked.points))) for i, asked in proposals.items()}
