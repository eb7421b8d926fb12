"""Look for a kink that the model was not told of, where a noisy run would claim a minimum.

A smooth model takes its walls for a parabola, and the noise keeps it from following the floor.
The inspection's own probes are known already, so each test costs one or two evaluations.
"""

import numpy as np

from fle_asktell.arrays import row_norms
from fle_asktell.local.auto.diagnose.roughness import without_known_kinks
from fle_asktell.local.auto.trust_region.fit import KernelFit
from fle_asktell.local.confirm.inspection import Inspection
from fle_asktell.local.kinks import Probes, is_kinked
from fle_asktell.local.rays import End
from fle_asktell.steps.protocol import Step, together

_CLEAR = 6.0  # In deviations. The centre is a lucky value, by about two of them.
_NEARER = 0.25
_SAG = 0.3  # Of the rise.


def is_on_a_noisy_kink(found: Inspection, fit: KernelFit | None) -> Step[bool]:
    """In one dimension a kink has no floor. With no `fit`, the merit's own would pass for one."""
    state = found.tolerances.state
    if state.region.dimension < 2 or not (fit or state.archive.merit.is_smooth):
        return False
    probes = Probes(state.region, found.center)
    for test in (_has_straight_sides, _sags_between_edges):
        if (yield from without_known_kinks(test(found, probes), found.center, fit)):
            return True
    return False


def _has_straight_sides(found: Inspection, probes: Probes) -> Step[bool]:
    """Of the sharpest valley, by nearer probes; or by farther ones, if it is shallow."""
    state, clear = found.tolerances.state, _CLEAR * found.tolerances.noise.level
    if not (sides := found.valleys):
        return False
    bends = np.array((yield from together(map(probes.bend, sides))))
    sharpest = int(np.nan_to_num(bends / [row_norms(steps).sum() for steps in sides]).argmax())
    steps, bend = sides[sharpest], bends[sharpest]
    if not bend > clear:
        return False
    has_room = state.region.reach(found.center.z, steps / _NEARER).min() >= 1
    depth = max(state.archive.progress, abs(found.center.value))  # Beyond it, a well levels off.
    if has_room and bend < min(20 * clear, depth / 30):
        near, far = bend, (yield from probes.bend(steps / _NEARER))
    else:
        near, far = (yield from probes.bend(_NEARER * steps)), bend
    return bool(is_kinked(near - clear / 2, far, _NEARER))


def _sags_between_edges(found: Inspection, probes: Probes) -> Step[bool]:
    """Whether steps off several faces, which each rise alike, rise far less together.

    Edges that curve would seem to sag as well, so a sag is confirmed by the steps one by one.
    """
    clear = _CLEAR * found.tolerances.noise.level
    rays = (ray for line in found.lines if not line.is_valley for ray in line.rays)
    if len(edges := np.array([ray.step for ray in rays if ray.end is End.CHANGED])) < 2:
        return False
    rises = yield from probes.errors(edges)
    if (count := int((is_steep := rises > clear).sum())) < 2:
        return False
    least = rises[is_steep].min()
    steps = edges[is_steep] * least / rises[is_steep, None]
    if not (yield from probes.sags(count * steps, (1 - _SAG) * count * least)):
        return False
    # The centre's luck is in each of these, but only once in the rise over their sum.
    apart = (yield from probes.errors(steps)).sum() - count * clear / 2
    return (yield from probes.sags(count * steps, (1 - _SAG) * apart))
