"""The default method. Begin with `phases`; docs/method/ explains it.

It keeps the paper's frame and its poll, and has Full-Eval steps of its own: those of `trust_region`
for smooth or noisy functions, and those of `gradient` where a model falters. `diagnose` tells which
the function needs, `scaling` chooses the units of the variables, and `penalty` meets the limits.
"""
