"""All that can happen to a run. `record.run.Run.apply` says what each event does."""

from collections.abc import Sequence
from typing import TypeAlias

from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Value
from fle_asktell.result import Estimate, Request, Sensitivity, Stop


@frozen
class Listing:
    """A minimum, as a result or a journal needs it."""

    id: int  # Of its best evaluation.
    is_confirmed: bool


@frozen(eq=False)
class Findings:
    """What only the search knows. Events carry it, so that a report needs no replay."""

    estimate: Estimate | None = None
    minima: tuple[Listing, ...] = ()
    sensitivity: Sensitivity | None = None  # Once the run has ended.


@frozen(eq=False)
class Asked:
    """The next requests were handed out."""

    requests: Sequence[Request]
    findings: Findings | None = None


@frozen(eq=False)
class Told:
    """A request got its value, or a failure got its reason."""

    id: int
    value: Value
    reason: str | None = None


@frozen(eq=False)
class Added:
    """An evaluation that nobody asked for. The search sees it only once it begins anew."""

    x: Vector
    value: Value
    reason: str | None
    redirects: bool  # Whether it does so at once.


@frozen(eq=False)
class Replaced:
    """These values take the place of the earlier ones."""

    tells: tuple[Told, ...]


@frozen
class Retried:
    """These requests have no value again."""

    ids: tuple[int, ...]


@frozen(eq=False)
class Amended:
    """The run keeps its evaluations under another plan."""

    plan: Plan


@frozen
class Rebudgeted:
    max_evaluations: int


@frozen
class Diverged:
    """The search could not be replayed, so it begins anew."""


@frozen(eq=False)
class Ended:
    stop: Stop | None  # None if this release does not know it.
    findings: Findings


Event: TypeAlias = (
    Asked | Told | Added | Replaced | Retried | Amended | Rebudgeted | Diverged | Ended
)
