"""Derivative-free optimization under bounds and linear constraints, with ask/tell.

The names below are the public interface. Of the submodules, only `gest` is public.
"""

from fle_asktell.drivers.asynchronous import minimize_async, run_async
from fle_asktell.drivers.blocking import minimize, run
from fle_asktell.drivers.scipy_method import scipy_method
from fle_asktell.engine.search import search
from fle_asktell.errors import (
    ConflictingValueError,
    InfeasibleError,
    InputError,
    JournalError,
    ReplayWarning,
    UnknownRequestError,
)
from fle_asktell.journal.legacy.pickles import answer_to_old_names as _answer_to_old_names
from fle_asktell.optimizer import Optimizer
from fle_asktell.problem.options import Options
from fle_asktell.reporting.page import report
from fle_asktell.reporting.plotting import plot
from fle_asktell.result import Batch, Estimate, History, Purpose, Request, Result, Status

__version__ = "0.3.0"

__all__ = [
    "Batch",
    "ConflictingValueError",
    "Estimate",
    "History",
    "InfeasibleError",
    "InputError",
    "JournalError",
    "Optimizer",
    "Options",
    "Purpose",
    "ReplayWarning",
    "Request",
    "Result",
    "Status",
    "UnknownRequestError",
    "minimize",
    "minimize_async",
    "plot",
    "report",
    "run",
    "run_async",
    "scipy_method",
    "search",
]

_answer_to_old_names()
