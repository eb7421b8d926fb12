"""Find numbers in JSON by a dotted path. Other text may stand around the documents."""

import json
import re
from collections.abc import Iterator
from typing import Any

from attrs import frozen

from fle_asktell.cli.text import uncoloured
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

_OPENING = re.compile(r"^[ \t]*(?=[{\[])", re.MULTILINE)
_LIKE_JSON = re.compile(r'\{\s*"|\[\s*[{\[]')


@frozen
class JsonPath:
    """Such as result.mass or cases[2].stress. A name after a list is looked up in each entry."""

    path: str

    def find(self, text: str) -> list[str]:
        """In each document that has it, so one for each line of a log."""
        keys = re.sub(r"\[(-?\d+)\]", r".\1", self.path).removeprefix(".").split(".")
        documents = list(_documents(uncoloured(text)))
        if not documents:
            raise InputError("the output has no JSON that begins a line")
        found = [each for document in documents for each in _at(document, keys)]
        if not found:
            last = documents[-1]
            known = f". It has: {show(list(last))}" if isinstance(last, dict) else ""
            raise InputError(f"the JSON has nothing at {self.path}{known}")
        return [each if isinstance(each, str) else json.dumps(each) for each in found]


def _documents(text: str) -> Iterator[Any]:
    """A broken one is an error, or a file that was cut short would give an earlier number."""
    decoder, end = json.JSONDecoder(parse_int=str, parse_float=str), 0
    for opening in _OPENING.finditer(text):
        if opening.end() < end:
            continue
        try:
            document, end = decoder.raw_decode(text, opening.end())
        except (ValueError, RecursionError) as error:
            if _LIKE_JSON.match(text, opening.end()):
                raise InputError(f"the JSON is broken: {error}") from None
        else:
            yield document


def _at(node: Any, keys: list[str]) -> list[Any]:
    """A key may have dots of its own."""
    if isinstance(node, list) and keys and re.fullmatch(r"-?\d+", keys[0]):
        index = int(keys[0])
        return _at(node[index], keys[1:]) if -len(node) <= index < len(node) else []
    if isinstance(node, list):
        found = [_at(entry, keys) for entry in node]
        return [each for own in found for each in own or [None]] if any(found) else []
    if not keys:
        return [node]
    for count in range(1, len(keys) + 1) if isinstance(node, dict) else ():
        if (key := ".".join(keys[:count])) in node:
            return _at(node[key], keys[count:])
    return []
