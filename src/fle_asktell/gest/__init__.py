"""A generator of the gest-api standard, which libEnsemble, Xopt and optimas can drive."""

from fle_asktell.errors import require

require("gest_api", "gest")

from fle_asktell.gest.generator import Generator  # noqa: E402
from fle_asktell.gest.hosts import for_optimas  # noqa: E402

__all__ = ["Generator", "for_optimas"]
