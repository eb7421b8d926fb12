"""The README, the pages under docs/ and the examples are true of the code."""

import doctest
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import attrs
import pytest

import fle_asktell as fle
from fle_asktell.drivers.settings import MinimizeSettings
from fle_asktell.local.auto.phases import TRANSITIONS
from fle_asktell.problem.settings import Settings
from fle_asktell.record import stops
from fle_asktell.result import Stop

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES += sorted((ROOT / "tests/benchmarks").rglob("*.md"))
TROUBLE = ROOT / "docs/troubleshooting.md"


def text_of(path):
    return path.read_text(encoding="utf-8")


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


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
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


def test_the_readme_leads_to_every_page():
    linked = {ROOT / name for name in re.findall(r"\]\((docs/.*?)\)", text_of(ROOT / "README.md"))}
    assert set((ROOT / "docs").rglob("*.md")) - linked == set()


def test_troubleshooting_quotes_the_message_of_each_reason_code():
    quotes = dict(re.findall(r"^\| `([a-z ]+)` \| (.+?) \| .+ \|$", text_of(TROUBLE), re.MULTILINE))
    messages = {s.code: str(s.message) for s in vars(stops).values() if isinstance(s, Stop)}
    assert quotes.keys() == messages.keys()
    assert [code for code, quote in quotes.items() if quote not in messages[code]] == []


def test_the_help_of_minimize_has_every_setting():
    documented = re.findall(r"^(\w+) : ", inspect.getdoc(fle.minimize), re.MULTILINE)
    assert set(MinimizeSettings.__annotations__) - set(documented) == set()


@pytest.mark.parametrize("public", [fle.minimize, fle.Optimizer])
def test_the_examples_in_docstrings_run(public):
    (example, *_) = doctest.DocTestFinder().find(public, globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


FOLDERS = "answer|engine|geometry|local|models|record|runtime|steps|strategies|wording"


def test_the_functions_that_the_docs_name_exist():
    text = "".join(map(text_of, PAGES))
    names = re.findall(rf"`((?:{FOLDERS})\.[\w.]+)`", text)
    assert names
    for name in names:
        pkgutil.resolve_name(f"fle_asktell.{name}")


def test_the_diagram_of_the_phases_is_their_table():
    arrows = re.findall(r"(\w+) --> (\w+): (.+)", text_of(ROOT / "docs/method/default-method.md"))
    assert {(start, event.replace(" ", "_")): end for start, end, event in arrows} == TRANSITIONS


def test_the_reference_covers_the_public_interface():
    words = set(re.findall(r"`(\w+)", text_of(ROOT / "docs/reference/api.md")))
    records = [fle.Options, fle.Request, fle.Batch, fle.Result, fle.History, fle.Estimate]
    fields = {field.name for record in records for field in attrs.fields(record)} - {
        "_terms",
        "_workload",
    }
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
