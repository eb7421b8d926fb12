"""The errors that a caller may want to catch."""

import contextlib
import importlib
from collections.abc import Iterator
from types import ModuleType

from fle_asktell.wording.messages import Message
from fle_asktell.wording.terms import Terms


class InputError(ValueError):
    """An argument cannot be used. The call that raised it changed nothing."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(str(arg) if isinstance(arg, Message) else arg for arg in args))
        self._message = next((arg for arg in args if isinstance(arg, Message)), None)

    @property
    def message(self) -> Message:
        """The text, with the variables, rows and settings that it mentions as data."""
        return self._message or Message((str(self),))


class InfeasibleError(InputError):
    """No point satisfies the bounds and constraints. The message names those in conflict."""


class UnknownRequestError(InputError):
    """`tell` was given a request or an id that this optimizer has not handed out."""


class ConflictingValueError(InputError):
    """`tell` was given a second, different value for one request."""


class JournalError(InputError):
    """A journal cannot be read, written or locked, or belongs to another run."""


class ReplayWarning(UserWarning):
    """A saved run could not be repeated exactly, and goes on from its evaluations instead."""


@contextlib.contextmanager
def at(place: object) -> Iterator[None]:
    """Put the place in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextlib.contextmanager
def in_terms_of(terms: Terms) -> Iterator[None]:
    """Give any complaint the caller's names."""
    try:
        yield
    except InputError as error:
        if (message := terms.reworded(error.message)) == error.message:
            raise
        raise type(error)(message) from None


def require(module: str, extra: str) -> ModuleType:
    """Import an optional `module`, or raise an error that says which `extra` brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This feature needs {module}, which cannot be imported ({error}). "
            f'In a clone of fle-asktell, run: pip install ".[{extra}]"',
            name=module,
        ) from error
