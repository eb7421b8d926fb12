"""Run one solver on one problem, and watch everything that it asks for."""

import contextlib
import math
import signal
import time
import traceback
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from .problem import Array, Objective, Problem, Region
from .records import Ending, Run, scored


@attrs.frozen(eq=False)
class Task:
    """All that a solver is told."""

    objective: Objective
    start: Array
    region: Region
    budget: int
    seed: int
    may_fail: bool = False


@attrs.frozen(eq=False)
class Answer:
    x: Array
    success: bool
    status: str
    estimate: Array | None = None  # where a solver that allows for noise puts the minimum


Solve = Callable[[Task], Answer]
ValueTest = Callable[[float], bool]


class Interrupt(BaseException):
    """Ends a run. It is not an `Exception`, which a solver could take for a failed evaluation."""

    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class Recorder:
    """The objective as a solver sees it: logged, and limited in count and in time."""

    def __init__(
        self, problem: Problem, seed: int, seconds: float, is_enough: ValueTest | None = None
    ) -> None:
        self._is_enough = is_enough
        self._problem = problem
        self._observe = problem.observer(seed)
        self._limit = seconds
        self._log: list[tuple[float, float]] = []
        self._spent = 0.0
        self._since: float | None = time.process_time()  # None while the solver's clock is stopped

    def __call__(self, x: Array) -> float:
        if len(self._log) >= self._problem.budget:
            raise Interrupt(Ending.OVERRAN)
        self._spent, self._since = self.solver_seconds, None
        x = np.array(x, dtype=float)
        value, violation = self._judge(x)
        told = self._observe(x, value)
        # A point whose evaluation failed is of no use to the user, however good it is.
        self._log.append((math.nan if np.isnan(told).any() else value, violation))
        if self._is_enough and violation == 0 and self._is_enough(self._log[-1][0]):
            raise Interrupt(Ending.SOLVED)
        self._since = time.process_time()
        return told

    @property
    def solver_seconds(self) -> float:
        return self._spent + (0.0 if self._since is None else time.process_time() - self._since)

    def check_time(self, on_cut: Callable[[Run], None]) -> None:
        if self.solver_seconds > self._limit:
            on_cut(self.unfinished(Ending.CUT))
            raise Interrupt(Ending.CUT)

    def unfinished(self, ending: Ending, status: str = "") -> Run:
        values, violations = np.array(self._log).reshape(-1, 2).T.copy()
        budget, seconds = self._problem.budget, self.solver_seconds
        return Run.of(ending, status, budget, values, violations, solver_seconds=seconds)

    def finished(self, answer: Answer) -> Run:
        run, x = self.unfinished(Ending.RETURNED, answer.status), np.array(answer.x, dtype=float)
        if answer.estimate is not None:
            run = attrs.evolve(run, estimate_value=scored(*self._judge(answer.estimate)))
        value = scored(*self._judge(x))
        return attrs.evolve(run, claimed_success=answer.success, returned_x=x, returned_value=value)

    def _judge(self, x: Array) -> tuple[float, float]:
        return float(self._problem.objective(x)), self._problem.violation(x)


def record(
    solve: Solve,
    problem: Problem,
    seed: int,
    seconds: float | None = None,
    is_enough: ValueTest | None = None,
    on_cut: Callable[[Run], None] = lambda _run: None,
) -> Run:
    """With `is_enough`, the run ends at the first true value that passes it.

    `on_cut` gets a run that is out of time at once, since compiled code may be slow to leave.
    """
    seconds = seconds or problem.seconds
    recorder = Recorder(problem, seed, seconds, is_enough)
    start = problem.start.copy()
    task = Task(recorder, start, problem.region, problem.budget, seed, problem.may_fail)
    try:
        # A timer, because a solver can be stuck between two evaluations.
        with _repeatedly(lambda: recorder.check_time(on_cut), interval=seconds / 30):
            answer = solve(task)
        return recorder.finished(answer)
    except Interrupt as interrupt:
        return recorder.unfinished(interrupt.ending)
    except Exception:
        return recorder.unfinished(Ending.RAISED, traceback.format_exc().strip())


@contextlib.contextmanager
def _repeatedly(action: Callable[[], None], interval: float) -> Iterator[None]:
    quiet_until = -math.inf

    def tick(*_: object) -> None:
        # A tick inside the action, or just after it has raised, could skip the clean-up below.
        nonlocal quiet_until
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + 1
            action()
            quiet_until = -math.inf

    # Wall time: while a timer on processor time is set, Linux coarsens `process_time` to ticks.
    previous = signal.signal(signal.SIGALRM, tick)
    pending = signal.setitimer(signal.ITIMER_REAL, interval, interval)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *pending)
        signal.signal(signal.SIGALRM, previous)
