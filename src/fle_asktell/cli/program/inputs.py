"""The files that the values depend on: which to watch, and which an evaluation will lack."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.folders import Furniture, absolute
from fle_asktell.cli.program.named import matches, scripts_at_home, shared_files
from fle_asktell.cli.program.originals import Guard
from fle_asktell.cli.program.wrappers import helpers_of, is_program, paths_in, text_of


def scripts_of(furniture: Furniture, problem: ProblemFile) -> dict[str, Path]:
    """Those that run where they lie, and the modules and programs that they use."""
    found = {**scripts_at_home(problem), **furniture.at_home}
    named = [absolute(path) for path in found.values() if is_program(path)]
    paths = (*named, *helpers_of(named))
    return {Path(os.path.relpath(path, problem.home)).as_posix(): path for path in paths}


def guard_of(furniture: Furniture, problem: ProblemFile, scripts: Mapping[str, Path]) -> Guard:
    """Over all that the values depend on, but for the templates."""
    brought = {**furniture.copies, **furniture.lent}
    sources = {place.as_posix(): source for place, source in brought.items()}
    sources |= {Path(word).as_posix(): path for word, path in furniture.at_home.items()}
    sources |= {**scripts, **shared_files(problem)}
    sources |= {problem.stdin: problem.home / problem.stdin} if problem.stdin else {}
    stale = (
        source / result.relative_to(place)
        for place, source in brought.items()
        for result in furniture.results
        if result.is_relative_to(place)
    )
    ignored = {*furniture.origins, *stale, absolute(problem.path), absolute(problem.journal)}
    own = {name: absolute(path) for name, path in sources.items()}
    watched = {name: path for name, path in own.items() if path not in ignored}
    return Guard(watched, set(map(str, ignored)))


def exposed_in(furniture: Furniture) -> Guard:
    """Over what the program gets no copy of, and so could overwrite."""
    outside = (path for path in furniture.at_home.values() if not is_program(path))
    return Guard({str(path): path for path in (*furniture.loan.links.values(), *outside)})


def left_behind(furniture: Furniture, problem: ProblemFile, scripts: Iterable[Path]) -> list[str]:
    """Relative paths in the templates and scripts that lead somewhere only from home."""
    texts = [*furniture.templates.values(), *map(text_of, scripts)]
    words = {word for text in texts for word in paths_in(text)}
    there = {*furniture.templates, *furniture.copies, *furniture.lent, *furniture.results}
    there |= {*map(Path, scripts_at_home(problem)), *map(Path, furniture.at_home)}
    return sorted(
        word
        for word in words
        for path in map(Path, list(matches(word, problem.home))[:1])
        if not {path, *path.parents} & there and os.path.isfile(problem.home / path)
    )
