"""Loops that drive an `Optimizer` to its end."""
