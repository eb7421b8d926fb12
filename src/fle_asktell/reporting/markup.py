"""The pieces of the page. Each escapes the text that it is given, so a name is never markup."""

import re
from collections.abc import Iterable, Mapping
from html import escape
from importlib import resources

from fle_asktell.wording.tables import Table

_MOST_ROWS = 200
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def text(words: str) -> str:
    """Without control codes, and without the marks that would turn the rest of a line round."""
    return escape(_UNPRINTABLE.sub("\ufffd", words))


def paragraph(words: str, kind: str = "") -> str:
    """Names of settings in backquotes, as messages have them, are set as code."""
    marked = re.sub(r"`(\w+)`", r"<code>\1</code>", text(words))
    return f'<p class="{kind}">{marked}</p>'


def table(contents: Table) -> str:
    return f'<div class="table">{_UNPRINTABLE.sub("", contents.shortened(_MOST_ROWS).html())}</div>'


def tiles(facts: Mapping[str, str]) -> str:
    pairs = (
        f"<div><dt>{text(name)}</dt><dd>{text(fact)}</dd></div>" for name, fact in facts.items()
    )
    return f"<dl>{''.join(pairs)}</dl>"


def picture(description: str, wide: str, narrow: str | None = None) -> str:
    """The images are data URLs. A small screen gets the `narrow` one."""
    other = f'<source media="(max-width: 40em)" srcset="{narrow}">' if narrow else ""
    return f'<picture>{other}<img alt="{text(description)}" src="{wide}"></picture>'


def gallery(images: Iterable[tuple[str, str]]) -> str:
    """Pairs of a caption and an image, in as many columns as fit."""
    figures = (
        f"<figure><figcaption>{text(caption)}</figcaption>{picture(caption, image)}</figure>"
        for caption, image in images
    )
    return f'<div class="gallery">{"".join(figures)}</div>'


def section(heading: str, pieces: Iterable[str]) -> str:
    """It is left out if it has no pieces."""
    body = "\n".join(pieces)
    return body and f"<section><h2>{text(heading)}</h2>\n{body}</section>"


def document(title: str, pieces: Iterable[str]) -> str:
    """Its policy lets the browser load nothing, and run nothing."""
    style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    body = "\n".join(filter(None, pieces))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{text(title)}</title>
<style>{style}</style>
</head>
<body>
{body}
</body>
</html>
"""
