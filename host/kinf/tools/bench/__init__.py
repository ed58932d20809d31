"""What a filter costs on each target, counted under emulation."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from kinf.compiler.build import Platform, build
from kinf.compiler.emulator import Emulator
from kinf.filters.common.model import Model
from kinf.tools.bench.counter import Counter
from kinf_shared.layout import INPUT, OUTPUT


@dataclass(frozen=True)
class Cost:
    filter: str
    arch: str
    instructions: int
    cycles: int | None
    code_bytes: int
    ram_bytes: int
    stack_bytes: int


def measure(name: str, model: Model, arch: str) -> list[Cost]:
    """The mean step on simulated inputs, from the blob's entry to its return. RAM is the buffer and the code.

    A filter whose steps differ in kind gets a further row for each kind.
    """
    result = build(model, Platform("native", arch))
    emulator, batch = Emulator(result, arch), model.example(model.bench_steps[1])
    records = emulator.layout.records(INPUT, INPUT, batch, len(batch["t"]))
    inputs = emulator.raw[emulator.layout.starts[INPUT] : emulator.layout.starts[OUTPUT]]
    counter, costs = None, defaultdict(list)
    for k, record in enumerate(records):
        inputs[:] = np.frombuffer(record.tobytes(), np.uint8)
        if k < model.bench_steps[0]:
            emulator.call("step")
            continue
        counter = counter or Counter(emulator, result.code)
        costs[name].append(counter.count("step"))
        if kind := model.kind_of_step(emulator.fields):
            costs[f"{name}: {kind}"].append(costs[name][-1])
    sizes = len(result.code), len(result.code) + emulator.layout.size, emulator.core.stack_used()
    means = {label: np.ceil(np.mean(counts, axis=0)).astype(int).tolist() for label, counts in sorted(costs.items())}
    return [Cost(label, arch, instructions, cycles or None, *sizes) for label, (instructions, cycles) in means.items()]
