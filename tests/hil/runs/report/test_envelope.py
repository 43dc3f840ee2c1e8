import numpy as np

from hil.runs.report.envelope import MAX_BINS, Envelope


def test_each_bin_keeps_its_extremes_however_the_samples_come_in():
    t = np.arange(5 * MAX_BINS) / 50
    values = np.random.default_rng(0).normal(size=(len(t), 2)).astype(np.float32)
    envelope = Envelope(2)
    for start in range(0, len(t), 777):
        envelope.add(t[start : start + 777], values[start : start + 777])
    starts = np.searchsorted(t, envelope.t)
    assert MAX_BINS / 2 < len(starts) <= MAX_BINS
    assert np.array_equal(envelope.low, np.minimum.reduceat(values, starts))
    assert np.array_equal(envelope.high, np.maximum.reduceat(values, starts))
