"""The default method. Begin with `phases`, which docs/default-method.md draws.

It keeps the paper's frame and its polls, and has three Full-Eval steps of its own: `trust_region`
for smooth functions, `noisy_trust_region` under noise, and `bundle` at kinks.
"""
