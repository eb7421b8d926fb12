"""A line for each value of a run."""

from datetime import timedelta

from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.text import say
from fle_asktell.drivers.usage import Usage
from fle_asktell.problem.times import shown, time_left
from fle_asktell.wording.messages import brief


class Progress:
    def __init__(self, study: Study, usage: Usage, workers: int, quiet: bool) -> None:
        self._study, self._usage, self._workers, self._quiet = study, usage, workers, quiet
        if (count := study.optimizer.result.nfev) and not quiet:
            say(f"Resuming after {count} evaluations.")

    def see(self, id: int, outcome: Outcome) -> None:
        if self._quiet:
            return
        study, result = self._study, self._study.optimizer.result
        news = f"failed: {brief(outcome.reason or '')}"
        if not outcome.reason:
            best = "none within the limits" if result.violation else f"{result.fun:.10g}"
            outputs = "".join(f"{name}={level:.6g} " for name, level in outcome.outputs.items())
            news = f"{study.terms.signed(study.value_of(outcome).fun):<17.10g} {outputs}best {best}"
        elapsed = timedelta(seconds=round(self._usage.elapsed))
        count = f"{result.nfev}/{study.optimizer.max_evaluations}"
        left = study.plan.max_evaluations - result.nfev
        more = time_left(study.live.evaluations.durations, left, self._workers)
        ahead = f"  up to {shown(more)} more" if more and more >= 60 else ""
        say(f"[{count}] id {id}: {news}  ({elapsed}, {self._usage}){ahead}")
