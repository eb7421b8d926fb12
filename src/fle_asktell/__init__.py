"""Derivative-free optimization under bounds and linear constraints, with ask/tell.

The names below are the public interface. Everything in the submodules is private.
"""

from fle_asktell.drivers.serial import minimize, run
from fle_asktell.engine import search
from fle_asktell.errors import (
    ConflictingValueError,
    InfeasibleError,
    InputError,
    UnknownRequestError,
)
from fle_asktell.optimizer import Optimizer
from fle_asktell.options import Options
from fle_asktell.result import Batch, Estimate, History, Purpose, Request, Result, Status

__all__ = [
    "Batch",
    "ConflictingValueError",
    "Estimate",
    "History",
    "InfeasibleError",
    "InputError",
    "Optimizer",
    "Options",
    "Purpose",
    "Request",
    "Result",
    "Status",
    "UnknownRequestError",
    "minimize",
    "run",
    "search",
]
