"""The library's messages in the terms of a problem file: its names, its rows and its sign."""

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.messages import Place, Term
from fle_asktell.problem.inputs import show

# The library's advice is for Python callers.
_FOR_A_SHELL = {
    "optimizer": "process",
    "its process to end or, if it is in this process, call its close()": "it to end",
    "this result": "this run's export",
    "pass amend=True": "use the command amend",
    "Ask for points and tell their values": "It goes on with run, or ask and tell",
    "Check that the objective returns a finite number at the start": "See why with the command try",
    "tell None": "let the program fail",
}
_UPSIDE_DOWN = {
    "minimum": "maximum",
    "a lower one": "a higher one",
    "Lower or remove": "Raise or remove",
    "fall without end": "rise without end",
}


def word_in_run(names: list[str], outputs: list[str], maximize: bool, term: Term) -> str:
    """For what a run says of itself. Its journal has these, even if the file has been edited."""
    match term.kind, term.key:
        case "phrase", _:
            return (_FOR_A_SHELL | (_UPSIDE_DOWN if maximize else {})).get(term.text, term.text)
        case "variable", (int(index),):
            return names[index]
        case "output", (int(index),):
            return outputs[index]
        case "setting", ("limits", 0, str(key), int(index)):
            return f"{key} of {outputs[index]}"
        case "bounds", (int(index),):
            return f"bounds of {names[index]}"
        case "setting", place:
            return _key_of(place, names) or term.text
    return term.text


def word_in_file(problem: ProblemFile, term: Term) -> str:
    """For a complaint about the file."""
    match term.kind, term.key:
        case "row", (int(index),):
            return show(problem.rows[index].text)
        case "setting", ("constraints", 0, _, int(index), *_):
            return f"a number in {show(problem.rows[index].text)}"
    return word_in_run(problem.names, problem.output_names, problem.maximize, term)


def _key_of(place: Place, names: list[str]) -> str | None:
    match place:
        case "x0", int(index):
            return f"start of {names[index]}"
        case ("bounds", str(key), int(index)) | ("scale" | "log" as key, int(index)):
            return f"{key} of {names[index]}"
        case "metadata", "variables", int(index):
            return f"the name of variable {index + 1}"
        case "metadata", str(key):
            return key
    return None
