"""Of the fuels with at most 0.7 carbon atoms a molecule, find the one closest to methane.

The blend should match methane's Wobbe index, which is the heat that passes a given nozzle, and
its flame temperature. Cantera computes both. Needs cantera and matplotlib; writes fuel_blend.png.
"""

import cantera
from scipy.optimize import LinearConstraint

import fle_asktell as fle

FUELS = ["CH4", "C3H8", "H2", "NH3"]
gas = cantera.Solution("gri30.yaml", transport_model=None)


def burn(fractions):
    """The Wobbe index and the adiabatic flame temperature of a blend, with just enough air."""
    if min(fractions) < 0 or abs(sum(fractions) - 1) > 1e-12:
        raise ValueError(f"{fractions} is not a mixture")
    fuel, air = dict(zip(FUELS, fractions, strict=True)), "O2:1, N2:3.76"
    gas.TPX = 300, cantera.one_atm, fuel
    molar_mass = gas.mean_molecular_weight
    gas.set_equivalence_ratio(1, fuel, air)
    unburnt, fuel_share = gas.state, gas[FUELS].Y.sum()
    enthalpy = gas.enthalpy_mass
    gas.equilibrate("TP")
    heating_value = (enthalpy - gas.enthalpy_mass) / fuel_share
    gas.state = unburnt
    gas.equilibrate("HP")
    return heating_value * molar_mass**0.5, gas.T


METHANE_WOBBE, METHANE_FLAME = burn([1, 0, 0, 0])


def mismatch(fractions):
    """The squared errors, where 5% of the Wobbe index counts as much as 50 K."""
    wobbe, flame = burn(fractions)
    return ((wobbe / METHANE_WOBBE - 1) / 0.05) ** 2 + ((flame - METHANE_FLAME) / 50) ** 2


result = fle.minimize(
    mismatch,
    [0.2, 0.1, 0.2, 0.5],
    bounds=(0, 1),
    constraints=[
        LinearConstraint([1, 1, 1, 1], 1, 1),
        LinearConstraint([gas.n_atoms(fuel, "C") for fuel in FUELS], ub=0.7),
    ],
    max_evaluations=200,
    rng=0,
)
print(result, end="\n\n")
for name, fraction in zip(FUELS, result.x, strict=True):
    print(f"{name:>7}: {fraction:.1%} by volume")
wobbe, flame = burn(result.x)
print(f"Wobbe index {wobbe / METHANE_WOBBE - 1:+.1%}, flame {flame - METHANE_FLAME:+.0f} K")

axes = fle.plot(result)
axes.set(title="A low-carbon substitute for methane", ylabel="mismatch with methane")
axes.figure.savefig("fuel_blend.png")
