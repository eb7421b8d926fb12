"""Find the fuel with the least carbon that can stand in for methane.

It must match methane's Wobbe index, which is the heat that passes a given nozzle, to 5%. Its flame
may be at most 25 K hotter, and ammonia at most a tenth of it. Cantera computes the index and the
flame. Needs cantera and matplotlib; writes fuel_blend.png.
"""

import cantera
from scipy.optimize import LinearConstraint

import fle_asktell as fle

FUELS = ["CH4", "C3H8", "H2", "NH3"]
gas = cantera.Solution("gri30.yaml", transport_model=None)


def burn(fractions):
    """A blend's heat a mole, Wobbe index and adiabatic flame temperature, with just enough air."""
    if min(fractions) < 0 or abs(sum(fractions) - 1) > 1e-12:
        raise ValueError(f"{fractions} is not a mixture")
    fuel, air = dict(zip(FUELS, fractions, strict=True)), "O2:1, N2:3.76"
    gas.TPX = 300, cantera.one_atm, fuel
    molar_mass = gas.mean_molecular_weight
    gas.set_equivalence_ratio(1, fuel, air)
    unburnt, fuel_share = gas.state, sum(gas.Y[gas.species_index(name)] for name in FUELS)
    enthalpy = gas.enthalpy_mass
    gas.equilibrate("TP")
    heating_value = (enthalpy - gas.enthalpy_mass) / fuel_share
    gas.state = unburnt
    gas.equilibrate("HP")
    return heating_value * molar_mass, heating_value * molar_mass**0.5, gas.T


METHANE_HEAT, METHANE_WOBBE, METHANE_FLAME = burn([1, 0, 0, 0])


def assess(fractions):
    """The carbon for the heat, over methane's; and the two outputs that have limits."""
    heat, wobbe, flame = burn(fractions)
    carbon = fractions @ [gas.n_atoms(fuel, "C") for fuel in FUELS]
    return carbon * METHANE_HEAT / heat, [wobbe / METHANE_WOBBE, flame - METHANE_FLAME]


result = fle.minimize(
    assess,
    [0.3, 0.1, 0.55, 0.05],
    bounds=[(0, 1), (0, 1), (0, 1), (0, 0.1)],
    constraints=LinearConstraint([1, 1, 1, 1], 1, 1),
    limits=[(0.95, 1.05), (None, 25)],
    rng=0,
)
print(result, end="\n\n")
for name, fraction in zip(FUELS, result.x, strict=True):
    print(f"{name:>7}: {fraction:.1%} by volume")

axes = fle.plot(result, outputs=True)
labels = ["carbon over methane's", "Wobbe index", "flame, K"]
for panel, label in zip(axes.figure.axes, labels, strict=True):
    panel.set_ylabel(label)
axes.set_title("A low-carbon substitute for methane")
axes.figure.savefig("fuel_blend.png")
