import functools
import shutil

import pytest

from tests.cli.support import EXAMPLE, call


@pytest.fixture(autouse=True)
def example_folder(tmp_path, monkeypatch):
    folder = tmp_path / "mélange d'été"
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("*.jsonl*", "*.evaluations"))
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def cli(capsys):
    return functools.partial(call, capsys)
