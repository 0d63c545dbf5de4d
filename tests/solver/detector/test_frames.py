from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from solver.detector.frames import MEAN, Framer, Framing, Margins
from solver.detector.inputs import QUIET_PERIOD, QuietLevel
from solver.events.buffer import SampleBuffer

NOISE = np.random.default_rng(0).normal(size=4000) + 3
FRAMING = Framing({"mic": 25})
CUTS = st.lists(st.integers(0, 300), max_size=6).map(sorted)


def features_of(samples, speed=1, framing=FRAMING):
    framer = Framer(framing, SampleBuffer.of_whole({"mic": samples}, {"mic": 1}), {"mic": speed})
    return framer.frames(0, framer.available).features


def test_band_powers_are_those_of_scipys_periodogram():
    features, expected = features_of(NOISE)[40, 0], []
    for width, edges in FRAMING.windows("mic"):
        window = NOISE[1013 - width // 2 :][:width]
        _, density = signal.periodogram(window, window=np.hanning(width + 2)[1:-1], return_onesided=False)
        expected += [density[int(low) : int(high)].mean() for low, high in pairwise(edges)]
    np.testing.assert_allclose(features[:MEAN], expected)
    assert features[MEAN] == pytest.approx(NOISE[1000:1026].mean())


@pytest.mark.parametrize("speed", [2, 44.1 / 16, 0.5])
def test_another_rate_gives_the_same_powers_and_none_above_its_own_frequencies(speed):
    own = features_of(signal.resample(NOISE, round(speed * len(NOISE))), speed)[:160, 0, :MEAN]
    usual = features_of(NOISE)[:, 0, :MEAN]
    is_known = ~np.isnan(own[0])
    assert is_known.all() == (speed > 1)
    assert is_known.mean() > 0.5
    is_known[len(FRAMING.windows("mic")[0][1]) - 2] = False  # resampling halves the power at the Nyquist frequency
    np.testing.assert_allclose(own.mean(axis=0)[is_known], usual.mean(axis=0)[is_known], rtol=0.3)


@pytest.mark.parametrize("samples", [1, 2, 7, 25, 26])
def test_a_signal_shorter_than_a_window_has_frames(samples):
    features = features_of(NOISE[:samples])
    assert len(features) == -(-samples // 25)
    assert np.isfinite(features).all()


def test_an_absent_channel_has_no_features():
    features = features_of(NOISE, framing=Framing({"floor": 25, "mic": 25}))
    assert np.isnan(features[:, 0]).all()
    assert np.isfinite(features[:, 1]).all()


def test_lasting_events_get_prompt_frames_and_coarser_ones_to_try():
    assert [framing.step for framing in Framing.for_events(800, {"mic": 1}, 16000)] == [100]
    assert [framing.step for framing in Framing.for_events(600 * 100, {"eeg": 1}, 100)] == [200, 3750]
    assert [framing.step for framing in Framing.for_events(600 * 48000, {"mic": 1}, 48000)] == [2**14]


@given(CUTS, st.integers(0, 5), st.integers(0, 5))
def test_margins_are_numpys_edge_padding_however_the_rows_arrive(cuts, before, after):
    margins, rows = Margins(before, after), NOISE[:300]
    blocks = [margins.around(block, False) for block in np.split(rows, cuts)] + [margins.around(rows[:0], True)]
    neighbourhoods = [
        np.lib.stride_tricks.sliding_window_view(block, before + 1 + after) for block in blocks if len(block)
    ]
    expected = np.lib.stride_tricks.sliding_window_view(np.pad(rows, (before, after), "edge"), before + 1 + after)
    np.testing.assert_array_equal(np.concatenate(neighbourhoods), expected)


@given(CUTS, st.sampled_from([QUIET_PERIOD, 4 * QUIET_PERIOD]))
def test_the_quiet_level_is_a_low_quantile_of_the_past_however_the_frames_arrive(cuts, warm_up):
    features, memory = NOISE[:600].reshape(300, 1, 2).copy(), 4 * QUIET_PERIOD
    features[100:140, 0, 0] = np.nan
    quiet = QuietLevel(memory, warm_up)
    pairs = np.concatenate(
        [*(quiet.paired(own, False) for own in np.split(features, cuts)), quiet.paired(features[:0], True)]
    )
    np.testing.assert_array_equal(pairs[:, 0], features)
    for frame in (0, 70, 159, 160, 299):
        stop = max(frame // QUIET_PERIOD * QUIET_PERIOD, warm_up)
        expected = np.nanquantile(features[max(0, stop - memory) : stop : 4], 0.3, axis=0, method="midpoint")
        np.testing.assert_allclose(pairs[frame, 1], expected)
