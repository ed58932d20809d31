"""Thins a signal of any length to a bounded number of points, keeping its extremes."""

import numpy as np

BUCKETS = 1500  # at most, and at least half as many
_BACKLOG = 8192  # rows that may wait to be thinned


class Envelope:
    """Keeps, for each bucket of time, the rows where a column is least or greatest.

    Buckets only ever double, so thinning piece by piece keeps what thinning once at the end would.
    """

    def __init__(self) -> None:
        self._pieces: list[np.ndarray] = []  # of rows: time, the number of the unbroken stretch, the columns
        self._waiting = self._stretch = 0
        self.width = 0.0  # of a bucket in seconds, or zero while every row is kept

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def interrupt(self) -> None:
        self._stretch += 1

    def add(self, t: np.ndarray, *columns: np.ndarray) -> None:
        """A row that is not finite is a break in the line."""
        if not len(t):
            return
        rows = np.column_stack([t, np.zeros(len(t)), *columns])
        good = np.isfinite(rows).all(axis=1)
        rows[:, 1] = self._stretch + np.cumsum(~good)
        self._stretch = int(rows[-1, 1])
        if good.any():
            self._pieces.append(rows[good])
            self._waiting += len(self._pieces[-1])
        if self._waiting > _BACKLOG:
            self._thin()

    def _thin(self) -> None:
        rows = np.concatenate(self._pieces)
        if self.width or len(rows) > 2 * BUCKETS:
            self.width = max(self.width, 2.0 ** np.ceil(np.log2(max(np.ptp(rows[:, 0]) / BUCKETS, 1e-9))))
            bucket, keep = np.floor(rows[:, 0] / self.width), np.zeros(len(rows), dtype=bool)
            ends = np.flatnonzero(np.diff(np.sort(bucket)))
            edges = np.concatenate([[0, -1], ends, ends + 1])
            for column in rows.T[2:]:
                keep[np.lexsort((column, bucket))[edges]] = True
            rows = rows[keep]
        self._pieces, self._waiting = [rows], 0

    def points(self) -> np.ndarray:
        """Rows of time and the columns, with a row of NaN at each break that is wide enough to see."""
        self._thin()
        rows = self._pieces[0]
        steps = np.diff(rows[:, :2], axis=0)
        breaks = np.flatnonzero((steps[:, 1] != 0) & (np.abs(steps[:, 0]) >= 2 * self.width))
        return np.insert(np.delete(rows, 1, axis=1), breaks + 1, np.nan, axis=0)
