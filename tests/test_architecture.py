"""The rules of docs/architecture.md that the import contract cannot check."""

import ast
import graphlib
from pathlib import Path

import fle_asktell

ROOT = Path(fle_asktell.__file__).parent
NODES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): list(
        ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    )
    for path in ROOT.rglob("*.py")
}


def modules_with(is_sought):
    return {
        name.removeprefix("fle_asktell.") for name, own in NODES.items() if any(map(is_sought, own))
    }


def attribute(*names, used=ast.expr_context):
    return lambda n: isinstance(n, ast.Attribute) and n.attr in names and isinstance(n.ctx, used)


def imports_of(nodes):
    for node in nodes:
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            module = f"{node.module}.{alias.name}"
            yield module if module in NODES else node.module


def test_no_import_is_in_a_cycle():
    graph = {name: set(imports_of(nodes)) & NODES.keys() for name, nodes in NODES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(NODES)


def test_only_the_strategies_ask_which_one_runs():
    assert modules_with(attribute("explore", "restarts")) == {
        "strategies.selection",
        "strategies.restarts",
    }


def test_at_most_six_modules_are_at_the_top():
    assert len(list(ROOT.glob("*.py"))) <= 6


def test_only_the_loops_move_the_iterate():
    assert modules_with(attribute("iterate", used=ast.Store)) == {
        "local.auto.controller",
        "local.auto.gradient.gradient_steps",
        "local.auto.trust_region.loop",
        "local.grid.descent",
        "local.paper.full_low",
    }


def test_only_the_tolerances_read_the_value_tolerance():
    assert modules_with(attribute("value_tolerance")) == {
        "local.tolerances",
        "drivers.scipy_method",
    }
