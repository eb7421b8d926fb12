"""Find the fuel with the least carbon that can stand in for methane.

It must match methane's Wobbe index, which is the heat that passes a given nozzle, to 5%. Its flame
may be at most 25 K hotter, and ammonia at most a tenth of it. Cantera computes the index and the
flame. Needs cantera and matplotlib; writes fuel_blend.png.
"""

import cantera

import fle_asktell as fle

gas = cantera.Solution("gri30.yaml", transport_model=None)


def burn(fuel):
    """A blend's heat a mole, Wobbe index and adiabatic flame temperature, with just enough air."""
    if min(fuel.values()) < 0 or abs(sum(fuel.values()) - 1) > 1e-12:
        raise ValueError(f"{fuel} is not a mixture")
    air = "O2:1, N2:3.76"
    gas.TPX = 300, cantera.one_atm, fuel
    molar_mass = gas.mean_molecular_weight
    gas.set_equivalence_ratio(1, fuel, air)
    unburnt, fuel_share = gas.state, sum(gas.Y[gas.species_index(name)] for name in fuel)
    enthalpy = gas.enthalpy_mass
    gas.equilibrate("TP")
    heating_value = (enthalpy - gas.enthalpy_mass) / fuel_share
    gas.state = unburnt
    gas.equilibrate("HP")
    return heating_value * molar_mass, heating_value * molar_mass**0.5, gas.T


METHANE_HEAT, METHANE_WOBBE, METHANE_FLAME = burn({"CH4": 1})


def assess(fuel):
    """The carbon for the heat, over methane's; and the two outputs that have limits."""
    heat, wobbe, flame = burn(fuel)
    carbon = sum(share * gas.n_atoms(name, "C") for name, share in fuel.items())
    outputs = {"Wobbe index": wobbe / METHANE_WOBBE, "flame, K": flame - METHANE_FLAME}
    return carbon * METHANE_HEAT / heat, outputs


result = fle.minimize(
    assess,
    {"CH4": 0.3, "C3H8": 0.1, "H2": 0.55, "NH3": 0.05},
    bounds={"CH4": (0, 1), "C3H8": (0, 1), "H2": (0, 1), "NH3": (0, 0.1)},
    constraints="CH4 + C3H8 + H2 + NH3 == 1",
    limits={"Wobbe index": (0.95, 1.05), "flame, K": (None, 25)},
    rng=0,
)
print(result)

axes = fle.plot(result, outputs=True)
axes.set_ylabel("carbon over methane's")
axes.set_title("A low-carbon substitute for methane")
axes.figure.savefig("fuel_blend.png")
