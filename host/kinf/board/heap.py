"""How much of a board's heap each sensor preset needs, with its loop and drivers, as benchmarks/fit.py gives it."""

from collections.abc import Collection
from typing import NamedTuple

from kinf.board.connection import Identity

KINDS = ("armv7emsp", "armv6m", "rv32imc", "python")
_LIKE = {"armv7emdp": "armv7emsp", "armv7m": "armv6m"}
AID = 8  # thousands of bytes more for a compass, or a barometer


class Need(NamedTuple):
    alone: tuple[int, ...]  # thousands of bytes on each of KINDS
    aids: tuple[str, ...] = ()  # the sensors that it also takes, if the board has them


_BOTH = ("mag", "baro")
NEEDS = {
    "tilt": Need((72, 76, 77, 79)),
    "attitude": Need((91, 102, 111, 100), ("mag",)),
    "track": Need((103, 108, 111, 112)),
    "ins": Need((167, 183, 201, 183), _BOTH),
    "ins-rocket": Need((167, 183, 201, 183), _BOTH),
    "ins-car": Need((177, 197, 218, 196), _BOTH),
    "ins-plane": Need((182, 202, 225, 201), _BOTH),
}


def needed(preset: str, identity: Identity, roles: Collection[str | None]) -> int:
    """In bytes, on a board with sensors of these roles."""
    kind, need = _LIKE.get(str(identity.arch), identity.arch), NEEDS[preset]
    alone = need.alone[KINDS.index(kind if kind in KINDS else "python")]
    return 1000 * (alone + AID * sum(aid in roles for aid in need.aids))


def fitting(identity: Identity, roles: Collection[str | None]) -> list[str]:
    return [preset for preset in NEEDS if needed(preset, identity, roles) <= identity.free]


def judge(identity: Identity, roles: Collection[str | None]) -> list[str]:
    """For a board that has no filter yet. One that has was tried with it."""
    fits = fitting(identity, roles)
    if "ins" in fits:
        return []
    ways = [f"choose one of {', '.join(fits)}"] if fits else []
    if "ins" in fitting(identity, ()):
        ways.append("flash it with " + " ".join(f"--set {aid}.enabled=false" for aid in _BOTH if aid in roles))
    return [
        f"Only {identity.free:,} bytes of RAM are free, and the INS needs about {needed('ins', identity, roles):,}: "
        + ", or ".join([*ways, "have boot.py load less"])
    ]
