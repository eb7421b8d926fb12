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
    WORD,
    goes_home,
    is_program,
    named_files,
    scripts_at_home,
    text_of,
)
from fle_asktell.cli.program.originals import Guard, Loan
from fle_asktell.errors import InputError, at

_PATH_LIKE = re.compile(r"[^\W\d]\w*\.\w|\w/|/\w")
_MAX_WORDS = 10_000  # A mesh in a template must not cost a look at the disk for each word.


@frozen(eq=False)
class Furniture:
    """What each folder gets, by its place there."""

    templates: Mapping[Path, str]
    origins: Mapping[Path, Path]  # The place of each template, by its own path.
    copies: Mapping[Path, Path]
    lent: Mapping[Path, Path]  # By `link`, or because the command names them.
    loan: Loan
    at_home: Mapping[str, Path]  # Used where they lie, so that a script finds what is beside it.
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
        origins = dict(zip(map(_absolute, problem.templates), places, strict=True))
        return cls(texts, origins, copies, lent, loan, at_home, results)

    def source_of(self, path: Path, folder: Path) -> Path:
        """For a template, its filled copy in the `folder`; else the file itself."""
        place = self.origins.get(_absolute(path))
        return path if place is None else folder / place

    def program_in(self, folder: Path, program: Path) -> Path:
        """Its copy, if it is a template or a script that must not run at home."""
        places = (place for place, source in self.lent.items() if source == program)
        place = next(places, None) if goes_home(program) else None
        return self.source_of(program, folder) if place is None else folder / place

    def put_in(self, folder: Path, fill: Callable[[str], str]) -> None:
        for place, source in self.copies.items():
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / place)
        self.loan.put_in(folder)
        for place in (*self.results, *self.templates):
            (folder / place).unlink(missing_ok=True)
        for source, place in self.origins.items():
            (folder / place).write_bytes(
                fill(self.templates[place]).encode(errors="surrogateescape")
            )
            if os.access(source, os.X_OK):
                (folder / place).chmod(0o755)

    def seen_from(self, folder: Path, argument: str) -> str:
        """With a way home for what lies there. Within a shell's line, that must have no blanks."""
        if argument in self.at_home:
            return str(_absolute(self.at_home[argument]))

        def way(word: re.Match[str]) -> str:
            source = self.at_home.get(word[0])
            if source is None:
                return word[0]
            return os.path.relpath(source.parent.resolve() / source.name, folder.resolve())

        return WORD.sub(way, argument)

    def guard(self, problem: ProblemFile) -> Guard:
        """Over all that the values depend on, but for the templates."""
        brought = {**self.copies, **self.lent}
        sources = {place.as_posix(): source for place, source in brought.items()}
        sources |= {Path(word).as_posix(): path for word, path in self.at_home.items()}
        sources |= {Path(word).as_posix(): path for word, path in scripts_at_home(problem).items()}
        sources |= {problem.stdin: problem.home / problem.stdin} if problem.stdin else {}
        stale = (
            source / result.relative_to(place)
            for place, source in brought.items()
            for result in self.results
            if result.is_relative_to(place)
        )
        ignored = {*self.origins, *stale, _absolute(problem.path), _absolute(problem.journal)}
        own = {name: _absolute(path) for name, path in sources.items()}
        return Guard({name: path for name, path in own.items() if path not in ignored}, ignored)

    def exposed(self) -> Guard:
        """Over what the program gets no copy of, and so could overwrite."""
        outside = (path for path in self.at_home.values() if not is_program(path))
        return Guard({str(path): path for path in (*self.loan.links.values(), *outside)})

    def left_behind(self, problem: ProblemFile) -> list[str]:
        """Relative paths in the templates and scripts that lead somewhere only from home."""
        scripts = {**scripts_at_home(problem), **self.at_home}
        texts = [*self.templates.values(), *map(text_of, filter(is_program, scripts.values()))]
        words = {word for text in texts for word in WORD.findall(text)}
        there = {*self.templates, *self.copies, *self.lent, *self.results, *map(Path, scripts)}
        return [
            word
            for word in sorted(filter(_PATH_LIKE.search, words))[:_MAX_WORDS]
            if not ((path := Path(word)).is_absolute() or {path, *path.parents} & there)
            and os.path.isfile(problem.home / path)
        ]


def new_folder(parent: Path, name: str) -> Path:
    """Never an old one, whose output files could pass for those of this evaluation."""
    folders = (parent / (f"{name}-{count}" if count > 1 else name) for count in itertools.count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir(parents=True)
    return folder


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))


def _named(
    problem: ProblemFile, brought: set[Path], made: set[Path]
) -> tuple[dict[Path, Path], dict[str, Path]]:
    """Of what the command names and the folder lacks: what is lent, and what stays at home."""
    lent, at_home, named = {}, {}, named_files(problem)
    program = problem.command[0]
    if program in scripts_at_home(problem) and goes_home(source := problem.home / program):
        lent[Path(source.name)] = _absolute(source)
    for word, source in named.items():
        place = Path(word)
        if place in made or {place, *place.parents} & brought:
            continue
        if ".." in place.parts or (is_program(source) and not goes_home(source)):
            at_home[word] = source
        else:
            lent[place] = _absolute(source)
    inner = {place for place in lent if {*place.parents} & lent.keys()}
    return {place: lent[place] for place in lent if place not in inner | brought}, at_home


def _sources(stated: list[Path]) -> dict[Path, Path]:
    """A name may have wildcards."""
    found: list[Path] = []
    for path in stated:
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not matches:
            raise InputError(f"there is no {path} to copy or link")
        found += map(_absolute, matches)
    _check_places([Path(path.name) for path in dict.fromkeys(found)])
    return {Path(path.name): path for path in found}


def _place(template: Path, copies: Mapping[Path, Path]) -> Path:
    """A template from a folder that is copied takes its own place in the copy."""
    path = _absolute(template)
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
