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
from fle_asktell.cli.program.named import (
    named_files,
    named_modules,
    scripts_at_home,
    written_folders,
)
from fle_asktell.cli.program.originals import Loan
from fle_asktell.cli.program.wrappers import WORD, goes_home, helpers_of, is_program
from fle_asktell.errors import InputError, at


@frozen(eq=False)
class Furniture:
    """What each folder gets, by its place there."""

    templates: Mapping[Path, str]
    origins: Mapping[Path, Path]  # The place of each template, by its own path.
    copies: Mapping[Path, Path]
    lent: Mapping[Path, Path]  # By `link`, or because the command names them.
    named: list[Path]  # The latter. Such a file may be an old result.
    loan: Loan
    at_home: Mapping[str, Path]  # Used where they lie, so that a script finds what is beside it.
    folders: list[Path]  # Empty ones, for what the command writes.
    results: list[Path]  # The files to be read. One that came with a copy would be stale.

    @classmethod
    def of(cls, problem: ProblemFile) -> Self:
        with at(problem.path):
            copies, lent = _sources(problem.copies), _sources(problem.links)
            places = [_place(template, copies) for template in problem.templates]
            results = list(map(Path, problem.output_files))
            _check_places([*copies, *lent, *(place for place in places if place not in copies)])
            named, at_home = _named(problem, {*copies, *lent}, {*places, *results})
            loan = Loan.of(lent := lent | named)
            _check_sources({**copies, **lent}.values(), problem.evaluations)
            _check_unshared([*results, *places], loan.links)
        texts = dict(zip(places, problem.template_texts(), strict=True))
        origins = dict(zip(map(absolute, problem.templates), places, strict=True))
        folders = written_folders(problem)
        return cls(texts, origins, copies, lent, list(named), loan, at_home, folders, results)

    def source_of(self, path: Path, folder: Path) -> Path:
        """For a template, its filled copy in the `folder`; else the file itself."""
        place = self.origins.get(absolute(path))
        return path if place is None else folder / place

    def program_in(self, folder: Path, program: Path, home: Path) -> Path:
        """Its copy, if it is a template, must not run at home, or came with its own folder."""
        if (path := absolute(program)) in self.origins:
            return folder / self.origins[path]
        for place, source in {**self.copies, **self.lent}.items():
            is_alone = source == path and path.parent == home
            if path.is_relative_to(source) and (not is_alone or goes_home(path)):
                return folder / place / path.relative_to(source)
        return path

    def put_in(self, folder: Path, fill: Callable[[str], str]) -> None:
        for place, source in self.copies.items():
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / place)
        self.loan.put_in(folder)
        for place in self.folders:
            (folder / place).mkdir(parents=True, exist_ok=True)
        for place in (*self.results, *self.templates):
            (folder / place).unlink(missing_ok=True)
        for source, place in self.origins.items():
            (folder / place).write_bytes(
                fill(self.templates[place]).encode(errors="surrogateescape")
            )
            if os.access(source, os.X_OK):
                (folder / place).chmod(0o755)

    def seen_from(self, folder: Path, argument: str, home: Path) -> str:
        """With a way home for what lies there. Within a shell's line, that must have no blanks."""

        def source_of(word: str) -> Path:
            source = self.at_home[word]
            return self.program_in(folder, source, home) if is_program(source) else source

        def way(word: re.Match[str]) -> str:
            if word[0] not in self.at_home:
                return word[0]
            source = source_of(word[0])
            return os.path.relpath(source.parent.resolve() / source.name, folder.resolve())

        is_one = argument in self.at_home
        return str(absolute(source_of(argument))) if is_one else WORD.sub(way, argument)

    def rewritten(self, folder: Path) -> dict[str, bool]:
        """For each file that is lent because the command names it, whether the program wrote it."""
        places = (place for place in self.named if place in self.loan.copies)
        return {place.as_posix(): not self.loan.is_as_lent(folder, place) for place in places}


def new_folder(parent: Path, name: str) -> Path:
    """Never an old one, whose output files could pass for those of this evaluation."""
    folders = (parent / (f"{name}-{count}" if count > 1 else name) for count in itertools.count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir(parents=True)
    return folder


def absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _named(
    problem: ProblemFile, brought: set[Path], made: set[Path]
) -> tuple[dict[Path, Path], dict[str, Path]]:
    """Of what the command names and the folder lacks: what is lent, and what stays at home."""
    lent = {Path(path.name): path for path in named_modules(problem)}
    at_home, named = {}, named_files(problem)
    program = problem.command[0]
    if program in scripts_at_home(problem) and goes_home(source := problem.home / program):
        lent[Path(source.name)] = absolute(source)
    for word, source in named.items():
        place = Path(word)
        if place in made or {place, *place.parents} & brought:
            continue
        if ".." in place.parts or (is_program(source) and not goes_home(source)):
            at_home[word] = source
        else:
            lent[place] = absolute(source)
    for place, source in list(lent.items()):
        helpers = helpers_of([source]) if is_program(source) else []
        lent |= {place.parent / path.name: path for path in helpers}
    inner = {place for place in lent if {*place.parents} & lent.keys()}
    return {place: lent[place] for place in lent if place not in inner | brought | made}, at_home


def _sources(stated: list[Path]) -> dict[Path, Path]:
    """A name may have wildcards."""
    found: list[Path] = []
    for path in stated:
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not matches:
            raise InputError(f"there is no {path} to copy or link")
        found += map(absolute, matches)
    _check_places([Path(path.name) for path in dict.fromkeys(found)])
    return {Path(path.name): path for path in found}


def _place(template: Path, copies: Mapping[Path, Path]) -> Path:
    """A template from a folder that is copied takes its own place in the copy."""
    path = absolute(template)
    within = (place / path.relative_to(to) for place, to in copies.items() if to in path.parents)
    return next(within, Path(template.name))


def _check_places(places: list[Path]) -> None:
    for place, count in Counter(places).items():
        if count > 1:
            raise InputError(f"two files would both be {place} in an evaluation's folder")


def _check_sources(sources: Iterable[Path], evaluations: Path) -> None:
    for source in sources:
        if evaluations.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{source} holds the evaluations' folders, so it cannot be in them")


def _check_unshared(written: list[Path], links: Mapping[Path, Path]) -> None:
    for place in written:
        if links.keys() & place.parents:
            raise InputError(f"all evaluations would share {place}. List its folder under copy")
