"""A state machine for `lockstep=False`: the order of the tells, and nothing else, fixes the run."""

import pickle
import tempfile
import zlib
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import fle_asktell as fle
from tests.support import assert_same_run, blend, blend_settings, fragile


class AsynchronousRun(RuleBasedStateMachine):
    """The `twin` is told the same, but is asked eagerly and never resumed."""

    @initialize(
        budget=st.integers(1, 30) | st.just(400),
        seed=st.integers(0, 3),
        workers=st.sampled_from([1, 2, 5]),
        failures=st.sampled_from([0, 2, 10]),
    )
    def start(self, budget, seed, workers, failures):
        given = blend_settings(max_evaluations=budget, rng=seed, batch_size=workers, lockstep=False)
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "run.jsonl"
        self.optimizer = fle.Optimizer(**given, journal=self.path)
        self.twin = fle.Optimizer(**given)
        self.simulate = fragile(
            lambda x: np.nan if zlib.crc32(x.tobytes()) % 10 < failures else blend(x),
            given["bounds"],
            given["constraints"],
        )
        self.out, self.told, self.was_done = {}, {}, False

    @rule(n=st.none() | st.integers(0, 3))
    def ask(self, n):
        self.twin.ask()
        expected = {request.id: request for request in self.twin.pending}
        for request in self.optimizer.ask(n):
            assert not self.was_done
            assert request.id == len(self.out) + len(self.told)
            assert request.x.tobytes() == expected[request.id].x.tobytes()
            self.out[request.id] = request
        if n is None and not self.optimizer.done:
            left = self.optimizer.max_evaluations - len(self.told)
            assert len(self.out) == min(self.optimizer.batch_size, left) > 0

    @precondition(lambda self: self.out)
    @rule(data=st.data())
    def tell(self, data):
        self._tell(data.draw(st.sampled_from(sorted(self.out))))

    @rule(count=st.integers(5, 25))
    def leave_the_oldest_waiting(self, count):
        for _ in range(count):
            self.ask(None)
            if self.out:
                self._tell(max(self.out))

    @rule()
    def resume(self):
        self.optimizer.close()
        self.optimizer = fle.Optimizer.resume(self.path)

    @rule()
    def copy(self):
        copy = pickle.loads(pickle.dumps(self.optimizer))
        assert_same_run(copy.result, self.optimizer.result)
        assert copy.pending == self.optimizer.pending

    def _tell(self, id):
        value = self.told[id] = self.simulate(self.out.pop(id).x)
        self.optimizer.tell(id, value)
        self.twin.tell(id, value)
        self.twin.ask()

    @invariant()
    def keeps_every_value(self):
        result, ids = self.optimizer.result, sorted(self.told)
        assert [request.id for request in self.optimizer.pending] == sorted(self.out)
        assert list(result.history.id) == ids
        np.testing.assert_array_equal(result.history.fun, [self.told[id] for id in ids])
        assert_same_run(result, self.twin.result)

    @invariant()
    def stays_done_and_earns_its_success(self):
        assert self.optimizer.done >= self.was_done
        self.was_done = self.optimizer.done
        assert not self.optimizer.result.success or self.optimizer.result.fun < 0.27 + 1e-6

    def teardown(self):
        if hasattr(self, "folder"):
            self.optimizer.close()
            self.folder.cleanup()


TestAsynchronousRun = AsynchronousRun.TestCase
TestAsynchronousRun.settings = settings(
    stateful_step_count=25, max_examples=settings().max_examples // 3
)
