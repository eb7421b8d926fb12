"""The registry of solvers."""

import functools
import hashlib
import importlib.metadata
import importlib.util
from pathlib import Path

import attrs

from . import peers
from .recorder import Answer, Solve, Task

PACKAGE = "fle_asktell"
PRESETS = ("auto", "paper", "full-eval", "low-eval")
BASELINE = "cobyqa"


@attrs.frozen
class Solver:
    """`module` is what the solver imports, and `distribution` what pip calls it, if a peer."""

    solve: Solve
    module: str
    distribution: str | None = None
    seeded: bool = False

    @property
    def version(self) -> str | None:
        """What a stored run must match to be current. None if the solver is not installed."""
        return _installed_version(self.module, self.distribution)


def _preset(name: str, task: Task) -> Answer:
    import fle_asktell

    result = fle_asktell.minimize(
        task.objective,
        task.start,
        bounds=task.region.bounds,
        constraints=task.region.constraints,
        max_evaluations=task.budget,
        preset=name,
        rng=task.seed,
    )
    return Answer(result.x, bool(result.success), result.status.name.lower())


@functools.cache
def _installed_version(module: str, distribution: str | None) -> str | None:
    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None:
        return None
    if distribution:
        return importlib.metadata.version(distribution)
    return fingerprint(Path(spec.origin).parent)


def fingerprint(folder: Path) -> str:
    """A digest of the source, since our version number does not change with every edit."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]


SOLVERS = {
    **{name: Solver(functools.partial(_preset, name), PACKAGE, seeded=True) for name in PRESETS},
    "cobyqa": Solver(peers.cobyqa, "scipy.optimize", "scipy"),
    "slsqp": Solver(peers.slsqp, "scipy.optimize", "scipy"),
    "cobyqa-default": Solver(peers.cobyqa_default, "scipy.optimize", "scipy"),
    "nomad": Solver(peers.nomad, "PyNomad", "PyNomadBBO"),
    "directsearch": Solver(peers.direct_search, "directsearch", "directsearch"),
}
