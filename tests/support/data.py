"""Small simulated data with a known answer."""

import io

import numpy as np
from scipy.signal import lfilter

from solver import Event

CLASSES = ["hum", "buzz", "whine"]
CHANNELS = ["left", "right", "floor"]
RATE = 1000


def feature_events(per_class=3, widths=(8, 8, 8), segments=2, seed=0, spread=0.3):
    """Ready features scattered around a centre per class and sensor. The centres do not depend on `seed`."""
    fixed, random = np.random.default_rng(99), np.random.default_rng(seed)
    centres = {label: [fixed.normal(size=width) for width in widths] for label in CLASSES}
    return [
        Event(
            segments={
                name: centre + spread * random.normal(size=(segments, len(centre)))
                for name, centre in zip(CHANNELS, centres[label], strict=False)
            },
            label=label,
        )
        for _ in range(per_class)
        for label in CLASSES
    ]


def tone(label, random, samples=256, rate=RATE):
    """A noisy tone on three channels, its pitch set by the class: (channels, samples)."""
    pitch = 60 + 110 * CLASSES.index(label) + 25 * np.arange(3)[:, None]
    wave = np.sin(2 * np.pi * (pitch * np.arange(samples) / rate + random.random((3, 1))))
    return 0.4 * wave * random.uniform(0.8, 1.2) + 0.04 * random.normal(size=wave.shape)


def signal_events(per_class=4, samples=256, seed=0, rate=RATE):
    random = np.random.default_rng(seed)
    return [
        Event(
            signals=dict(zip(CHANNELS, tone(label, random, samples, rate), strict=True)), label=label, sample_rate=rate
        )
        for _ in range(per_class)
        for label in CLASSES
    ]


def knock(label, random, samples=512):
    """A tone that dies away, on two channels with faint hiss. Its pitch is set by the class: (channels, samples)."""
    time = np.arange(samples)
    pitch = (0.5 + 0.25 * CLASSES.index(label)) * random.uniform(0.97, 1.03)
    wave = np.sin(pitch * time + 2 * np.pi * random.random((2, 1))) * np.exp(-time / random.uniform(30, 50))
    return random.uniform(0.7, 1.4) * wave + 0.002 * random.normal(size=wave.shape)


def knock_events(per_class=4, seed=0, samples=512):
    random = np.random.default_rng(seed)
    return [
        Event(signals=dict(zip(CHANNELS, knock(label, random, samples), strict=False)), label=label)
        for _ in range(per_class)
        for label in CLASSES
    ]


def interference(channels, samples, random):
    """One coloured source at unit power, with a delay and a gain of its own on each channel: (channels, samples)."""
    source = lfilter([1], [1, -1.2, 0.6], random.normal(size=samples + 50))
    delays, gains = random.integers(3, size=channels), random.uniform(0.6, 1.4, (channels, 1))
    heard = gains * np.array([source[40 - delay :][:samples] for delay in delays])
    return heard / heard.std()


def disturbed(events, snr_db, seed=0):
    """Each event under an `interference` from another place."""
    random, results = np.random.default_rng(seed), []
    for event in events:
        rows = np.array(list(event.channels.values()))
        noisy = rows + rows.std() * 10 ** (-snr_db / 20) * interference(*rows.shape, random)
        results.append(event.replace(channels=dict(zip(event.channels, noisy, strict=True))))
    return results


def share_right(classifier, events, **options):
    answers = classifier.classify(events, **options)
    return np.mean([answer.label == event.label for answer, event in zip(answers, events, strict=True)])


def mapped(event, change):
    """`event` with `change` applied to every channel."""
    arrays = {name: change(values) for name, values in event.channels.items()}
    kind = "signals" if event.is_raw else "segments"
    return Event(**{kind: arrays}, label=event.label, sample_rate=event.rates or None)


def as_json(event, labelled=True):
    fields = {"signals" if event.is_raw else "segments": {name: v.tolist() for name, v in event.channels.items()}}
    if event.rates:
        fields["sample_rate"] = next(iter(event.rates.values()))
    if event.id:
        fields["id"] = event.id
    return fields | ({"label": event.label} if labelled else {})


def npz(**arrays):
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


def as_npz(events):
    signals = [list(event.channels.values()) for event in events]
    return npz(X=signals, y=[event.label for event in events], channels=list(events[0].channels), sample_rate=RATE)
