"""Keep the workers busy until the run is over or a signal comes.

There is one thread, and a signal only sets a flag. So no signal can fall between starting a process
and noting it, or between reading a value and telling it.
"""

import contextlib
import signal
import time
from collections.abc import Iterator

from fle_asktell.cli.process import Process, end_all
from fle_asktell.cli.progress import Progress, say
from fle_asktell.cli.reading import Outcome
from fle_asktell.cli.simulator import Simulator
from fle_asktell.cli.study import Study
from fle_asktell.drivers.dispatcher import Dispatcher
from fle_asktell.errors import JournalError
from fle_asktell.result import Request

_SIGNALS = [each for each in signal.Signals if each.name in {"SIGINT", "SIGTERM", "SIGHUP"}]
_SIGNALLED = {code for each in _SIGNALS for code in (-each, 128 + each)}
_SHORTEST_NAP, _LONGEST_NAP = 0.001, 0.05
_SIGNAL_LAG = 0.5


class Runner:
    def __init__(self, study: Study, simulator: Simulator, workers: int, quiet: bool):
        self._study = study
        self._simulator = simulator
        self._dispatcher = Dispatcher(study.optimizer, workers, _advise)
        self._progress = Progress(study, self._dispatcher.usage, quiet)
        self._running: dict[int, Process] = {}
        self._signal: int | None = None

    def run(self) -> int | None:
        """Returns the signal that stopped the run, if one did."""
        with self._noting_signals():
            try:
                self._evaluate()
                self._collect()
            finally:
                end_all(self._running.values())
        if self._running and self._signal is None:
            say(f"Ended ids that took too long: {' '.join(map(str, self._running))}")
        return self._signal

    def _evaluate(self) -> None:
        nap = _SHORTEST_NAP
        while self._signal is None and not self._dispatcher.is_over:
            if requests := self._dispatcher.take(1):
                self._start(*requests)
                nap = _SHORTEST_NAP
            else:
                time.sleep(nap)
                nap = min(1.5 * nap, _LONGEST_NAP)
            self._collect()

    def _start(self, request: Request) -> None:
        arguments, folder = self._simulator.prepare(request.id, self._study.named(request.x))
        self._running[request.id] = Process(arguments, folder)

    def _collect(self) -> None:
        problem = self._simulator.problem
        for id, process in list(self._running.items()):
            if (outcome := process.outcome(problem)) is not None:
                is_cut_short = outcome.reason is not None and self._is_stopping(process)
                end_all([self._running.pop(id)])
                self._dispatcher.finish(id)
                if not is_cut_short:
                    self._tell(id, outcome)

    def _is_stopping(self, failed: Process) -> bool:
        """A scheduler signals every process of a job, and may reach the simulator before us."""
        if self._signal is None and failed.exit_code in _SIGNALLED:
            time.sleep(_SIGNAL_LAG)
        return self._signal is not None

    def _tell(self, id: int, outcome: Outcome) -> None:
        try:
            outcome = self._study.checked(outcome)
            self._study.tell(id, outcome)
        except JournalError as error:
            raise JournalError(f"{error}. Request {id} had the value {outcome}") from None
        self._progress.see(id, outcome)

    @contextlib.contextmanager
    def _noting_signals(self) -> Iterator[None]:
        def note(number: int, frame: object) -> None:
            self._signal = number

        with contextlib.ExitStack() as handlers:
            for each in _SIGNALS:
                if signal.getsignal(each) is not signal.SIG_IGN:  # As it is under nohup.
                    handlers.callback(signal.signal, each, signal.signal(each, note))
            yield


def _advise(idle: float) -> None:
    say(
        f"The workers have been idle {idle:.0%} of the time, since each batch waits for its "
        "slowest evaluation. To keep them busy in a new study, set lockstep = false."
    )
