"""The steps of the method, as generators that compose with `yield from`.

A step works in reduced coordinates and asks for values through `evaluate`. It never checks the
budget, rounding or repeats: the gate does. A failed evaluation has the value NaN, so every test
of a decrease is false for it.
"""
