"""Calibrate the rates of a reaction to measurements, through an ODE solver.

Box, Hunter, MacGregor and Erjavec (Technometrics 15, 1973) give Fuguitt and Hawkins's data on
alpha-pinene, which turns into four other compounds at 189.5 C. Needs matplotlib; writes
reaction_rates.png.
"""

import numpy as np
from matplotlib import pyplot
from scipy.integrate import solve_ivp
from scipy.optimize import LinearConstraint

import fle_asktell as fle

COMPOUNDS = ["alpha-pinene", "dipentene", "allo-ocimene", "pyronene", "dimer"]
MINUTES = [1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420]
PER_CENT = [
    [88.35, 76.4, 65.1, 50.4, 37.5, 25.9, 14.0, 4.5],
    [7.3, 15.6, 23.1, 32.9, 42.7, 49.1, 57.4, 63.1],
    [2.3, 4.5, 5.3, 6.0, 6.0, 5.9, 5.1, 3.8],
    [0.4, 0.7, 1.1, 1.5, 1.9, 2.2, 2.6, 2.9],
    [1.75, 2.8, 5.8, 9.3, 12.0, 17.0, 21.0, 25.7],
]
HALF_LIFE = 8000  # Suppose that another experiment shows alpha-pinene's to be no shorter.


def simulate(rates, minutes):
    def change(_, shares):
        flows = rates * shares[[0, 0, 2, 2, 4]]
        to_dipentene, to_ocimene, to_pyronene, to_dimer, from_dimer = flows
        return [
            -to_dipentene - to_ocimene,
            to_dipentene,
            to_ocimene - to_pyronene - to_dimer + from_dimer,
            to_pyronene,
            to_dimer - from_dimer,
        ]

    start = [100, 0, 0, 0, 0]
    return solve_ivp(change, (0, minutes[-1]), start, "LSODA", minutes, rtol=1e-9, atol=1e-9).y


result = fle.minimize(
    lambda rates: simulate(rates, MINUTES) - PER_CENT,
    [3e-5] * 5,
    bounds=(0, None),
    constraints=LinearConstraint([1, 1, 0, 0, 0], ub=np.log(2) / HALF_LIFE),
    combine="squares",
    rng=0,
)
print(result)

minutes = np.linspace(0, MINUTES[-1], 200)
figure, axes = pyplot.subplots(layout="constrained")
for name, fitted, measured in zip(COMPOUNDS, simulate(result.x, minutes), PER_CENT, strict=True):
    (line,) = axes.plot(minutes, fitted, label=name)
    axes.plot(MINUTES, measured, "o", color=line.get_color())
axes.set(xlabel="minutes", ylabel="per cent", title="Measurements, and the calibrated model")
axes.legend()
figure.savefig("reaction_rates.png")
