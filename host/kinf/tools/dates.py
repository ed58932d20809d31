"""Puts the fixes of a capture, which have only a time of day, on one time line."""

import numpy as np

from kinf_shared.fix import DAY

_SAME = 6  # milliseconds within which two times are one epoch's
_MIDNIGHT = 2000  # milliseconds around it in which a receiver's date may be a day off its time
_ROLLOVER = 1024 * 7  # days by which a receiver's date is off until it knows which round of GPS weeks this is


def _days(times: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Each fix's date as a count of days, or NaN. A date may come just before its fix is given out, or after."""
    count, time, year, month, day = marks.astype(np.int64).T
    sound = (year >= 1980) & (month >= 1) & (month <= 12) & (day >= 1) & (time > _MIDNIGHT) & (time < DAY - _MIDNIGHT)
    months = ((year - 1970) * 12 + month - 1)[sound].astype("datetime64[M]")
    dates = months.astype("datetime64[D]").astype(np.int64) + day[sound] - 1
    days = np.full(len(times), np.nan)
    for shift in (1, 0, -1):
        index = np.clip(count[sound] + shift, 0, len(times) - 1)
        matches = np.abs(times[index] - time[sound]) <= _SAME
        days[index[matches]] = dates[matches]
    return days


def time_line(times: np.ndarray, marks: np.ndarray, timed: np.ndarray) -> np.ndarray:
    """Milliseconds from the midnight before the first, for those `times` that `timed` picks.

    `marks` are the rows that sim/device/capture.py writes. A fix with no date goes with the dated one before or
    after it, whichever is nearer by the clock. With no dates at all, each step is the short way round the clock.
    """
    line: np.ndarray = np.unwrap(times[timed].astype(np.int64), period=DAY)
    days = _days(times, marks)[timed] if len(line) else line
    dated = np.flatnonzero(np.isfinite(days))
    if not len(dated):
        return line
    steps = np.diff(days[dated], prepend=days[dated[0]]).astype(np.int64)
    rounds = np.rint(steps / _ROLLOVER).astype(np.int64)
    steps -= np.where(np.abs(steps - rounds * _ROLLOVER) <= 1, rounds * _ROLLOVER, 0)
    missed = np.cumsum(steps) - line[dated] // DAY
    after = np.minimum(np.searchsorted(dated, np.arange(len(line))), len(dated) - 1)
    before = np.maximum(after - 1, 0)
    nearer = np.where(np.abs(line[dated[before]] - line) < np.abs(line[dated[after]] - line), before, after)
    return np.asarray(line + (missed[nearer] - missed[0]) * DAY)
