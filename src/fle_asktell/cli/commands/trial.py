"""Run the start once, and show all that happens. It touches no journal."""

import shlex
import signal
import time

from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.output.formats import table
from fle_asktell.cli.program.outcomes import Outcome
from fle_asktell.cli.program.process import Process, end_all, last_words, output_in
from fle_asktell.cli.program.simulator import Simulator
from fle_asktell.cli.text import plain, say

_SHOWN = 4000  # Bytes from the end of each stream. The folder has the rest.


def try_start(study: Study, simulator: Simulator) -> Outcome:
    launch = simulator.prepare(0, study.optimizer.result.params, "try")
    print(table({"command": shlex.join(launch.arguments), "folder": launch.folder}))
    before, process = signal.signal(signal.SIGTERM, signal.default_int_handler), Process(launch)
    try:
        while (outcome := process.outcome(simulator.problem)) is None:
            simulator.check_unharmed(may_rest=True)
            time.sleep(0.01)
        simulator.check_unharmed()
        streams, seconds = last_words(launch.folder, _SHOWN), process.seconds
    finally:
        end_all([process])
        signal.signal(signal.SIGTERM, before)
    for name in ("stdout", "stderr"):
        print(f"\n{name}:", streams[name] or "(empty)", sep="\n")
    simulator.furniture.loan.take_back(launch.folder)
    output = output_in(launch.folder, simulator.problem)
    for warning in output.repeated_labels() if output else ():
        say(f"Warning: {warning}")
    outcome = study.checked(outcome)
    print(
        f"\nexit code {process.exit_code} after {seconds:.2g} s",
        table(_read(study, outcome)),
        *map(plain, output.passed_over() if output else ()),
        sep="\n",
    )
    return outcome


def _read(study: Study, outcome: Outcome) -> dict[str, object]:
    value = study.value_of(outcome)
    lines: dict[str, object] = {"value": "none" if value.failed else study.terms.signed(value.fun)}
    if value.parts is not None:
        lines[f"{len(value.parts)} parts"] = " ".join(map(str, outcome.numbers[:20]))
    return lines | {name: outcome.outputs.get(name, "none") for name in study.terms.outputs}
