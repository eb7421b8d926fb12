"""Call a subcommand, and turn what goes wrong into one line and an exit code."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from fle_asktell.cli.arguments import parse_arguments
from fle_asktell.cli.commands.subcommands import Exit
from fle_asktell.cli.text import say
from fle_asktell.errors import InputError, ReplayWarning


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may not fit the locale.
    try:
        with warnings.catch_warnings(action="default", category=ReplayWarning):
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            return _call(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        return Exit.SIGNAL + signal.SIGINT
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError, ImportError) as error:
        say(f"fle-asktell: {error}")
    return Exit.ERROR


def _call(words: Sequence[str]) -> int:
    arguments = parse_arguments(words)
    command, read, path = map(arguments.pop, ("command", "read", "problem"))
    code = command(read(path), **arguments)
    sys.stdout.flush()
    return int(code)
