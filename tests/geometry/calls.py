"""Count expensive calls, since a test that is timed fails on a busy machine."""

import pkgutil


def calls_of(monkeypatch, name):
    """A list that gains the arguments of each later call of the function with this dotted name."""
    function, calls = pkgutil.resolve_name(name), []

    def noted(*arguments, **more):
        calls.append(arguments)
        return function(*arguments, **more)

    monkeypatch.setattr(name, noted)
    return calls
