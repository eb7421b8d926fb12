"""The folder of one evaluation, and the files that are put in it."""

import glob
import itertools
import os
import re
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Self

from attrs import frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.errors import InputError, at

_WORD = re.compile(r"""[^\s"'=,;:()<>|&@]+""")
_PATH_LIKE = re.compile(r"[^\W\d]\w*\.\w|\w/|/\w")
_MAX_WORDS = 10_000  # A mesh in a template must not cost a look at the disk for each word.


@frozen(eq=False)
class Furniture:
    """What each folder gets, by its place there."""

    templates: Mapping[Path, str]
    copies: Mapping[Path, Path]
    links: Mapping[Path, Path]
    results: list[Path]  # The files to be read. One that came with a copy would be stale.
    origins: Mapping[str, Path]  # The place of each template, by its own path.

    @classmethod
    def of(cls, problem: ProblemFile) -> Self:
        with at(problem.path):
            copies, links = _sources(problem.copies), _sources(problem.links)
            places = [_place(template, copies) for template in problem.templates]
            results = list(map(Path, problem.output_files))
            _check_places([*copies, *links, *(place for place in places if place not in copies)])
            _check_sources(copies.values(), links, results, parent_of(problem))
        texts = dict(zip(places, problem.template_texts(), strict=True))
        origins = dict(zip(map(os.path.abspath, problem.templates), places, strict=True))
        return cls(texts, copies, links, results, origins)

    def source_of(self, path: Path, folder: Path) -> Path:
        """For a template, its filled copy in the `folder`; else the file itself."""
        place = self.origins.get(os.path.abspath(path))
        return path if place is None else folder / place

    def put_in(self, folder: Path, fill: Callable[[str], str]) -> None:
        for place, source in self.copies.items():
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / place)
        for place, source in self.links.items():
            (folder / place).symlink_to(source, source.is_dir())
        for place in self.results:
            (folder / place).unlink(missing_ok=True)
        for place, text in self.templates.items():
            (folder / place).write_bytes(fill(text).encode(errors="surrogateescape"))

    def left_behind(self, arguments: Iterable[str], home: Path) -> list[str]:
        """Relative paths that lead somewhere from `home`, but will not from the folder."""
        words = {word for argument in arguments for word in (argument, *_WORD.findall(argument))}
        in_texts = {word for text in self.templates.values() for word in _WORD.findall(text)}
        words.update(sorted(filter(_PATH_LIKE.search, in_texts))[:_MAX_WORDS])
        there = {place.parts[0] for place in (*self.templates, *self.copies, *self.links)}
        there |= {place.parts[0] for place in self.results}
        return sorted(
            word
            for word in words
            if (path := Path(word)).parts
            and not (path.is_absolute() or path.parts[0] in there)
            and os.path.exists(home / path)
        )


def parent_of(problem: ProblemFile) -> Path:
    return problem.journal.with_suffix(".evaluations")


def new_folder(parent: Path, name: str) -> Path:
    """Never an old one, whose output files could pass for those of this evaluation."""
    folders = (parent / (f"{name}-{count}" if count > 1 else name) for count in itertools.count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir(parents=True)
    return folder


def _sources(stated: list[Path]) -> dict[Path, Path]:
    """A name may have wildcards."""
    found: list[Path] = []
    for path in stated:
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not matches:
            raise InputError(f"there is no {path} to copy or link")
        found += (Path(os.path.abspath(match)) for match in matches)
    _check_places([Path(path.name) for path in dict.fromkeys(found)])
    return {Path(path.name): path for path in found}


def _place(template: Path, copies: Mapping[Path, Path]) -> Path:
    """A template from a folder that is copied takes its own place in the copy."""
    path = Path(os.path.abspath(template))
    within = (place / path.relative_to(to) for place, to in copies.items() if to in path.parents)
    return next(within, Path(template.name))


def _check_places(places: list[Path]) -> None:
    for place, count in Counter(places).items():
        if count > 1:
            raise InputError(f"two files would both be {place} in an evaluation's folder")


def _check_sources(
    copies: Iterable[Path], links: Mapping[Path, Path], results: list[Path], parent: Path
) -> None:
    for source in copies:
        if parent.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{source} holds the evaluations' folders, so it cannot be copied")
    for place in results:
        if Path(place.parts[0]) in links:
            raise InputError(f"all evaluations would share {place}. Use copy in place of link")
