"""The plain run: one local search to its end."""

from fle_asktell.local.result import LocalResult
from fle_asktell.local.search import LocalSearch
from fle_asktell.record.stops import ABANDONED, LOCAL_ENDS
from fle_asktell.result import Stop
from fle_asktell.runtime.ledger import Waiting
from fle_asktell.runtime.serving import Task
from fle_asktell.strategies.strategy import Strategy


class Single(Strategy):
    def run(self) -> Waiting[Stop]:
        yield from self.context.serve([self.descend(self.first())])
        return self.verdict()

    def descend(self, search: LocalSearch) -> Task[LocalResult]:
        """Take it to its end, and then each search that is owed. Returns where the last ends."""
        while True:
            if self.refits:
                yield from self.refits.watch(search)
            result = yield from self.finish(search)
            if result.stop.status in LOCAL_ENDS and result.stop != ABANDONED:
                self.minima.enter(search, self.minima.beside(search), is_settled=True)
            if (following := self.follow_up(result)) is None:
                return result
            search = following
