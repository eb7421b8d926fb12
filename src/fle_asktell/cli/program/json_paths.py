"""Find numbers in JSON by a dotted path. Other text may stand around the documents."""

import json
import re
from collections.abc import Iterator
from typing import Any

from attrs import frozen

from fle_asktell.cli.quantities import Quantity
from fle_asktell.cli.text import uncoloured
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

# Only an object can hold a name, so [info] and a printed matrix are other text.
_OBJECT = re.compile(r'^[ \t]*(?=[\[\s]{0,99}\{\s*(?:"|\Z))', re.MULTILINE)
_LIST = re.compile(r"^[ \t]*(?=\[[\[\s]{0,99}[-\d\"{])", re.MULTILINE)
_LIST_CUT_SHORT = re.compile(r"[-+\d.eE,\[\]\s]*\Z")
_INDEX = re.compile(r"-?\d+")
_TWICE = "two values under one name"


@frozen
class JsonPath:
    """Such as result.mass or cases[2].stress. A name after a list is looked up in each entry."""

    path: str

    def find(self, text: str) -> list[Quantity]:
        """In each document that has it, so one for each line of a log."""
        keys = re.sub(r"\[(-?\d+)\]", r".\1", self.path).removeprefix(".").split(".")
        documents = list(_documents(uncoloured(text), wants_lists=bool(_INDEX.fullmatch(keys[0]))))
        if not documents:
            raise InputError("the output has no JSON that begins a line")
        found = [each for document in documents for each in _at(document, keys)]
        if not found:
            last = documents[-1]
            known = f". It has: {show(list(last))}" if isinstance(last, dict) else ""
            raise InputError(f"the JSON has nothing at {self.path}{known}")
        return found


def _documents(text: str, wants_lists: bool) -> Iterator[Any]:
    """A broken one is an error, or a file that was cut short would give an earlier number."""
    decoder, end = json.JSONDecoder(parse_int=str, parse_float=str, object_pairs_hook=_object), 0
    objects = {opening.end() for opening in _OBJECT.finditer(text)}
    lists = {opening.end() for opening in _LIST.finditer(text)} if wants_lists else set()
    for start in sorted(objects | lists):
        if start < end:
            continue
        try:
            document, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            if start in objects or _LIST_CUT_SHORT.match(text, getattr(error, "pos", start)):
                raise InputError(f"the JSON is broken: {error}") from None
        else:
            yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        entries[key] = _TWICE if key in entries and entries[key] != value else value
    return entries


def _at(node: Any, keys: list[str], unit: Any = "") -> list[Quantity]:
    """A key may have dots of its own. A `value` may have its `unit` beside it."""
    if isinstance(node, list) and keys and _INDEX.fullmatch(keys[0]):
        index = int(keys[0])
        return _at(node[index], keys[1:], unit) if -len(node) <= index < len(node) else []
    if isinstance(node, list):
        found = [_at(entry, keys, unit) for entry in node]
        return [each for own in found for each in own or [Quantity("null")]] if any(found) else []
    if not keys:
        return [Quantity(node if isinstance(node, str) else json.dumps(node), str(unit))]
    for count in range(1, len(keys) + 1) if isinstance(node, dict) else ():
        if (key := ".".join(keys[:count])) in node:
            beside = node.get("unit") or node.get("units") if key in ("value", "values") else ""
            return _at(node[key], keys[count:], beside or "")
    return []
