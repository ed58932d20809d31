"""Runs made under the emulator, with no board."""

import numpy as np

from helpers import emulator
from kinf.runs.events import Sample, Snapshot, Start
from kinf.runs.log.writer import LogWriter
from kinf_shared.layout import OUTPUT, SCRATCH


def emulated(model, steps, change=lambda inputs: None, snapshots=0):
    """The events and the samples. `snapshots` is the number of steps between two, if there are to be any."""
    board, inputs = emulator(model), model.example(steps)
    change(inputs)
    events, payloads = [Start({"model": model.document, "fields": board.layout.entries}, model.width)], []
    for at in range(0, steps, snapshots or steps):
        part = {name: values[at : at + (snapshots or steps)] for name, values in inputs.items()}
        if snapshots:
            state = board.raw[board.layout.starts[OUTPUT] : board.layout.starts[SCRATCH]]
            events.append(Snapshot(at, float(part["t"][0]), state.tobytes()))
        samples = board.run(part)
        payloads.append(samples)
        events += [Sample(at + k, t, samples[k : k + 1].tobytes()) for k, t in enumerate(part["t"].tolist())]
    return events, np.concatenate(payloads)


def written(path, events):
    with open(path, "wb") as stream, LogWriter(stream) as writer:
        for event in events:
            writer.write(event)
    return path
