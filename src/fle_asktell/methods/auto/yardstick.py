"""What counts as a small gain, and as noise worth a model of its own."""

from attrs import frozen

from fle_asktell.arrays import EPS
from fle_asktell.steps.state import State


@frozen(eq=False)
class Yardstick:
    """A phase that measures the function makes a new one. Steps only read it."""

    state: State
    noise: float  # As stated or last measured.
    response: float = 0.0  # The typical change in value over the first stencil.

    @property
    def negligible_gain(self) -> float:
        """A share of the progress; or, after a start at the minimum, of what else gives a size."""
        archive = self.state.archive
        size = max(archive.progress, min(abs(archive.best.value), self.response))
        return self.state.options.value_tolerance * size

    @property
    def modest_gain(self) -> float:
        """Too little for a model or a poll, whose errors are larger than a gradient's."""
        return 100 * self.negligible_gain

    @property
    def least_gain(self) -> float:
        """Progress from a poor start can dwarf the value, so here the smaller of the two counts.

        It stays a decade under the tolerance and the noise, but above the values' rounding.
        """
        value, progress = abs(self.state.iterate.value), self.state.archive.progress
        share = self.state.options.value_tolerance / 10
        return max(share * min(value, progress), EPS * max(progress, 4 * value), self.noise / 10)

    @property
    def poll_gain(self) -> float:
        """What a poll must gain. Two noisy values seldom differ by four deviations by chance."""
        return max(self.modest_gain, 4 * self.noise)

    @property
    def is_noisy(self) -> bool:
        """With less noise than this, differences still give five digits of a gradient."""
        return self.noise > 1e-10 * self.state.archive.variation()
