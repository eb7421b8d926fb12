"""Chemical equilibrium of a hydrazine and oxygen mixture (Hock and Schittkowski, problem 112).

Ten species share fixed amounts of three elements. The free energy takes the logarithm of each
amount, so it raises an error outside the region. Its minimum is -47.76109.
"""

import math

import fle_asktell as fle

ENERGY = {
    "H": -6.089,
    "H2": -17.164,
    "H2O": -34.054,
    "N": -5.914,
    "N2": -24.721,
    "NH": -14.986,
    "NO": -24.1,
    "O": -10.708,
    "O2": -26.662,
    "OH": -22.179,
}
BALANCES = [
    "H + 2*H2 + 2*H2O + NH + OH == 2",
    "N + 2*N2 + NH + NO == 1",
    "H2O + NO + O + 2*O2 + OH == 1",
]


def free_energy(moles):
    total = sum(moles.values())
    return sum(n * (ENERGY[name] + math.log(n / total)) for name, n in moles.items())


optimizer = fle.Optimizer(
    dict.fromkeys(ENERGY, 0.1),
    bounds=(1e-6, None),
    constraints=BALANCES,
    max_evaluations=2000,
    rng=0,
)
while not optimizer.done:
    for request in optimizer.ask():
        optimizer.tell(request, free_energy(request.params))

result = optimizer.result
print(result)
