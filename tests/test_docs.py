"""The README, the pages under docs/ and the examples are true of the code."""

import pkgutil
import re
import runpy
from pathlib import Path

import attrs
import pytest

import fle_asktell as fle
from fle_asktell.problem.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(path):
    return path.read_text(encoding="utf-8")


def blocks_of(page):
    return re.findall(r"^```python\n(.*?)^```$", text_of(page), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [*filter(blocks_of, PAGES)], ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_functions_that_the_docs_name_exist():
    text = "".join(map(text_of, PAGES))
    names = re.findall(r"`((?:engine|geometry|methods|models|steps)\.[\w.]+)`", text)
    assert names
    for name in names:
        pkgutil.resolve_name(f"fle_asktell.{name}")


def test_the_reference_covers_the_public_interface():
    words = set(re.findall(r"`(\w+)", text_of(ROOT / "docs/api.md")))
    records = [fle.Options, fle.Request, fle.Batch, fle.Result, fle.History]
    fields = {field.name for record in records for field in attrs.fields(record)}
    public = {*fle.__all__, *Settings.__annotations__, *fields, *fle.Purpose.__members__}
    assert public - words == set()


def test_ci_runs_the_readme_s_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*$", text_of(ROOT / "README.md"), re.MULTILINE)
    assert command in text_of(ROOT / ".ci/run")


def test_quickstart_finds_the_equilibrium():
    result = runpy.run_path(ROOT / "examples/quickstart.py")["result"]
    assert result.success
    assert result.fun == pytest.approx(-47.76109, abs=1e-5)
    assert result.nfev <= 600
