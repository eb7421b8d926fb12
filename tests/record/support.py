"""Runs that are built from events alone, with no search behind them."""

import numpy as np

import fle_asktell as fle
from fle_asktell.problem.settings import read_plan
from fle_asktell.record.events import Asked, Told
from fle_asktell.record.run import Run


def run_with(*values, **settings):
    """In one variable. Request k is at x = k, and is told the k-th value unless that is `...`."""
    run = Run(read_plan([0.0], settings))
    run.table.confine(lambda x: True)
    ids = range(len(values))
    run.apply(Asked([fle.Request(id, np.array([float(id)]), fle.Purpose.POLL) for id in ids]))
    for id, value in enumerate(values):
        if value is not ...:
            run.apply(Told(id, run.table.form.read(value)))
    return run
