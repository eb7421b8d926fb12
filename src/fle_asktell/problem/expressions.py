"""Parse arithmetic as people type it, for constraints and formulas. Nothing in it is run as code.

The grammar is Python's, but the words are not: a name may be `lambda`, and a number 007 or 1.5D3.
So each token is respelt for `ast`, and the tree gets the names back.
"""

import ast
import re
import warnings
from bisect import bisect_left
from collections.abc import Container, Sequence
from itertools import accumulate

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show
from fle_asktell.problem.notation import UNSIGNED

_TOKEN = re.compile(rf""""[^"]*"|'[^']*'|{UNSIGNED}|\w+|[<>=!]=|\*\*|//|\S""")
_NUMBER = re.compile(UNSIGNED)
_LEADING_ZEROS = re.compile(r"^0+(?=\d)")


def tokens_of(text: str) -> list[str]:
    """The numbers, names, quoted texts and symbols."""
    return _TOKEN.findall(text.replace("\n", " "))


def is_number(token: str) -> bool:
    return _NUMBER.fullmatch(token) is not None


def parse(tokens: Sequence[str], max_depth: int, keywords: Container[str] = ()) -> ast.expr:
    """The tree, which is shallow enough to walk by recursion. Only `keywords` are not names."""
    words = [token if token in keywords else _respelt(token, i) for i, token in enumerate(tokens)]
    too_deep = InputError(f"arithmetic may be nested at most {max_depth} operations deep")
    try:
        with warnings.catch_warnings(action="error"):
            tree = ast.parse(" ".join(words), mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise InputError(_complaint(tokens, words, error)) from None
    except (RecursionError, MemoryError):
        raise too_deep from None
    nodes: list[ast.AST] = [tree]
    for _ in range(max_depth):
        for node in nodes:
            if isinstance(node, ast.Name):
                node.id = tokens[int(node.id[1:])]
        if not (nodes := [child for node in nodes for child in ast.iter_child_nodes(node)]):
            return tree
    raise too_deep


def _respelt(token: str, index: int) -> str:
    if is_number(token):
        return _LEADING_ZEROS.sub("", token).lower().replace("d", "e")
    return f"_{index}" if token.isidentifier() else token


def _complaint(tokens: Sequence[str], words: Sequence[str], error: Exception) -> str:
    """In the user's tokens, since Python's own words would speak of the respelt ones."""
    if excess := tokens.count("(") - tokens.count(")"):
        return f"{'a closing' if excess > 0 else 'an opening'} bracket is missing"
    ends = list(accumulate(len(word) + 1 for word in words))
    index = bisect_left(ends, offset := getattr(error, "end_offset", None) or 0)
    place = show(tokens[index]) if offset > 0 and index < len(tokens) else "the end"
    return f"an operator such as *, a number or a name is missing near {place}"
