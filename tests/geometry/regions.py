"""Strategies for regions in reduced coordinates, each with a point on its boundary."""

import numpy as np
from attrs import frozen
from hypothesis import strategies as st

from fle_asktell.arrays import EPS, Vector, norm, unit_rows
from fle_asktell.geometry.region import Region, region_of

rngs = st.integers(0, 2**32).map(np.random.default_rng)


def powers(low, high):
    return st.sampled_from([10.0**k for k in sorted(range(low, high + 1), key=abs)])


@frozen(eq=False)
class Site:
    """A region, a `corner` of it, and a ball of radius `depth` in it around `region.inside`."""

    region: Region
    corner: Vector
    size: float

    @property
    def depth(self):
        return min(self.size, self.region.slack(self.region.inside).min())

    def rounding(self, *points):
        return 16 * EPS * max(norm(point) for point in (self.corner, *points))

    def holds(self, z):
        return self.region.slack(z).min() >= -self.rounding(z, self.region.inside)

    def members(self, rng, count):
        """Points of the region that owe nothing to the code under test; most are on a face."""
        inside, slack = self.region.inside, self.region.slack
        found = [self.corner, inside]
        for way in self.size * rng.standard_normal((count, len(inside))):
            rates = np.concatenate([-way, way, self.region.normals @ way])
            lengths = slack(inside)[rates > 0] / rates[rates > 0]
            found.append(inside + lengths.min(initial=3.0) * way)
        return np.array(found)


@st.composite
def sites(draw):
    """Faces through one corner and others further off, maybe squeezed, turned and moved."""
    rng, m = draw(rngs), draw(st.integers(1, 6))
    inward = rng.choice([-2, -1, 1, 2], m)
    rows = np.vstack([np.eye(m)[rng.random(m) < 0.4], rng.integers(-2, 3, (3 * m, m))])
    rows = rng.permutation(rows[rows @ inward != 0])[: draw(st.integers(0, 3 * m))]
    rows *= -np.sign(rows @ inward)[:, None]
    caps = rng.integers(-2, 3, (draw(st.integers(0, m)), m))
    caps = np.vstack([caps[caps.any(axis=1)], -rows[: draw(st.integers(0, 2))]])
    offsets = np.append(np.zeros(len(rows)), np.abs(caps @ inward) + 1.0)
    # Squeezing an axis makes slabs and wedges thin, and turning hides which axis it was.
    squeeze = np.where(rng.random(m) < 0.4, draw(powers(-8, 0)), 1.0)
    turn = np.linalg.qr(rng.standard_normal((m, m)))[0] if draw(st.booleans()) else np.eye(m)
    rows = np.vstack([rows, caps]) / squeeze @ turn
    size = draw(powers(-6, 6))
    corner = size * draw(st.sampled_from([0.0, 1.0, 100.0])) * rng.standard_normal(m)
    normals = unit_rows(rows)
    offsets = size * offsets / np.linalg.norm(rows, axis=1) + normals @ corner
    inside = corner + size * (inward * squeeze) @ turn
    return Site(region_of(normals, offsets, inside), corner, size)


@st.composite
def integer_normals(draw):
    """Few distinct entries, so that repeated, opposite and dependent rows are common."""
    rng, m = draw(rngs), draw(st.integers(1, 5))
    rows = rng.integers(-2, 3, (draw(st.integers(0, 8)), m))
    rows *= rng.random(rows.shape) < draw(st.sampled_from([1.0, 0.6, 0.3]))
    if draw(st.booleans()):  # Give the cone an interior, or most would be a single point.
        rows *= np.where(rows @ rng.standard_normal(m) > 0, -1, 1)[:, None]
    return rows[rows.any(axis=1)]
