"""The errors that a caller may want to catch."""


class InputError(ValueError):
    """An argument cannot be used. The call that raised it changed nothing."""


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
