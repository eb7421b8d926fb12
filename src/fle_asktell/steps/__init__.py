"""What every method builds on: how a step asks for values, and the steps that they share.

A step is a generator, and steps compose with `yield from`. It works in reduced coordinates and asks
for values through `evaluate`. It never checks the budget, rounding or repeats: the gate does. A
failed evaluation has the value NaN, so every test of a decrease is false for it.
"""
