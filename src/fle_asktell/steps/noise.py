"""The noise in the values of one attempt: its level, how that is known, and whether it matters."""

from collections.abc import Callable

from attrs import Factory, define, field


@define(eq=False)
class Noise:
    """Levels are standard deviations. A step that measures one sets the `level`."""

    stated: float | None = None  # By the caller, or by an earlier descent.
    harmless: Callable[[], float] = lambda: 0.0  # The level up to which values pass for exact.
    level: float = field(default=Factory(lambda noise: noise.stated or 0.0, takes_self=True))
    is_probed: bool = False
    is_diagnosed: bool = False  # Whether it mattered at the latest `diagnose`.
    is_dismissed: bool = False  # Whether a regression has shown that it does not.

    @property
    def matters(self) -> bool:
        """Whether it does so at the iterate. That changes as the values shrink."""
        return self.level > self.harmless()

    @property
    def is_known(self) -> bool:
        """Whether probes for it can be spared."""
        return self.stated is not None or self.is_dismissed

    @property
    def is_modelled(self) -> bool:
        """Whether models are fitted by regression."""
        return bool(self.stated) or self.is_diagnosed

    def diagnose(self) -> bool:
        """Decide, until the next call, whether the steps allow for it."""
        self.is_diagnosed = self.matters
        return self.is_diagnosed
