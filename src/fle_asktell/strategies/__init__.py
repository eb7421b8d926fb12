"""Where descents start, how long each runs, and which points are sampled besides.

A new strategy is a subclass of `strategy.Strategy`, and a line in `selection.strategy_for`.
A setting that selects it is declared on `problem.settings.Plan`.
"""
