"""A simulation that owns its time loop, and calls ask and tell from inside it.

Three test rigs share one clock. Each steers a cart back to rest with a pair of feedback gains,
and adds up the error and the effort. Trials end at different times, and an idle rig asks for more.
"""

from attrs import define
from scipy.optimize import LinearConstraint

import fle_asktell as fle

RIGS, TIME_STEP, TIME_LIMIT = 3, 0.05, 60


@define
class Trial:
    request: fle.Request
    position: float = 1
    speed: float = 0
    cost: float = 0
    time: float = 0

    def advance(self):
        stiffness, damping = self.request.x
        force = -stiffness * self.position - damping * self.speed
        self.cost += (self.position**2 + force**2) * TIME_STEP
        self.speed += force * TIME_STEP
        self.position += self.speed * TIME_STEP
        self.time += TIME_STEP

    @property
    def at_rest(self):
        return abs(self.position) + abs(self.speed) < 1e-6


optimizer = fle.Optimizer(
    [0.5, 0.7],
    bounds=(0.1, 2),
    constraints=LinearConstraint([1, 1], ub=2),  # The motor's limit on the gains together.
    batch_size=RIGS,
    max_evaluations=150,
    rng=0,
)
trials, clock = [], 0.0
while not optimizer.done:
    # While the method waits for a running trial, `ask` returns [] and the clock goes on.
    trials += [Trial(request) for request in optimizer.ask(RIGS - len(trials))]
    clock += TIME_STEP
    for trial in list(trials):
        trial.advance()
        if trial.at_rest or trial.time > TIME_LIMIT:
            optimizer.tell(trial.request, trial.cost if trial.at_rest else None)
            trials.remove(trial)

result = optimizer.result
print(result)
print(f"{clock:.0f} simulated seconds")
