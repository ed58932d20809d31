from argparse import Namespace
from typing import Any

from kinf.api.commands import bench
from kinf.cli import common


def _times(facts: dict[str, Any], port: str) -> list[str]:
    from kinf.tools.bench.timing import ROUNDS

    header = "filter", "engine", "µs", "bytes allocated"
    rows = (
        [row["filter"], row["engine"], f"{row['microseconds']:,.2f}", f"{row['allocated_bytes']:,}"]
        for row in facts["results"]
    )
    note = f"\nPer step, with its Python call; the least of {ROUNDS} rounds."
    whose = "the emulated board's" if port == "sim:pico" else "this computer's"
    return [
        common.table(header, rows),
        note + f" Simulated: these are {whose} times." * facts["simulated"],
    ]


def _counts(facts: dict[str, Any]) -> list[str]:
    header = "filter", "target", "instructions", "est. cycles", "code", "RAM", "stack"
    rows = (
        [name, arch, *(f"{value:,}" if value else "-" for value in figures)]
        for name, arch, *figures in map(dict.values, facts["results"])
    )
    note = "\nPer step, emulated, without the Python call around it. Sizes are bytes; RAM includes the code."
    return [common.table(header, rows), note]


def run(arguments: Namespace) -> None:
    facts = bench.run(**common.given(arguments), watcher=common.Terminal(arguments)).facts
    skipped = (f"Skipped {name}: {cause}" for name, cause in facts["skipped"].items())
    common.finish(arguments, facts, *(_times(facts, arguments.port) if arguments.port else _counts(facts)), *skipped)
