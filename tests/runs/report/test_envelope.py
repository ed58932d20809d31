import numpy as np

from helpers import traced_memory
from kinf.runs.report.envelope import BUCKETS, Envelope


def test_an_hour_keeps_every_spike_in_flat_memory():
    envelope, random, spikes, peaks = Envelope(), np.random.default_rng(0), set(), []
    with traced_memory() as peak:
        for piece in range(360):
            t, y, k = (1000 * piece + np.arange(1000)) / 100, random.normal(size=1000), random.integers(1000)
            y[k] = 50 * (-1) ** piece
            spikes.add((t[k], y[k]))
            envelope.add(t, y)
            peaks.append(peak())
    points = envelope.points()
    assert len(points) <= 2 * (BUCKETS + 1)
    assert spikes <= set(map(tuple, points))
    assert peaks[-1] < 1.5 * peaks[60]


def test_a_short_signal_is_kept_whole_with_its_breaks():
    envelope = Envelope()
    envelope.add(np.arange(3.0), np.array([5, np.inf, 6]))
    envelope.interrupt()
    envelope.add(np.array([3.0]), np.array([7.0]))
    np.testing.assert_array_equal(envelope.points()[:, 1], [5, np.nan, 6, np.nan, 7])
