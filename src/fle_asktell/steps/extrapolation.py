"""Follow a step that gained, ever further."""

from fle_asktell.result import Purpose
from fle_asktell.steps.protocol import Point, Step, evaluate


def extrapolate(start: Point, reached: Point, reach: float, factor: float) -> Step[Point]:
    """Lengthen the step from `start` to `reached` while that helps, up to `reach` times."""
    direction, length = reached.z - start.z, 1.0
    while length < reach:
        length = min(factor * length, reach)
        trial = yield from evaluate(start.z + length * direction, Purpose.LINE_SEARCH)
        if not trial.improves(reached):
            break
        reached = trial
    return reached
