"""The benchmark: our presets beside other solvers, on problems from the literature.

Run it with `python -m tests.benchmarks run`; `--help` lists the options. Problems and new
runs are stored in `.benchmarks/` at the root of the repository, which is safe to delete. The peers'
runs and those of the release are in git, in `kept/`.

`runner` makes runs through `recorder` and keeps them in `store`. `results` reads them back and
applies `scoring` and `claims`, and `reporting` turns the scores into tables and plots.

A new suite is an entry in `suites.SUITES`, and a new solver an entry in `solvers.SOLVERS`.
"""
