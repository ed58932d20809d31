"""How much of a board's heap each preset needs, with its loop and drivers. benchmarks/fit.py makes these figures."""

from kinf.board.connection import Identity

KINDS = ("armv7emsp", "armv6m", "rv32imc", "python")
# Thousands of bytes, on each of those.
NEEDS = {
    "ins": (126, 145, 170, 145),
}


def _needs(identity: Identity) -> dict[str, int]:
    kind = {"armv7emdp": "armv7emsp", "armv7m": "armv6m"}.get(str(identity.arch), identity.arch)
    column = KINDS.index(kind if kind in KINDS else "python")
    return {preset: 1000 * row[column] for preset, row in NEEDS.items()}


def fitting(identity: Identity) -> list[str]:
    return [preset for preset, needed in _needs(identity).items() if needed <= identity.free]


def judge(identity: Identity, flashed: str | None) -> list[str]:
    """A board is held to what the INS needs, unless it runs another filter."""
    needed, fits = _needs(identity)["ins"], fitting(identity)
    if flashed or needed <= identity.free:
        return []
    others = f"There is room for {', '.join(fits)}" if fits else "No preset has room"
    return [
        f"Only {identity.free:,} bytes of RAM are free, and the INS needs about {needed:,}. "
        f"{others}: does boot.py load much?"
    ]
