"""Show a run as it goes: the log, the progress bar, and the best value for an error's note."""

import logging
import math

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.drivers.usage import Usage
from fle_asktell.errors import require
from fle_asktell.optimizer import Optimizer, live_run_of
from fle_asktell.problem.values import Value
from fle_asktell.record.order import Order
from fle_asktell.record.stops import RUNNING
from fle_asktell.result import Purpose, Request
from fle_asktell.wording.terms import Terms

log = logging.getLogger("fle_asktell")


class Monitor:
    """Takes the best value from the record alone, since an error may have left the search dead."""

    def __init__(self, optimizer: Optimizer, usage: Usage, progress: bool) -> None:
        self._run, self._usage = live_run_of(optimizer).run, usage
        made, budget = len(self._run.table.told), optimizer.max_evaluations
        self._bar, self._purpose = None, Purpose.START
        if progress:
            tqdm = require("tqdm.auto", "progress").tqdm
            self._bar = tqdm(total=budget, initial=made, unit="eval")
        log.info("Running, with %d of %d evaluations made", made, budget)

    def see(self, request: Request, value: Value, reason: str | None) -> None:
        id, self._purpose = request.id, request.purpose
        if value.failed:
            log.info("Request %d (%s) failed: %s", id, self._purpose, reason or "no value")
        elif log.isEnabledFor(logging.DEBUG):
            log.debug(
                "Request %d (%s) gave %s", id, self._purpose, self._run.table.form.shown(value)
            )
        if self._bar is not None and self._bar.update():  # Only when it is drawn, for the cost.
            self._bar.set_postfix_str(self._news())

    def best_so_far(self) -> str:
        (x, fun), form = self._best(), self._run.table.form
        if x is None:
            return f"No evaluation has succeeded{' within the limits' * bool(form.limits)} so far."
        return f"The best value so far is {fun!r}, at x = {show_point(x, form.terms)}."

    def close(self) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(self._news(), refresh=False)
            self._bar.close()

    def _news(self) -> str:
        return f"best={self._best()[1]:.8g}, {self._purpose}, {self._usage}"

    def _best(self) -> tuple[Vector | None, float]:
        """The first point of the order and its value, if that meets the limits."""
        table = self._run.table
        with np.errstate(all="ignore"):
            order = Order.of(table, table.ids, self._run.end or RUNNING)
        if (row := order.best) is None or order.violations[row]:
            return None, math.nan
        return order.history.x[row], table.form.terms.signed(float(order.history.fun[row]))


def show_point(x: Vector, terms: Terms) -> str:
    """With every digit, so that it can be pasted into a call. Only a long one is cut."""
    if terms.variables and len(x) <= 100:
        return repr(terms.params(x))
    return np.array2string(x, separator=", ", threshold=100, formatter={"all": lambda v: str(v)})
