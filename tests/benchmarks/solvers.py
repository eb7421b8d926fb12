"""The registry of solvers."""

import functools
import importlib.metadata
import importlib.util

import attrs

from . import canaries, peers, powell
from .recorder import Answer, Solve, Task
from .suites import SUITES

PACKAGE = "fle_asktell"
BASELINE = "cobyqa"
RELEASE = "release"
_WIDE = ("wide", "noisy-wide")
_NEW = (*_WIDE, "edge")
_TOO_LARGE = ("awkward", *_WIDE)


@attrs.frozen
class Solver:
    """`module` is what the solver imports, and `distribution` what pip calls it, if a peer.

    `only` names the suites of a solver that is there for some comparisons alone.
    """

    solve: Solve | None  # None for one that has kept runs only.
    module: str
    distribution: str | None = None
    only: tuple[str, ...] = ()
    once_on: tuple[str, ...] = ()  # Suites on which one seed has to do.
    not_on: tuple[str, ...] = ()  # Suites that would take it hours.

    @property
    def ours(self) -> bool:
        return self.module == PACKAGE

    @functools.cached_property
    def version(self) -> str | None:
        """What a stored run must match to be current. None if the solver is not installed."""
        if self.solve is None or importlib.util.find_spec(self.module) is None:
            return None
        if self.solve is peers.pdfo:
            return powell.version()
        if self.ours:
            return canaries.digest(self.solve)
        return importlib.metadata.version(self.distribution)

    def seeds(self, count: int, suite: str) -> range:
        """The peers run once each, because they take most of the time."""
        return range(count if self.ours and suite not in self.once_on else 1)

    def runs_on(self, suite: str) -> bool:
        return suite in (self.only or [suite]) and suite not in self.not_on


def answer_of(result) -> Answer:
    estimated_x = None if result.estimate is None else result.estimate.x
    return Answer(result.x, bool(result.success), result.status.name.lower(), estimated_x)


def preset(name: str, **options: float) -> Solve:
    """One of our presets, with these fields of `Options`. It gets no hint of noise or scale."""

    def solve(task: Task) -> Answer:
        import fle_asktell as fle

        result = fle.minimize(
            task.objective,
            task.start,
            bounds=task.region.bounds,
            constraints=task.region.constraints,
            max_evaluations=task.budget,
            preset=name,
            rng=task.seed,
            **({"options": fle.Options(**options)} if options else {}),
        )
        return answer_of(result)

    return solve


SOLVERS = {
    "auto": Solver(preset("auto"), PACKAGE, once_on=_WIDE),
    RELEASE: Solver(None, PACKAGE, not_on=_NEW),
    "paper": Solver(preset("paper"), PACKAGE, once_on=tuple(SUITES), not_on=_NEW),
    "full-eval": Solver(preset("full-eval"), PACKAGE, once_on=tuple(SUITES), not_on=_NEW),
    "low-eval": Solver(preset("low-eval"), PACKAGE, once_on=tuple(SUITES), not_on=_NEW),
    "paper-printed": Solver(
        preset("paper", switch_slope=1, switch_cap=1e300),
        PACKAGE,
        only=("smooth",),
        once_on=("smooth",),
    ),
    "cobyqa": Solver(peers.cobyqa, "scipy.optimize", "scipy", not_on=_TOO_LARGE),
    "cobyqa-default": Solver(peers.cobyqa_default, "scipy.optimize", "scipy", only=("smooth",)),
    "pdfo": Solver(peers.pdfo, "subprocess", only=("smooth", "noisy", *_WIDE)),
    "slsqp": Solver(peers.slsqp, "scipy.optimize", "scipy"),
    "nomad": Solver(peers.nomad, "PyNomad", "PyNomadBBO", not_on=_TOO_LARGE),
    "nomad-models": Solver(peers.nomad_with_models, "PyNomad", "PyNomadBBO", only=("noisy",)),
    "directsearch": Solver(peers.direct_search, "directsearch", "directsearch", not_on=_TOO_LARGE),
}
