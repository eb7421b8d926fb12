"""The analytic centre of a polyhedron: the point with the largest product of slacks."""

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import frozen
from scipy import linalg
from scipy.optimize import minimize_scalar

from fle_asktell.arrays import Indices, Matrix, Vector, norm, row_norms, unit_rows
from fle_asktell.geometry.frame import Faces, Frame
from fle_asktell.geometry.hull import Hull

_NEWTON_STEPS = 200
_MANY_VARIABLES = 100  # Up to here, a factorisation of all the normals takes no time.


def analytic_centre(normals: Matrix, slack: Vector) -> tuple[Vector, bool]:
    """That of `normals @ z <= slack`, by Newton's method from the interior point 0.

    If there is none, it returns False, and a direction in which the region has no end.
    """
    z = np.zeros(normals.shape[1])
    if np.linalg.matrix_rank(np.vstack([normals, z])) < len(z):
        return np.linalg.svd(np.vstack([normals, z]))[2][-1], False
    return _newton(normals, slack, partial(_dense_step, normals))


def centre_of(hull: Hull, frame: Frame, faces: Faces) -> tuple[Vector, bool]:
    """The same for the faces of a problem. With few rows, it factors only those."""
    if frame.dimension <= max(_MANY_VARIABLES, len(hull.problem.matrix)):
        return analytic_centre(faces.normals, faces.slack)
    levels = _Levels.of(hull, frame, faces)
    if (line := levels.line()) is not None:
        return line, False
    return _newton(faces.normals, faces.slack, levels.step)


def _newton(
    normals: Matrix, slack: Vector, step_at: Callable[[Vector], tuple[Vector, Vector]]
) -> tuple[Vector, bool]:
    """For any slacks, `step_at` gives the Newton step, and the share of each that it uses up."""
    z = np.zeros(normals.shape[1])
    for _ in range(_NEWTON_STEPS * bool(len(z))):
        step, shares = step_at(slack - normals @ z)
        if norm(shares) < 1e-7:
            return z + step, True
        if shares.max() <= 1e-12 * norm(shares):
            return step, False
        z = z + step * (1.0 if norm(shares) < 0.3 else _best_multiple(shares))
    return z, not len(z)


def _best_multiple(shares: Vector) -> float:
    """Of a step that uses up these `shares` of the slacks."""
    most = 1 / shares.max()
    found = minimize_scalar(lambda t: -np.log1p(-t * most * shares).sum(), bounds=(0, 1))
    return float(found.x * most)


def _dense_step(normals: Matrix, slack: Vector) -> tuple[Vector, Vector]:
    rates = normals / slack[:, None]
    lengths = row_norms(rates.T)
    step = -np.linalg.lstsq(rates / lengths, np.ones(len(rates)))[0] / lengths
    return step, rates @ step


@frozen(eq=False)
class _Levels:
    """Newton steps as changes of the levels, in which the Hessian is diagonal.

    A step is then a weighted projection onto the changes that `ties` maps to 0: those in which
    each row follows its variables. Changes of the variables are in the frame's units.
    """

    frame: Frame
    faces: Faces
    units: Vector
    ties: Matrix
    unbounded: Indices  # The variables with no face. They go wherever the ties need them.

    @classmethod
    def of(cls, hull: Hull, frame: Frame, faces: Faces) -> "_Levels":
        problem, n = hull.problem, hull.problem.n
        rows = np.union1d(hull.equalities, faces.levels[faces.levels >= n] - n)
        scaled = problem.matrix * frame.scale * ~problem.pinned[:n]
        ties = np.hstack([unit_rows(scaled), -np.eye(len(scaled))])[rows]
        unbounded = np.setdiff1d(np.flatnonzero(~problem.pinned[:n]), faces.levels)
        return cls(frame, faces, np.append(frame.scale, row_norms(scaled)), ties, unbounded)

    def line(self) -> Vector | None:
        """A direction that changes no level with a face, if there is one."""
        enough = self.unbounded[: len(self.ties) + 1]
        if not (ways := linalg.null_space(self.ties[:, enough])).size:
            return None
        changes = np.zeros(len(self.units))
        changes[enough] = ways[:, 0]
        return self._in_z(changes)

    def step(self, slack: Vector) -> tuple[Vector, Vector]:
        faces, count, loose = self.faces, len(self.units), self.ties[:, self.unbounded]
        rates = faces.sides * self.units[faces.levels] / (slack * faces.rates)
        curvatures = np.bincount(faces.levels, rates**2, count)
        widths = np.where(curvatures > 0, curvatures, np.inf) ** -0.5
        wanted = -widths * np.bincount(faces.levels, rates, count)
        binding = unit_rows(linalg.null_space(loose.T).T @ self.ties * widths).T
        changes = widths * (wanted - binding @ np.linalg.lstsq(binding, wanted)[0])
        changes[self.unbounded] = -np.linalg.lstsq(loose, self.ties @ changes)[0]
        step = self._in_z(changes)
        return step, faces.normals @ step / slack

    def _in_z(self, changes: Vector) -> Vector:
        scale = self.frame.scale
        step: Vector = self.frame.reduce(changes[None, : len(scale)] / scale)[0]
        return step
