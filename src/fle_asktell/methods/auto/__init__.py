"""The default method. Begin with `phases`, which docs/default-method.md draws.

It keeps the paper's frame and its polls, and has Full-Eval steps of its own: those of
`trust_region` for smooth or noisy functions, and those of `gradient` at kinks and to confirm a
minimum. `scaling` chooses the units of the variables, and `penalty` meets the limits.
"""
