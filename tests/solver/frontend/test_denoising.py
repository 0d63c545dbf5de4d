"""The filters, on simulated events whose clean waveform is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.frontend import denoising
from solver.frontend.channel_groups import ChannelGroups
from solver.frontend.denoising import FILTERS, Denoiser
from tests.support.data import interference

NAMES, SAMPLES = list("abcd"), 2048
filters = st.sampled_from(list(FILTERS))
seeds = st.integers(0, 2**32 - 1)


def named(rows):
    return dict(zip(NAMES, rows, strict=False))


def denoised(kind, rows, levels=(1, 1, 1, 1), segment=SAMPLES, background=None, snr_db=-np.inf):
    denoiser = Denoiser(ChannelGroups(dict.fromkeys(NAMES, segment), np.array(levels, float)), kind)
    signals, share = denoiser.denoised(named(rows), snr_db, None if background is None else named(background))
    return np.array(list(signals.values())), share


def scene(kind, random, channels=4, samples=SAMPLES):
    """An event that suits the filter, and the same under a source that is 12 dB louder."""
    event = random.normal(size=(channels, samples))
    if kind == "wiener":
        event *= np.exp(-(np.linspace(-8, 8, samples) ** 2))
    event /= event.std()
    hiss = 0.02 * random.normal(size=event.shape)
    return event, event + 4 * interference(channels, samples, random) + hiss


def snr_db(estimate, event):
    return 10 * np.log10(event.var() / (estimate - event).var())


@given(filters, seeds, st.integers(3, 4))
def test_a_source_from_anywhere_is_taken_out(kind, seed, channels):
    event, noisy = scene(kind, np.random.default_rng(seed), channels)
    cleaned, share = denoised(kind, noisy)
    assert snr_db(cleaned, event) > snr_db(noisy, event) + 11
    assert share == pytest.approx((noisy - cleaned).var() / noisy.var(), abs=0.01)


@given(filters, seeds, st.floats(0, 32))
def test_no_more_is_taken_out_than_the_noise_is_thought_to_have(kind, seed, thought_db):
    _, noisy = scene(kind, np.random.default_rng(seed))
    removed = noisy - denoised(kind, noisy, snr_db=thought_db)[0]
    assert 10 * np.log10(noisy.var() / removed.var() - 1) == pytest.approx(thought_db, abs=0.1)


@given(seeds, st.integers(16, 3000), st.integers(16, 3000))
def test_the_transform_loses_nothing(seed, samples, segment):
    rows = np.random.default_rng(seed).normal(size=(2, samples))
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(denoising.FILTERS, "wiener", lambda spectra: spectra)
        cleaned, share = denoised("wiener", rows, segment=segment)
    assert cleaned == pytest.approx(rows)
    assert share == pytest.approx(0)


@given(filters, seeds)
def test_units_and_offsets_change_nothing(kind, seed):
    random = np.random.default_rng(seed)
    noisy, units, offsets = scene(kind, random)[1], 10 ** random.uniform(-9, 9, (4, 1)), random.normal(0, 50, (4, 1))
    in_units, share = denoised(kind, units * (noisy + offsets), levels=units.ravel())
    expected, expected_share = denoised(kind, noisy)
    assert in_units / units - offsets == pytest.approx(expected, abs=1e-5)
    assert share == pytest.approx(expected_share)


@pytest.mark.parametrize("kind", FILTERS)
def test_a_dead_channel_and_padding_stay_as_they_are_and_have_no_say(kind):
    noisy = scene(kind, np.random.default_rng(0), channels=3)[1]
    expected = denoised(kind, noisy)[0]
    assert denoised(kind, np.vstack([noisy, np.full(SAMPLES, 7.0)]))[0].tolist() == [*expected.tolist(), [7] * SAMPLES]
    padding = ((0, 0), (100, 900))
    assert denoised(kind, np.pad(noisy, padding))[0] == pytest.approx(np.pad(expected, padding))


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize(
    "rows",
    [
        np.zeros((4, 64)),
        np.eye(4, 64),
        np.tile(np.arange(64.0), (4, 1)),
        np.arange(12.0).reshape(4, 3),
        np.eye(1, 64, 9),
    ],
    ids=["silence", "spikes", "equal channels", "three samples", "one channel"],
)
def test_odd_signals_come_back_finite(kind, rows):
    cleaned, share = denoised(kind, rows)
    assert cleaned.shape == rows.shape
    assert np.isfinite(cleaned).all()
    assert 0 <= share <= 1


def test_what_was_heard_before_helps_where_the_event_leaves_no_quiet_moment():
    random = np.random.default_rng(0)
    event, noise = random.normal(size=(4, SAMPLES)), 4 * interference(4, 2 * SAMPLES, random)
    before, during = np.split(noise + 0.02 * random.normal(size=noise.shape), 2, axis=1)
    alone, helped = (denoised("wiener", event + during, background=own)[0] for own in (None, before))
    assert snr_db(helped, event) > snr_db(alone, event) + 2


def test_a_source_that_moves_during_a_long_recording_is_followed():
    random = np.random.default_rng(0)
    event, noisy = np.concatenate([scene("subspace", random) for _ in range(4)], axis=2)
    assert snr_db(denoised("subspace", noisy, segment=SAMPLES // 4)[0], event) > snr_db(noisy, event) + 11
