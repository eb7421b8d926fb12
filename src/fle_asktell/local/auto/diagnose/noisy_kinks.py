"""Look for a kink that the model was not told of, where a noisy run would claim a minimum.

A smooth model takes its walls for a parabola, and the noise keeps it from following the floor.
The inspection's own probes are known already, so each test costs one or two evaluations.
"""

import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.local.auto.diagnose.roughness import without_known_kinks
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.differences import probe
from fle_asktell.local.rays import SECOND_TRIES, End
from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Step, together

_CLEAR = 6.0  # In deviations. The centre is a lucky value, by about two of them.
_STRAIGHT = 0.15  # Over a quarter of the way a parabola bends a sixteenth, and a kink a quarter.
_SAG = 0.3  # Of the rise.


def is_on_a_noisy_kink(found: Inspection, fit: KernelFit | None) -> Step[bool]:
    """In one dimension a kink has no floor. With no `fit`, the merit's own would pass for one."""
    state = found.tolerances.state
    if state.region.dimension < 2 or not (fit or state.archive.merit.is_smooth):
        return False
    for test in (_has_straight_sides, _sags_between_edges):
        if (yield from without_known_kinks(test(found), found.center, fit)):
            return True
    return False


def _has_straight_sides(found: Inspection) -> Step[bool]:
    """Of the sharpest valley, by nearer probes; or by farther ones, if it is shallow."""
    state, clear = found.tolerances.state, _CLEAR * found.tolerances.noise.level
    if not (sides := [np.array([r.step for r in v.rays]) for v in found.lines if v.is_valley]):
        return False
    bends = np.array((yield from together(_bend(found, steps) for steps in sides)))
    sharpest = int(np.nan_to_num(bends / [row_norms(steps).sum() for steps in sides]).argmax())
    steps, bend = sides[sharpest], bends[sharpest]
    if not bend > clear:
        return False
    has_room = state.region.reach(found.center.z, 4 * steps).min() >= 1
    depth = max(state.archive.progress, abs(found.center.value))  # Beyond it, a well levels off.
    if has_room and bend < min(20 * clear, depth / 30):
        inner, outer = bend, (yield from _bend(found, 4 * steps))
    else:
        inner, outer = (yield from _bend(found, steps / 4)), bend
    return bool(inner > _STRAIGHT * outer + clear / 2)


def _sags_between_edges(found: Inspection) -> Step[bool]:
    """Whether steps off several faces, which each rise alike, rise far less together.

    Edges that curve would seem to sag as well, so a sag is confirmed by the steps one by one.
    """
    region, clear = found.tolerances.state.region, _CLEAR * found.tolerances.noise.level
    rays = (ray for line in found.lines if not line.is_valley for ray in line.rays)
    edges = [ray.step for ray in rays if ray.end is End.CHANGED]
    if len(edges) < 2:
        return False
    rises = yield from _changes(found, np.array(edges))
    if (is_steep := rises > clear).sum() < 2:
        return False
    least = rises[is_steep].min()
    steps = np.array(edges)[is_steep] * least / rises[is_steep, None]
    if region.reach(found.center.z, between := steps.sum(axis=0, keepdims=True))[0] < 1:
        return False
    (rise,) = yield from _changes(found, between)
    if not rise < (1 - _SAG) * least * len(steps):
        return False
    # The centre's luck is in each of these, but only once in the `rise`.
    apart = (yield from _changes(found, steps)).sum() - clear / 2 * len(steps)
    return bool(rise < (1 - _SAG) * apart)


def _bend(found: Inspection, steps: Matrix) -> Step[float]:
    """How far the chord between these two opposite steps passes above the centre."""
    lengths = row_norms(steps)
    return float(lengths[::-1] @ (yield from _changes(found, steps)) / lengths.sum())


def _changes(found: Inspection, steps: Matrix) -> Step[Vector]:
    region, center = found.tolerances.state.region, found.center
    ends = yield from probe(region, center, steps, Purpose.POLL, SECOND_TRIES)
    return np.array([end.value - center.value for end in ends])
