"""Loud repeats over a restless background. Both are simulated."""

import numpy as np
import pytest

from solver import Event
from solver.detection.repeats import repeats
from solver.events.recording import Recording

RATE, WHISTLE = 16_000, 8000


@pytest.mark.parametrize("seed", range(3))
def test_each_whistle_is_cut_out_alone_though_it_fills_one_band_and_the_background_all(seed):
    random = np.random.default_rng(seed)
    starts = RATE + np.cumsum(WHISTLE + random.integers(RATE // 2, RATE, 8))
    samples = starts[-1] + 2 * RATE
    swell = np.exp(np.interp(np.arange(samples), np.linspace(0, samples, 60), random.normal(0, 0.4, 60)))
    signal = 0.005 * swell * random.normal(size=samples)
    for start in starts:
        signal[start : start + WHISTLE] += 0.4 * np.sin(0.6 * np.arange(WHISTLE)) * np.sqrt(np.hanning(WHISTLE))
    cuts = repeats(Recording(Event(signals={"mic": signal}, sample_rate=RATE)))
    assert [[start for start in starts if cut.start < start + WHISTLE / 2 < cut.stop] for cut in cuts] == [
        [start] for start in starts
    ]
