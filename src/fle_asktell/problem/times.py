"""Lengths of time, as people write them and read them."""

import math
import re

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import show

_UNITS = {"d": 86_400, "h": 3600, "m": 60, "s": 1}
_PART = r"(\d+(?:\.\d+)?)\s*(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute)?s?)?|s(?:ec(?:ond)?s?)?)\s*"
# As sbatch reads them: the hours come first after days, and otherwise the seconds come last.
_CLOCKS = r"(\d+)-(\d+)(?::(\d\d?))?(?::(\d\d?))?", r"()(?:(\d+):)?(\d+):(\d\d?)"


def read_seconds(given: float | str) -> float:
    """A number of seconds, text such as "8h" or "1h 30min", or Slurm's "1-08:00" or "59:30"."""
    text = str(given).strip().lower()
    if clock := next(filter(None, (re.fullmatch(each, text) for each in _CLOCKS)), None):
        seconds = float(sum(int(n or 0) * unit for n, unit in zip(clock.groups(), _UNITS.values())))  # noqa: B905
    elif re.fullmatch(f"(?:{_PART})+", text):
        seconds = sum(float(n) * _UNITS[unit[0]] for n, unit in re.findall(_PART, text))
    else:
        is_number = not isinstance(given, str) or re.fullmatch(r"\d+(?:\.\d+)?", text)
        seconds = float(given) if is_number else math.nan
    if not seconds > 0:
        raise InputError(f'{show(given)} is not a time such as 3600, "8h" or "08:00:00"')
    return seconds


def shown(seconds: float) -> str:
    """To two or three digits."""
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.{int(seconds < 10 * size)}f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def time_left(seconds: list[float], evaluations: int, workers: int) -> float | None:
    """What so many more evaluations would take, by the latest durations. None without any."""
    recent = seconds[-50:]
    return sum(recent) / len(recent) * math.ceil(evaluations / workers) if recent else None
