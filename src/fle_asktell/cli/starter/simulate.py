"""A stand-in for a real simulator: a rough model of a ribbed aluminium shelf, in mm and N."""

import sys

thickness, depth, ribs = map(float, sys.argv[1:])

area = 300 * thickness + ribs * 4 * depth
stiffness = 300 * thickness**3 / 12 + ribs * 4 * (depth + thickness) ** 3 / 3
gap = 300 / (ribs + 1)

print("mass =", 2.7e-6 * 1000 * area + 0.1 * ribs, "kg")
print("stress =", 0.12 * gap**2 / thickness**2, "MPa")
print("sag =", 2000 * 1000**3 / (48 * 70_000 * stiffness), "mm")
