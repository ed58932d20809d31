from argparse import Namespace
from dataclasses import asdict, astuple

from kinf.base.errors import KinfError
from kinf.cli import common
from kinf.compiler.targets import TARGETS
from kinf.files.document import override, parse_settings
from kinf.filters import from_document
from kinf.filters.common.model import Model
from kinf.tools import bench
from kinf.tools.bench import cases


def run(arguments: Namespace) -> None:
    if arguments.port and arguments.arch:
        raise KinfError("--arch is for counting under emulation: with --port, the board says what it is")
    if arguments.engine and not arguments.port:
        raise KinfError("--engine needs --port: only the native engine is counted under emulation")
    if arguments.model:
        models = {arguments.model: common.model(arguments)}
    else:
        settings = parse_settings(arguments.set)
        models = {name: from_document(override(document, settings)) for name, document in cases.standard().items()}
    (_time if arguments.port else _count)(arguments, models)


def _time(arguments: Namespace, models: dict[str, Model]) -> None:
    from kinf import sim
    from kinf.tools.bench import timing

    timings, skipped = [], {}
    with common.progress("Building and timing", len(models)) as advance:
        for name, model in models.items():
            try:
                timings += timing.measure(name, model, arguments.port, arguments.engine)
            except timing.UnfitError as error:
                if arguments.model:
                    raise
                skipped[name] = str(error)
            advance(1)
    header = "filter", "engine", "µs", "bytes allocated"
    rows = ([row.filter, row.engine, f"{row.microseconds:,.2f}", f"{row.allocated_bytes:,}"] for row in timings)
    simulated = sim.is_simulator(arguments.port)
    note = f"\nPer step, with its Python call; the least of {timing.ROUNDS} rounds."
    common.finish(
        arguments,
        {"simulated": simulated, "results": [asdict(row) for row in timings], "skipped": skipped},
        common.table(header, rows),
        note + " Simulated: these are this computer's times." * simulated,
        *(f"Skipped {name}: {cause}" for name, cause in skipped.items()),
    )


def _count(arguments: Namespace, models: dict[str, Model]) -> None:
    architectures = arguments.arch or [arch for arch in TARGETS if arch != "x64"]
    costs = []
    with common.progress("Compiling and counting", len(models) * len(architectures)) as advance:
        for arch in architectures:
            for name, model in models.items():
                costs += bench.measure(name, model, arch)
                advance(1)
    header = "filter", "target", "instructions", "est. cycles", "code", "RAM", "stack"
    rows = (
        [cost.filter, cost.arch, *(f"{value:,}" if value else "-" for value in astuple(cost)[2:])] for cost in costs
    )
    note = "\nPer step, emulated, without the Python call around it. Sizes are bytes; RAM includes the code."
    common.finish(arguments, {"results": [asdict(cost) for cost in costs]}, common.table(header, rows), note)
