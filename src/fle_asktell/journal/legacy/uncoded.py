"""What releases stored as text alone: the ends of runs up to 0.2.0, and failures up to 0.3.0.

The texts here are those of the releases. They stay as they are when a message changes.
"""

import re

from fle_asktell.journal.evaluations import Failure
from fle_asktell.result import Status, Stop
from fle_asktell.wording.messages import Message, Term

_CODES = {
    "No feasible step gains more than the noise": "converged in noise",
    "The limits leave no room": "no room",
    "Each value is from outside the amended region": "none left",
    "this preset cannot confirm": "kink or noise",
    "x is on a kink": "kink",
    "x is in a valley too narrow": "valley",
    "The objective jumps": "jump",
    "The objective is flat": "flat",
    "Many evaluations around x failed": "failures nearby",
    "Evaluations right beside x failed": "failures nearby",
    "seems to lie on the edge": "budget spent on an edge",
    "lies on the edge": "edge",
    "it could hide slopes": "hidden slopes",
    "Dozens of evaluations in a row failed": "outage",
    "too many orders of magnitude": "out of range",
    "no new point in floating point": "no new point",
    "floats are too coarse": "coarse floats",
    "x owes its value to luck": "lucky",
    "better than where the search had ended": "overtaken",
    "ended just outside the limits": "outside limits",
    "The budget is spent. Raise `max_evaluations` to go on": "budget spent outside limits",
}
_FAILURES = {
    "exit code": Failure.EXIT,
    "killed by signal": Failure.SIGNAL,
    "timed out": Failure.TIMEOUT,
    "printed more than": Failure.TOO_MUCH,
    "expected a finite number": Failure.UNREAD,
    "the pattern matches nothing": Failure.UNREAD,
}
_PHRASES = re.compile(
    "(minimum|a lower one|Lower or remove|fall without end|Raise `max_evaluations`)"
)


def coded(status: Status, message: Message) -> Stop:
    """The stop that a released message stood for. The plainest of a status has that as its code."""
    codes = (code for text, code in _CODES.items() if text in str(message))
    return Stop(next(codes, status.value), status, message)


def failure_in(reason: str, has_folder: bool) -> tuple[Failure, int]:
    """The code and the exit code that a released reason stood for."""
    is_ours = has_folder or "; std" in reason
    failures = (code for text, code in _FAILURES.items() if reason.startswith(text))
    exit_code = re.match(r"exit code (\d{1,9})", reason)
    failure = next(failures, Failure.UNREAD if is_ours else Failure.TOLD)
    return failure, int(exit_code[1]) if exit_code else 0


def unmarked_message(text: str) -> Message:
    """A message as release 0.1.0 stored it: text alone, with no mark on the phrases."""
    pieces = enumerate(_PHRASES.split(text))
    return Message(tuple(Term.phrase(piece) if index % 2 else piece for index, piece in pieces))
