"""The errors that a caller may want to catch."""


class InputError(ValueError):
    """An argument cannot be used. The call that raised it changed nothing."""


class InfeasibleError(InputError):
    """No point satisfies the bounds and constraints. The message names those in conflict."""


class UnknownRequestError(InputError):
    """`tell` was given a request or an id that this optimizer has not handed out."""


class ConflictingValueError(InputError):
    """`tell` was given a second, different value for one request."""


class ReplayError(InputError):
    """The method no longer asks for the points of a saved run, from request `id` on."""

    def __init__(self, id: int) -> None:
        super().__init__(id)
        self.id = id

    def __str__(self) -> str:
        return (
            f"The saved run cannot be repeated here: request {self.id} comes out differently. "
            "Load it with the same fle_asktell, NumPy, SciPy and BLAS that saved it."
        )
