"""`kinf bench`: what a step costs, counted under emulation or timed on a board."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from kinf.api.commands.common import Settings
from kinf.api.result import Result
from kinf.api.watcher import QUIET, Watcher
from kinf.base.errors import KinfError
from kinf.compiler.emulator import qemu
from kinf.compiler.targets import TARGETS, XTENSA
from kinf.files.document import override
from kinf.filters import from_document, load_model
from kinf.filters.common.model import Model
from kinf.tools import bench
from kinf.tools.bench import cases


def run(
    model: str | None,
    settings: Settings,
    port: str | None,
    engine: str | None,
    arch: Sequence[str],
    watcher: Watcher = QUIET,
) -> Result[None]:
    if port and arch:
        raise KinfError("--arch is for counting under emulation: with --port, the board says what it is")
    if engine and not port:
        raise KinfError("--engine needs --port: only the native engine is counted under emulation")
    if model:
        models = {model: load_model(model, settings)}
    else:
        models = {name: from_document(override(document, settings)) for name, document in cases.standard().items()}
    return Result(_time(models, port, engine, not model, watcher) if port else _count(models, arch, watcher), None)


def _time(
    models: dict[str, Model], port: str, engine: str | None, skip_unfit: bool, watcher: Watcher
) -> dict[str, Any]:
    from kinf import sim
    from kinf.tools.bench import timing

    timings, skipped = [], {}
    with watcher.progress("Building and timing", len(models)) as advance:
        for name, model in models.items():
            try:
                timings += timing.measure(name, model, port, engine)
            except timing.UnfitError as error:
                if not skip_unfit:
                    raise
                skipped[name] = str(error)
            advance(1)
    return {"simulated": sim.is_simulator(port), "results": [asdict(row) for row in timings], "skipped": skipped}


def _count(models: dict[str, Model], chosen: Sequence[str], watcher: Watcher) -> dict[str, Any]:
    skipped = {}
    if not chosen and not qemu.available():
        skipped[XTENSA.name] = qemu.MISSING
    elif not chosen and any(model.width not in XTENSA.hardware for model in models.values()):
        skipped[XTENSA.name] = "its native engine has float32 alone"
    architectures = chosen or [arch for arch in TARGETS if arch != "x64" and arch not in skipped]
    costs = []
    with watcher.progress("Compiling and counting", len(models) * len(architectures)) as advance:
        for arch in architectures:
            for name, model in models.items():
                costs += bench.measure(name, model, arch)
                advance(1)
    return {"results": [asdict(cost) for cost in costs], "skipped": skipped}
