"""The phases of the default method, and the table of what follows each.

`controller.Controller` has a method for each phase, which returns an event. An attempt begins with
the survey. It ends with a verdict, or once the scaler raises `WrongScale` in any phase.
"""

from enum import StrEnum, auto


class Phase(StrEnum):
    SURVEY = auto()  # A first stencil, which checks the scale.
    MODEL = auto()  # Trust-region steps, for about one evaluation each.
    DIAGNOSIS = auto()  # Tests for kinks and noise, when the model steps falter.
    GRADIENT = auto()  # Steps on finite differences.
    INSPECTION = auto()  # Probes all round a claimed minimum.
    POLLS = auto()  # The paper's Low-Eval steps.
    FINISH = auto()  # Points inside the limits, and under noise beside the estimate.
    VERDICT = auto()  # The attempt ends, and `local.confirm.verdict.verdict` says how.


class Event(StrEnum):
    GO_ON = auto()  # There is more to gain, and a model may well find it.
    FALTER = auto()  # The phase has not settled the matter, and more exact information is needed.
    CLAIM = auto()  # The phase finds no more to gain.
    EDGE = auto()  # There is no more to gain along the edge of an area where evaluations fail.
    NOISE = auto()  # Noise that was harmless where it was measured would matter here.
    PRECISE = auto()  # The value is confirmed to the stated `tol`, or as far as roughness allows.
    ZERO = auto()  # A value that cannot be negative is 0.


TRANSITIONS = {
    (Phase.SURVEY, Event.GO_ON): Phase.MODEL,
    (Phase.MODEL, Event.FALTER): Phase.DIAGNOSIS,
    (Phase.MODEL, Event.CLAIM): Phase.INSPECTION,
    (Phase.MODEL, Event.EDGE): Phase.POLLS,
    (Phase.MODEL, Event.PRECISE): Phase.FINISH,
    (Phase.DIAGNOSIS, Event.GO_ON): Phase.MODEL,
    (Phase.DIAGNOSIS, Event.FALTER): Phase.GRADIENT,
    (Phase.DIAGNOSIS, Event.CLAIM): Phase.INSPECTION,
    (Phase.DIAGNOSIS, Event.PRECISE): Phase.VERDICT,
    (Phase.GRADIENT, Event.GO_ON): Phase.MODEL,
    (Phase.GRADIENT, Event.CLAIM): Phase.INSPECTION,
    (Phase.GRADIENT, Event.PRECISE): Phase.VERDICT,
    (Phase.GRADIENT, Event.ZERO): Phase.VERDICT,
    (Phase.INSPECTION, Event.GO_ON): Phase.MODEL,
    (Phase.INSPECTION, Event.FALTER): Phase.GRADIENT,
    (Phase.INSPECTION, Event.NOISE): Phase.DIAGNOSIS,
    (Phase.INSPECTION, Event.CLAIM): Phase.POLLS,
    (Phase.POLLS, Event.GO_ON): Phase.MODEL,
    (Phase.POLLS, Event.CLAIM): Phase.FINISH,
    (Phase.FINISH, Event.GO_ON): Phase.MODEL,
    (Phase.FINISH, Event.CLAIM): Phase.VERDICT,
}
