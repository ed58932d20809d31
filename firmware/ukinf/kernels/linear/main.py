"""The routines of a linear filter, in any form. Inputs are checked before anything changes."""

from kinf_shared.status import ACCEPTED, REFUSED
from ukinf.kernels.kernel import Workspace
from ukinf.kernels.linear import dynamics, factored, fused, outlook, steady

_FORMS = {"steady": steady, "ud": factored, "sqrt": factored}
shortcut = fused.make  # the ulab engine asks it for a faster `step`


def _update(f: Workspace) -> int:
    status = _FORMS[f.form].update(f)
    outlook.refresh(f)
    return status


def predict(f: Workspace) -> int:
    if not dynamics.usable(f):
        return REFUSED
    _FORMS[f.form].predict(f)
    outlook.refresh(f)
    return ACCEPTED


def update(f: Workspace) -> int:
    if not factored.usable(f):
        return REFUSED
    return _update(f)


def step(f: Workspace) -> int:
    if not (factored.usable(f) & dynamics.usable(f)):
        return REFUSED
    _FORMS[f.form].predict(f)
    return _update(f)


def sigmas(f: Workspace) -> None:
    _FORMS[f.form].sigmas(f)
    outlook.sigmas(f)
