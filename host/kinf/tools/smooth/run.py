"""What a smoother is given."""

from collections.abc import Iterable
from typing import NamedTuple

from kinf.files.table import Batch
from kinf.filters.common.reference import Row


class Run(NamedTuple):
    """Consecutive steps. If the batches hold a board's outputs too, its decisions are followed."""

    batches: Iterable[Batch]
    snapshot: Row | None = None  # the board's state before the first step; without one, the model's prior
