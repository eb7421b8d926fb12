"""The grid points that were tried around the end of a descent."""

from attrs import evolve, frozen

from fle_asktell.steps.protocol import Point


@frozen(eq=False)
class Neighbourhood:
    """The `size` assignments around a `center`, of which none that was tried is better."""

    center: Point
    points: list[Point]  # The best of each that was tried, the lowest first.
    size: int
    is_flat: bool  # Whether none is worse either, and nor is any other point close by.
    is_whole: bool = False  # Whether it is the whole grid.

    @property
    def has_failed(self) -> bool:
        return bool(self.points) and all(point.failed for point in self.points)

    def joined(self, other: "Neighbourhood | None") -> "Neighbourhood":
        """With the neighbours in `other` variables, for the count."""
        if other is None:
            return self
        return evolve(self, points=self.points + other.points, size=self.size + other.size)

    def __str__(self) -> str:
        if self.is_whole:
            return f"All {self.size:,} feasible points of the grid were evaluated."
        if not self.size:
            return "The constraints leave x no neighbour on the grid."
        tried = len(self.points)
        which = "its" if tried == self.size else f"the {tried} most promising of its"
        return (
            f"x is no worse than {which} {self.size:,} neighbour{'s' * (self.size > 1)} on the "
            "grid, where one discrete variable takes its next value or another text, and others "
            "follow if the constraints make them."
        )
