import gc
import logging
import os

import pytest
from hypothesis import HealthCheck, settings

# The tests run on every core, so threads in BLAS would only get in each other's way.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# The default profile is seeded and quick. HYPOTHESIS_PROFILE=thorough hunts for new faults.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=36, **_common)
settings.register_profile("thorough", derandomize=False, max_examples=2000, **_common)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """Else each garbage collection goes through all the libraries that the tests import."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def without_pictures(monkeypatch):
    """For a test of a page's words, since drawing takes nearly all of its time."""
    for name in ("progress", "output", "variable", "workload"):
        monkeypatch.setattr(f"fle_asktell.reporting.figures.{name}", lambda *_, **__: "data:,")


@pytest.fixture(autouse=True)
def no_fault_of_the_method(caplog):
    """A run logs such a fault and ends in good order, which no test may take for a right answer."""
    yield
    errors = [each for each in caplog.get_records("call") if each.levelno >= logging.ERROR]
    assert not [each.exc_info for each in errors if each.name == "fle_asktell" and each.exc_info]
