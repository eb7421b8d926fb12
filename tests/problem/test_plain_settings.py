"""A plain setting is declared once, and reaches the journal and the problem file from there."""

import pytest

import fle_asktell as fle
from fle_asktell.cli.problem_file.contents import read_problem_file
from fle_asktell.journal import opening
from fle_asktell.problem.settings import PLAIN_SETTINGS, Settings

UNUSUAL = {int: 7, float: 0.25, bool: False, str: "paper"}


@pytest.mark.parametrize("name", PLAIN_SETTINGS)
def test_it_is_stored_and_read_from_a_problem_file(name, tmp_path):
    value, journal = UNUSUAL[PLAIN_SETTINGS[name]["kind"]], tmp_path / "run.jsonl"
    assert name in Settings.__annotations__
    fle.Optimizer([1.0], journal=journal, **{name: value}).close()
    assert getattr(opening.view(journal).run.plan, name) == value
    path = tmp_path / "study.toml"
    path.write_text(f"{name} = {repr(value).lower()}\n[variables]\na = {{ start = 1 }}\n")
    assert read_problem_file(path).settings[name] == value
