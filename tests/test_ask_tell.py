"""A state machine that asks and tells in any way at all, and holds the shell to its promises."""

import zlib

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import fle_asktell as fle
from tests.support import PRESETS, assert_same_run, blend, blend_settings, check_feasible


class AskTell(RuleBasedStateMachine):
    @initialize(
        preset=st.sampled_from(PRESETS),
        budget=st.integers(1, 40),
        seed=st.integers(0, 3),
        workers=st.sampled_from([1, 3, 8]),
        failures=st.sampled_from([0, 2, 10]),
    )
    def start(self, preset, budget, seed, workers, failures):
        self.failures = failures
        self.settings = blend_settings(
            preset=preset, max_evaluations=budget, rng=seed, batch_size=workers
        )
        self.reference = fle.minimize(self.simulate, **self.settings)
        self.optimizer = fle.Optimizer(**self.settings)
        self.out, self.told = {}, {}

    def simulate(self, x):
        return np.nan if zlib.crc32(x.tobytes()) % 10 < self.failures else blend(x)

    @rule(n=st.none() | st.integers(0, 3))
    def ask(self, n):
        requests = self.optimizer.ask(n)
        assert n is None or len(requests) <= n
        assert requests or n == 0 or self.out or self.optimizer.done
        for request in requests:
            assert request.id == len(self.out) + len(self.told)
            assert request.x.tobytes() == self.reference.history.x[request.id].tobytes()
            assert request.purpose == self.reference.history.purpose[request.id]
            check_feasible(request.x, self.settings["bounds"], self.settings["constraints"])
            self.out[request.id] = request

    @precondition(lambda self: self.out)
    @rule(data=st.data(), by_id=st.booleans(), failure=st.sampled_from([None, np.inf, -np.inf]))
    def tell(self, data, by_id, failure):
        request = self.out.pop(data.draw(st.sampled_from(sorted(self.out))))
        value = self.told[request.id] = self.simulate(request.x)
        request.x[:] = 0  # It is the caller's own copy.
        self.optimizer.tell(
            np.int64(request.id) if by_id else request, failure if np.isnan(value) else value
        )

    @precondition(lambda self: self.told)
    @rule(data=st.data())
    def tell_again(self, data):
        id = data.draw(st.sampled_from(sorted(self.told)))
        self.optimizer.tell(id, self.told[id])
        with pytest.raises(fle.ConflictingValueError):
            self.optimizer.tell(id, -1.0)

    @rule(wrong=st.sampled_from(["next", -1, 10**30, "0", 0.0, True, None]))
    def tell_an_unknown_id(self, wrong):
        with pytest.raises(fle.UnknownRequestError):
            self.optimizer.tell(len(self.out) + len(self.told) if wrong == "next" else wrong, 1.0)

    @precondition(lambda self: self.out)
    @rule(value=st.sampled_from(["1.5", [1, 2], [], 1j, {}, object()]))
    def tell_a_bad_value(self, value):
        with pytest.raises(fle.InputError, match="value must be one real number"):
            self.optimizer.tell(min(self.out), value)

    @rule(n=st.sampled_from([-1, 0.5, "all"]))
    def ask_wrongly(self, n):
        with pytest.raises(fle.InputError, match="n must be"):
            self.optimizer.ask(n)

    @invariant()
    def keeps_count(self):
        assert [request.id for request in self.optimizer.pending] == sorted(self.out)
        assert len(self.out) + len(self.told) <= self.settings["max_evaluations"]
        assert self.optimizer.done == (len(self.told) == self.reference.nfev)

    @invariant()
    def reports_the_best_pair_told(self):
        result, ids = self.optimizer.result, sorted(self.told)
        assert list(result.history.id) == ids
        np.testing.assert_array_equal(result.history.fun, [self.told[id] for id in ids])
        np.testing.assert_array_equal(result.history.x, self.reference.history.x[ids])
        assert (result.status is fle.Status.RUNNING) != self.optimizer.done
        if result.history.failed.all():
            assert np.isnan(result.fun)
            assert not result.success
        else:
            assert result.fun == np.nanmin(result.history.fun) == blend(result.x)

    def teardown(self):
        if hasattr(self, "optimizer"):
            result = fle.run(self.optimizer, self.simulate)
            assert_same_run(result, self.reference)
            assert len(np.unique(result.history.x, axis=0)) == result.nfev


TestAskTell = AskTell.TestCase
TestAskTell.settings = settings(stateful_step_count=60)
