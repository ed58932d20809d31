"""Two receivers' fixes as one stream of inputs."""

from collections.abc import Iterator

import numpy as np

from kinf.base.errors import KinfError
from kinf.files import fixes
from kinf.files.merging import Latest
from kinf.files.table import Batch

SOURCES = ["gnss", "gnss2"]


def with_second(inputs: Iterator[Batch], second: Iterator[Batch]) -> Iterator[Batch]:
    """A step takes one fix, so the second receiver's waits for a sample that the first leaves free."""
    receiver = Latest(second, fixes.ABSENT)
    waiting: Batch | None = None
    for batch in inputs:
        t, rows = batch["t"], receiver.at(batch["t"])
        batch["fix_source"] = np.zeros(len(t), np.uint8)
        for k in range(len(t)):
            if rows["fix_known"][k]:
                waiting = {name: rows[name][k] for name in fixes.ABSENT} | {"t": t[k] - rows["age"][k]}
            if waiting and not batch["fix_known"][k] and t[k] - waiting["t"] < 1:
                for name in fixes.ABSENT:
                    batch[name][k] = waiting[name]
                batch["fix_source"][k], batch["fix_age"][k], waiting = 1, np.rint((t[k] - waiting["t"]) * 1e6), None
        yield batch
    if not receiver.used:
        raise KinfError("no fix falls within the IMU's times: t must be on the same clock in imu.csv and gnss2.csv")
