"""The one place that chooses the strategy of a run."""

from fle_asktell.errors import InputError
from fle_asktell.strategies.context import Context
from fle_asktell.strategies.explore.strategy import Explore
from fle_asktell.strategies.restarts import Restarts
from fle_asktell.strategies.single import Single
from fle_asktell.strategies.strategy import Strategy


def strategy_for(context: Context) -> Strategy:
    plan, has_room = context.plan, context.home.region.dimension > 0
    if plan.explore and plan.restarts:
        raise InputError("Give explore or restarts, not both: explore makes its own new starts")
    if plan.explore and has_room:
        return Explore(context)
    return Restarts(context) if plan.restarts and has_room else Single(context)
