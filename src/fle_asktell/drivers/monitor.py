"""Show a run as it goes: the log, the progress bar, and the best value for an error's note."""

import logging
import math

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.drivers.usage import Usage
from fle_asktell.errors import require
from fle_asktell.optimizer import Optimizer, form_of
from fle_asktell.problem.values import Value
from fle_asktell.result import Request
from fle_asktell.wording.terms import Terms

log = logging.getLogger("fle_asktell")


class Monitor:
    """Keeps its own best value, since reading a result takes longer as the history grows."""

    def __init__(self, optimizer: Optimizer, usage: Usage, progress: bool) -> None:
        start, budget, self._usage = optimizer.result, optimizer.max_evaluations, usage
        self._optimizer, self._terms = optimizer, form_of(optimizer).terms
        self._x, self._fun = start.x, math.nan if start.violation else start.fun  # As told.
        self._bar = None
        if progress:
            tqdm = require("tqdm.auto", "progress").tqdm
            self._bar = tqdm(total=budget, initial=start.nfev, unit="eval")
        log.info("Running, with %d of %d evaluations made", start.nfev, budget)

    def see(self, request: Request, value: Value, reason: str | None) -> None:
        if value.failed:
            log.info(
                "Request %d (%s) failed: %s", request.id, request.purpose, reason or "no value"
            )
        else:
            if log.isEnabledFor(logging.DEBUG):
                told = form_of(self._optimizer).shown(value)
                log.debug("Request %d (%s) gave %s", request.id, request.purpose, told)
            if self._is_better(value):
                self._x, self._fun = request.x, self._terms.signed(value.fun)
        if self._bar is not None:
            news = f"best={self._fun:.8g}, {request.purpose}, {self._usage}"
            self._bar.set_postfix_str(news, refresh=False)
            self._bar.update()

    def best_so_far(self) -> str:
        if math.isnan(self._fun):
            within = " within the limits" if form_of(self._optimizer).limits else ""
            return f"No evaluation has succeeded{within} so far."
        return f"The best value so far is {self._fun!r}, at x = {show_point(self._x, self._terms)}."

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _is_better(self, value: Value) -> bool:
        is_no_lower = value.fun >= self._terms.signed(self._fun)
        if is_no_lower or value.outputs is None:
            return not is_no_lower
        best = self._optimizer.result  # It alone knows the tolerance of an equality.
        return best.fun == self._terms.signed(value.fun) and not best.violation


def show_point(x: Vector, terms: Terms) -> str:
    """With every digit, so that it can be pasted into a call. Only a long one is cut."""
    if terms.variables and len(x) <= 100:
        return repr(terms.params(x))
    return np.array2string(x, separator=", ", threshold=100, formatter={"all": lambda v: str(v)})
