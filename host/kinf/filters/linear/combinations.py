"""Which options of a linear model go together. Every other combination is refused by name."""

from itertools import combinations

import numpy as np

from kinf.base.errors import KinfError
from kinf.base.system import System
from kinf.filters.linear.settings import LinearFile

_FACTORED = ("ud", "sqrt")
_PLAIN = ("steady", *_FACTORED)
_ANY = (*_PLAIN, "self-tuning", "information", "limited", "h-infinity")

S, PERFECT, VARYING = "model.S", "a singular model.R", "model.varying"
W_DECAY, V_DECAY, DIFFERENCE = "model.w_decay", "model.v_decay", 'filter.colour = "difference"'
GATE, FADING, ADAPT_R, ADAPT_Q = "filter.gate", "filter.fading", 'filter.adapt "R"', 'filter.adapt "Q"'
SCHEDULE, CHANNELS, LAG, POINT = "filter.schedule", "filter.channels", "filter.lag", "filter.point"
AHEAD, CONTROL, FULL_R = "filter.ahead", "[control]", "a model.R that is not diagonal"
FIXED = 'filter.precision = "fixed"'

_FORMS = {
    S: _ANY,
    FULL_R: _ANY,
    W_DECAY: (*_PLAIN, "information", "limited"),
    **dict.fromkeys((PERFECT, V_DECAY, GATE, LAG, AHEAD, CONTROL), _PLAIN),
    **dict.fromkeys((VARYING, DIFFERENCE, FADING, ADAPT_R, ADAPT_Q, CHANNELS, POINT), _FACTORED),
    SCHEDULE: ("steady",),
    FIXED: ("steady",),
    "filter.unknown": ("self-tuning",),
    "filter.prior = false": ("information",),
    "filter.window": ("limited",),
    "filter.gamma": ("h-infinity",),
    **dict.fromkeys(("filter.groups", "filter.shares", "filter.reset = false", "[faults]"), ("federated",)),
}
_ADDED_STATES = (S, W_DECAY, V_DECAY, LAG, POINT)
_EXCLUDES = {
    VARYING: (*_ADDED_STATES, PERFECT, AHEAD),
    FADING: _ADDED_STATES,  # it would inflate the added states too
    ADAPT_R: (S, V_DECAY, PERFECT, FULL_R, VARYING),
    ADAPT_Q: (S, V_DECAY, PERFECT),
    GATE: (PERFECT, V_DECAY),
    S: (W_DECAY, V_DECAY),
    POINT: (LAG,),
    FIXED: (*_ADDED_STATES, PERFECT, GATE, SCHEDULE, AHEAD, CONTROL),
    SCHEDULE: (AHEAD, PERFECT, V_DECAY),
    DIFFERENCE: (S, PERFECT, VARYING, GATE, FADING, ADAPT_R, ADAPT_Q, LAG, POINT, AHEAD, CONTROL, W_DECAY),
    CHANNELS: (*_ADDED_STATES, PERFECT, VARYING, GATE, ADAPT_R, ADAPT_Q, AHEAD, CONTROL, FULL_R, DIFFERENCE),
}


def _chosen(file: LinearFile, system: System) -> list[str]:
    model, settings = file.model, file.filter
    differenced = settings.colour == "difference"
    facts = {
        S: system.S.any(),
        FULL_R: np.triu(system.R, 1).any(),
        PERFECT: system.perfect,
        VARYING: set(model.varying) - {"fading"},
        W_DECAY: model.w_decay is not None,
        V_DECAY: model.v_decay is not None and not differenced,
        DIFFERENCE: differenced,
        GATE: settings.gate,
        FADING: settings.fading or "fading" in model.varying,
        ADAPT_R: "R" in settings.adapt,
        ADAPT_Q: "Q" in settings.adapt,
        SCHEDULE: settings.schedule,
        CHANNELS: settings.channels > 1,
        LAG: settings.lag,
        POINT: settings.point,
        AHEAD: settings.ahead,
        CONTROL: file.control,
        FIXED: settings.precision == "fixed",
        "filter.unknown": settings.unknown,
        "filter.prior = false": not settings.prior,
        "filter.window": settings.window,
        "filter.gamma": settings.gamma,
        "filter.groups": settings.groups is not None,
        "filter.shares": settings.shares is not None,
        "filter.reset = false": not settings.reset,
        "[faults]": file.faults,
    }
    return [option for option, chosen in facts.items() if chosen]


def check(file: LinearFile, system: System) -> None:
    chosen, settings = _chosen(file, system), file.filter
    for option in chosen:
        if settings.form not in _FORMS[option]:
            raise KinfError(f"{option} needs filter.form = {' or '.join(_FORMS[option])}, not {settings.form}")
    for a, b in combinations(chosen, 2):
        if b in _EXCLUDES.get(a, ()) or a in _EXCLUDES.get(b, ()):
            raise KinfError(f"{a} cannot be combined with {b}")
    if DIFFERENCE in chosen and file.model.v_decay is None:
        raise KinfError(f"{DIFFERENCE} needs {V_DECAY}")
    if FIXED in chosen and settings.bound is None:
        raise KinfError(f"{FIXED} needs filter.bound, the largest size of the measurements and inputs")
    if FIXED not in chosen and settings.bound is not None:
        raise KinfError(f"filter.bound needs {FIXED}")
    if settings.memory and not settings.adapt and settings.form != "self-tuning":
        raise KinfError("filter.memory needs filter.adapt, or filter.form = self-tuning")
