import functools
import os
import select
import shutil

import pytest

from tests.cli.support import EXAMPLE, call, run_script


@pytest.fixture(autouse=True)
def example_folder(tmp_path, monkeypatch):
    folder = tmp_path / "mélange d'été"
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("*.jsonl*", "*.evaluations"))
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def cli(capsys):
    return functools.partial(call, capsys)


@pytest.fixture
def shell(capsys, monkeypatch):
    return lambda script: run_script(script, capsys, monkeypatch)


@pytest.fixture
def all_have_ended():
    """Whether every process that opened the pipe `alive` is gone."""
    os.mkfifo("alive")
    pipe = os.open("alive", os.O_RDONLY | os.O_NONBLOCK)
    yield lambda: bool(select.select([pipe], [], [], 90)[0]) and not os.read(pipe, 1)
    os.close(pipe)
