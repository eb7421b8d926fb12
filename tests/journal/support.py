"""A short run, and ways to read and edit its journal."""

import json
import multiprocessing
import os

import pytest

import fle_asktell as fle
from fle_asktell.journal import opening
from fle_asktell.journal.live import LiveRun
from fle_asktell.optimizer import optimizer_for
from tests.support import blend, blend_settings

SHORT = blend_settings(batch_size=3, max_evaluations=24)

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="a new interpreter is too slow to start")


def forked(function, *args):
    process = multiprocessing.get_context("fork").Process(target=function, args=args)
    process.start()
    return process


def interrupted(path, **settings):
    """Leave a journal with values, a failure and one pending request, and return that request."""
    with fle.Optimizer(journal=path, **SHORT | settings) as optimizer:
        fle.run(optimizer, blend, callback=lambda result: result.nfev > 5)
        pending, failed = optimizer.ask(2)
        optimizer.tell(failed, None, reason="no licence\nfor café")
    return pending


def snapshot(path):
    return optimizer_for(LiveRun(opening.view(path)))


def records_of(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    return [json.loads(line, parse_constant=pytest.fail) for line in lines]


def rewrite(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records), encoding="utf-8")
