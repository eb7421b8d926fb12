"""Keep the workers busy until the run is over or a signal comes.

There is one thread, and a signal only sets a flag. So no signal can fall between starting a process
and noting it, or between reading a value and telling it.
"""

import contextlib
import signal
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np
from attrs import frozen

from fle_asktell.cli.commands.consistency import unlike
from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.output.progress import Progress
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.outage import CHECKS, Watch
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.program.process import Process, end_all
from fle_asktell.cli.program.simulator import NoInput, Simulator
from fle_asktell.cli.text import listed, say
from fle_asktell.drivers.dispatcher import Dispatcher
from fle_asktell.errors import InputError
from fle_asktell.journal.evaluations import Failure, Span
from fle_asktell.result import Purpose, Request

_SIGNALS = [each for each in signal.Signals if each.name in {"SIGINT", "SIGTERM", "SIGHUP"}]
_SIGNALLED = {code for each in _SIGNALS for code in (-each, 128 + each)}
_SHORTEST_NAP, _LONGEST_NAP = 0.001, 0.05
_SIGNAL_LAG = 0.5
_FIRST_ADVICE = (
    "The command try shows more. If the program lacks a file in its own folder, list that under "
    "copy. If the points are at fault, add --keep-going"
)


@frozen
class Ending:
    signal: int | None
    fault: str | None  # What showed that the program is broken, or unlike what it was.
    is_out_of_time: bool


class Runner:
    """Nothing runs beyond the `deadline`, which is on the monotonic clock."""

    def __init__(
        self,
        study: Study,
        simulator: Simulator,
        workers: int,
        deadline: float,
        quiet: bool,
        keep_going: bool,
    ) -> None:
        self._deadline, self._is_out_of_time = deadline, False
        self._study, self._simulator, self._keep_going = study, simulator, keep_going
        self._dispatcher = Dispatcher(study.optimizer, workers, _advise)
        self._progress = Progress(study, self._dispatcher.usage, workers, quiet)
        self._running: dict[int, Process] = {}
        self._signal: int | None = None
        self._watch, self._good = Watch(), _latest_success(study)
        self._points: dict[int, Request] = {}
        self._accompanied: set[int] = set()  # The ids that have run beside another.
        self._objection: str | None = None  # To any further evaluation.
        self._nap = _SHORTEST_NAP

    def run(self) -> Ending:
        with self._noting_signals():
            try:
                outage = self._evaluate()
                self._collect()
                outage = outage and self._take_back(outage)
            finally:
                end_all(self._running.values())
        if self._running and self._signal is None:
            say(f"Ended ids that took too long: {listed(list(self._running))}")
        is_out_of_time = self._is_out_of_time and not self._study.optimizer.done
        return Ending(self._signal, self._objection or outage, is_out_of_time)

    @property
    def _may_go_on(self) -> bool:
        """Whether to go on. Also notes when the deadline has overtaken a program."""
        if self._running and time.monotonic() > self._deadline:
            self._is_out_of_time = True
            return False
        return self._signal is None

    @property
    def _has_time(self) -> bool:
        """For an evaluation as long as the longest of the latest ones, and a tenth more."""
        recent = islice(reversed(self._study.live.evaluations.spans.values()), 20)
        longest = min(
            1.1 * max((span.seconds for span in recent), default=0.0),
            self._simulator.problem.timeout,
        )
        return time.monotonic() + longest < self._deadline

    def _evaluate(self) -> str | None:
        while self._may_go_on:
            if self._objection or not self._has_time:
                self._is_out_of_time = not self._objection
                self._wait_for_all()
                break
            is_over = self._dispatcher.is_over
            if not self._keep_going and (outage := self._find_outage(is_over)):
                return outage
            if is_over:
                break
            if self._signal is None and (requests := self._dispatcher.take(1)):
                self._start(*requests)
                self._collect()
            else:
                self._wait()
        return None

    def _find_outage(self, is_over: bool) -> str | None:
        """Nothing new is started meanwhile, and what is running may finish."""
        watch = self._watch
        if self._good is None and watch.all_fail_alike:
            self._drain()
            if self._good is None:
                reason = watch.suspects[-1].outcome.reason
                return f"every evaluation failed, the last with: {reason}. {_FIRST_ADVICE}"
        if self._good is None or not watch.wants_check(is_over):
            return None
        good = self._good
        say(f"After {watch.in_a_row} failures in a row, id {good.id} runs again as a check.")
        for _ in range(CHECKS):
            if not (reason := self._check(good)):
                watch.clear()
                return None
        self._drain()
        return f"the program is broken. Id {good.id} worked before, and now fails with: {reason}"

    def _check(self, good: Request) -> str | None:
        """Why it fails now, if it does."""
        if self._signal is not None:
            return "a signal"
        point = self._study.terms.params(good.x)
        process = Process(self._simulator.prepare(good.id, point, "check"))
        try:
            while (outcome := process.outcome(self._simulator.problem)) is None:
                if self._signal is not None or time.monotonic() > self._deadline:
                    return "a signal, or the end of max_time"
                self._simulator.check_unharmed(may_rest=True)
                self._wait()
        finally:
            end_all([process])
        reason = self._study.checked(outcome).reason
        return reason and f"{reason} (see {process.launch.folder})"

    def _take_back(self, outage: str) -> str:
        ids = sorted(each.id for each in self._watch.suspects)
        self._study.optimizer.retry(ids)
        return f"{outage}. Pending again: {listed(ids)}. Once that is mended, run again"

    def _drain(self) -> None:
        if self._running:
            say(f"The program may be broken. Waiting for ids: {listed(list(self._running))}")
        self._wait_for_all()

    def _wait_for_all(self) -> None:
        while self._running and self._may_go_on:
            self._wait()

    def _wait(self) -> None:
        time.sleep(self._nap)
        self._nap = min(1.5 * self._nap, _LONGEST_NAP)
        self._collect()

    def _start(self, request: Request) -> None:
        if edit := self._simulator.edit():
            self._objection = edit
            return
        try:
            launch = self._simulator.prepare(request.id, request.params)
        except NoInput as error:
            self._dispatcher.finish(request.id)
            self._tell(request, Outcome.failed(Failure.NO_INPUT, str(error)), None)
            return
        except InputError:
            self._wait_for_all()  # Their values must not be lost.
            raise
        self._study.note_folder(request.id, launch.folder)
        self._accompanied |= {request.id, *self._running} if self._running else set()
        self._running[request.id], self._points[request.id] = Process(launch), request
        self._nap = _SHORTEST_NAP

    def _collect(self) -> None:
        simulator = self._simulator
        for id, process in list(self._running.items()):
            outcome = process.outcome(simulator.problem)
            simulator.check_unharmed(may_rest=outcome is None)
            if outcome is not None:
                is_cut_short = outcome.reason is not None and self._is_stopping(process)
                end_all([self._running.pop(id)])
                self._dispatcher.finish(id)
                if not is_cut_short:
                    self._finish(id, outcome, process)

    def _finish(self, id: int, outcome: Outcome, process: Process) -> None:
        simulator = self._simulator
        if id in self._accompanied and (clash := simulator.decks.written_since(process.stamp)):
            self._objection = self._objection or f"{clash}. Their points are pending"
        else:
            printed = self._study.live.evaluations.printed
            outcome = simulator.finished(outcome, process.launch.folder, printed)
            self._tell(self._points.pop(id), outcome, process)

    def _is_stopping(self, failed: Process) -> bool:
        """A scheduler signals every process of a job, and may reach the simulator before us."""
        if self._signal is None and failed.exit_code in _SIGNALLED:
            time.sleep(_SIGNAL_LAG)
        return self._signal is not None

    def _tell(self, request: Request, outcome: Outcome, process: Process | None) -> None:
        id = request.id
        span = Span(process.seconds, time.time()) if process else None
        outcome = self._study.tell(id, outcome, span)
        self._progress.see(id, outcome)
        if outcome.failure is Failure.UNLIKE:
            self._objection = self._objection or unlike(id, outcome.reason)
        elif process and not outcome.reason:
            self._good = request
            self._watch.see_success(process.began)
        else:
            self._watch.see_failure(id, outcome, _breaks_a_limit(outcome, self._simulator.problem))

    @contextlib.contextmanager
    def _noting_signals(self) -> Iterator[None]:
        def note(number: int, frame: object) -> None:
            self._signal = number

        with contextlib.ExitStack() as handlers:
            for each in _SIGNALS:
                if signal.getsignal(each) is not signal.SIG_IGN:  # As it is under nohup.
                    handlers.callback(signal.signal, each, signal.signal(each, note))
            yield


def _latest_success(study: Study) -> Request | None:
    """Not a point of `history`, which this program may never have run."""
    history = study.optimizer.result.history
    rows = np.flatnonzero((history.id >= 0) & ~history.failed)[::-1]
    own = (Request(int(history.id[row]), history.x[row], Purpose.KNOWN) for row in rows)
    return next((request for request in own if study.live.engine.admits(request.x)), None)


def _breaks_a_limit(outcome: Outcome, problem: ProblemFile) -> bool:
    levels = ((each, outcome.outputs.get(each.name)) for each in problem.outputs)
    return any(level is not None and not to.lower <= level <= to.upper for to, level in levels)


def _advise(idle: float) -> None:
    say(
        f"The workers have been idle {idle:.0%} of the time, since each batch waits for its "
        "slowest evaluation. To keep them busy in a new study, set lockstep = false."
    )
