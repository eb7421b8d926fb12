"""Chemical equilibrium of a hydrazine and oxygen mixture (Hock and Schittkowski, problem 112).

Ten species share fixed amounts of three elements. The free energy takes the logarithm of each
amount, so it raises an error outside the region. Its minimum is -47.76109.
"""

import math

from scipy.optimize import LinearConstraint

import fle_asktell as fle

SPECIES = ["H", "H2", "H2O", "N", "N2", "NH", "NO", "O", "O2", "OH"]
ENERGY = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
ATOMS = [
    [1, 2, 2, 0, 0, 1, 0, 0, 0, 1],  # hydrogen
    [0, 0, 0, 1, 2, 1, 1, 0, 0, 0],  # nitrogen
    [0, 0, 1, 0, 0, 0, 1, 1, 2, 1],  # oxygen
]
SUPPLY = [2, 1, 1]


def free_energy(moles):
    total = sum(moles)
    return sum(n * (c + math.log(n / total)) for n, c in zip(moles, ENERGY, strict=True))


optimizer = fle.Optimizer(
    [0.1] * 10,
    bounds=[(1e-6, None)] * 10,
    constraints=LinearConstraint(ATOMS, SUPPLY, SUPPLY),
    max_evaluations=2000,
    rng=0,
)
while not optimizer.done:
    for request in optimizer.ask():
        optimizer.tell(request, free_energy(request.x))

result = optimizer.result
print(result, end="\n\n")
for name, moles in zip(SPECIES, result.x, strict=True):
    print(f"{name:>7}: {moles:.4f} mol")
