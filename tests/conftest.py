import os

from hypothesis import HealthCheck, settings

# The default profile is seeded and quick. HYPOTHESIS_PROFILE=thorough hunts for new faults.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **_common)
settings.register_profile("thorough", derandomize=False, max_examples=2000, **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
