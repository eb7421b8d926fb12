"""The rules on who may touch what, which the import contract cannot see."""

import ast
from pathlib import Path

import fle_asktell

PACKAGE = Path(fle_asktell.__file__).parent


def modules_that(use, attribute):
    return {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == attribute and isinstance(node.ctx, use)
    }


def test_only_the_loops_move_the_iterate():
    assert modules_that(ast.Store, "iterate") == {
        "local/auto/controller.py",
        "local/auto/gradient/gradient_steps.py",
        "local/auto/trust_region/loop.py",
        "local/grid/descent.py",
        "local/paper/full_low.py",
    }


def test_only_the_tolerances_read_the_value_tolerance():
    readers = modules_that(ast.Load, "value_tolerance")
    assert {each for each in readers if not each.startswith("drivers/")} == {"local/tolerances.py"}
