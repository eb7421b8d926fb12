"""The library's advice, which is for Python callers, reworded for a shell."""

from fle_asktell.wording.messages import Term

FOR_A_SHELL = {
    "optimizer": "process",
    "its process to end or, if it is in this process, call its close()": "it to end",
    "this result": "this run's export",
    "pass amend=True": "use the command amend",
    "Ask for points and tell their values": "It goes on with run, or ask and tell",
    "Check that the objective returns a finite number at the start": "See why with the command try",
    "tell None": "let the program fail",
}


def for_a_shell(term: Term) -> str:
    return FOR_A_SHELL.get(term.text, term.text) if term.kind == "phrase" else term.text
