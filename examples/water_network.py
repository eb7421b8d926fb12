"""Choose the eight pipes of the two-loop water network from a catalogue, at the least cost.

Every junction needs a pressure of 30 m, which EPANET computes. The network and the prices are those
of Alperovits and Shamir (1977), and the best known cost is 419,000. Needs wntr.
"""

import tempfile
from pathlib import Path

import wntr

import fle_asktell as fle

INCHES = [1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24]
PRICES = dict(zip(INCHES, [2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550], strict=True))
LENGTH = 1000  # Of each pipe, in metres. Prices are for a metre.
HEIGHTS = {"2": 150, "3": 160, "4": 155, "5": 150, "6": 165, "7": 160}
DEMANDS = {"2": 100, "3": 100, "4": 120, "5": 270, "6": 330, "7": 200}  # In cubic metres an hour.
PIPES = ["1-2", "2-3", "2-4", "4-5", "4-6", "6-7", "3-5", "7-5"]


def assess(diameters):
    """The cost, and the pressure at each junction."""
    network = wntr.network.WaterNetworkModel()
    network.add_reservoir("1", base_head=210)
    for name, height in HEIGHTS.items():
        network.add_junction(name, base_demand=DEMANDS[name] / 3600, elevation=height)
    for name, inches in diameters.items():
        network.add_pipe(name, *name.split("-"), LENGTH, diameter=0.0254 * inches, roughness=130)
    with tempfile.TemporaryDirectory() as folder:
        solved = wntr.sim.EpanetSimulator(network).run_sim(str(Path(folder) / "network"))
    pressures = {name: float(solved.node["pressure"][name].iloc[0]) for name in HEIGHTS}
    return LENGTH * sum(PRICES[inches] for inches in diameters.values()), pressures


result = fle.minimize(
    assess,
    dict.fromkeys(PIPES, 24),
    discrete=dict.fromkeys(PIPES, INCHES),
    limits=dict.fromkeys(HEIGHTS, (30, None)),
    log=True,  # The loss of head in a pipe is a power of its diameter.
    rng=0,
)
print(result)
