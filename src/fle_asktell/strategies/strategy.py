"""What every strategy is, and the moves that they share."""

import math
from abc import ABC, abstractmethod

from attrs import evolve

from fle_asktell.geometry.space import Space
from fle_asktell.local.result import LocalResult
from fle_asktell.local.search import LocalSearch
from fle_asktell.local.spaces import about
from fle_asktell.record.stops import LOCAL_ENDS, OVERTAKEN
from fle_asktell.result import Status, Stop
from fle_asktell.runtime.ledger import Waiting
from fle_asktell.runtime.serving import Task
from fle_asktell.runtime.spec import Spec
from fle_asktell.strategies.context import Context
from fle_asktell.strategies.minima import Minima
from fle_asktell.strategies.refit.policy import Refits


class Strategy(ABC):
    """Decides where local searches start and how long each runs. It never chooses the answer.

    That is the first of `record.order.Order`, and `answer.assembly` takes all else that a result
    says of it from the one among the `contenders` that has ended there.
    """

    def __init__(self, context: Context) -> None:
        self.context, plan = context, context.plan
        self.spec = Spec.of(plan, context.home)  # What its searches have in common.
        self.minima = Minima(context.home)
        is_fit = plan.form.combine == "squares" and plan.preset == "auto"
        self.refits = Refits(context) if is_fit else None

    @abstractmethod
    def run(self) -> Waiting[Stop]:
        """Search until there is no more to do, and say why."""

    @property
    def contenders(self) -> list[LocalSearch]:
        """By rank. One that has ended at the minimum of a better one is left out."""
        own = (each for each in self.context.searches if each not in self.minima.absorbed)
        return sorted(own, key=lambda search: search.result.rank)

    @property
    def floor(self) -> float:
        """The value below which a point is really better than where all searches have ended."""
        return min((search.floor for search in self.context.searches), default=math.inf)

    def first(self) -> LocalSearch:
        """From the best known point, or else from the start."""
        return self._from_best(self.context.home) or self.context.spawn(self.spec)

    def finish(self, search: LocalSearch) -> Task[LocalResult]:
        yield from search.finish()
        if self.refits:
            yield from self.refits.review(search, self.contenders[0])
        return search.result

    def may_go_on(self, last: LocalResult) -> bool:
        """Whether another start may do better, after a search that has ended so."""
        has_room = self.context.home.region.dimension > 0
        return has_room and self.context.has_budget and last.stop.status in LOCAL_ENDS

    def follow_up(self, last: LocalResult) -> LocalSearch | None:
        """The search that is owed after the `last`: of a fit in doubt, or from a better point."""
        if not self.may_go_on(last):
            return None
        surveyed = self.context.searches[0].surveyed
        if space := self.refits and self.refits.next_space(surveyed):
            return self.from_start(space)
        return self._from_best(surveyed) if self._is_overtaken() else None

    def from_start(self, space: Space) -> LocalSearch:
        """From another start, with the unit of value and the prices that the first has found."""
        first = self.context.searches[0].learnt
        spec = first.about(space, first.value_unit)
        return self.context.spawn(evolve(spec, since=self.context.requested))

    def verdict(self) -> Stop:
        """The stop of the best search, unless some point is better than that."""
        best = self.contenders[0]
        stop, share = best.result.stop, best.result.tolerance_share
        if self._is_overtaken() and stop.status in LOCAL_ENDS:
            return OVERTAKEN
        stop = evolve(stop, tolerance_share=share) if stop.status is Status.CONVERGED else stop
        return self.accounted(self.refits.accounted(stop, best) if self.refits else stop)

    def accounted(self, stop: Stop) -> Stop:
        """With what the strategy itself has to say."""
        return stop

    def _is_overtaken(self) -> bool:
        """Whether some point is lower than all searches.

        It may have come back too late for its own. Or it was left, for one that broke the limits or
        for a return to the start.
        """
        return self.context.order().lowest < self.floor

    def _from_best(self, space: Space) -> LocalSearch | None:
        """From the best feasible point, if there is one, and knowing of all the others."""
        order = self.context.order()
        if not (ids := order.ids_within(space.admits)):
            return None
        x = order.history.x[order.history.id == ids[0]][0]
        return self.context.spawn(self.spec.anew(about(self.context.plan, space, x), ids))
