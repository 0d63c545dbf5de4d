"""Simulated long recordings with a known answer. Each comes with its truth: (start, end, label) in seconds."""

import numpy as np

from solver import Event
from tests.support.data import CHANNELS, CLASSES, RATE, knock, knock_events, tone

KNOCK_SECONDS = 0.2


def as_event(rows, rate=RATE, **fields):
    return Event(signals=dict(zip(CHANNELS, rows, strict=False)), sample_rate=rate, **fields)


def knock_clips(per_class=6):
    return [event.replace(rates=dict.fromkeys(event.channels, RATE)) for event in knock_events(per_class)]


def knocking(count=9, seed=1, hiss=0.002, labels=CLASSES):
    """Knocks on two channels, 0.6 to 1.5 s apart."""
    random, parts, truth = np.random.default_rng(seed), [], []
    for number in range(count):
        parts.append(hiss * random.normal(size=(2, random.integers(600, 1500) + 600 * (number == 0))))
        start, label = sum(part.shape[1] for part in parts) / RATE, labels[number % len(labels)]
        parts.append(knock(label, random))
        truth.append((start, start + KNOCK_SECONDS, label))
    parts.append(hiss * random.normal(size=(2, 700)))
    return np.hstack(parts).astype(np.float32), truth


def somewhere(parts, samples=3000):
    """Faint hiss, with each of the `parts` added from its start."""
    rows = 0.002 * np.random.default_rng(5).normal(size=(max(map(len, parts.values()), default=2), samples))
    for start, part in parts.items():
        rows[:, start : start + part.shape[1]] += part
    return rows


def tapping(rate, hiss, count=16, seed=1):
    """Taps of half a second, every three seconds, on one slow channel."""
    random, steps = np.random.default_rng(seed), np.arange(rate // 2)
    rows, truth = hiss * random.normal(size=(1, 3 * (count + 1) * rate)), []
    for number in range(count):
        start, (label, pitch) = 3 * (number + 1), [("low", 0.5), ("high", 1.25)][number % 2]
        tap = np.sin(pitch * steps + random.uniform(0, 6)) * np.exp(-steps / rate / 0.12)
        rows[0, start * rate + steps] += random.uniform(0.7, 1.3) * tap
        truth.append((start, start + 0.5, label))
    return rows, truth


def humming(labels=(*CLASSES, None, "hum"), seconds=2, seed=1):
    """Tones on three channels, one after the other. None is faint hiss."""
    random, samples = np.random.default_rng(seed), round(seconds * RATE)
    parts = [tone(label, random, samples) if label else 0.001 * random.normal(size=(3, samples)) for label in labels]
    truth = [(turn * seconds, (turn + 1) * seconds, label) for turn, label in enumerate(labels) if label]
    return np.hstack(parts).astype(np.float32), truth


def label_track(truth):
    return "".join(f"{start:.6f}\t{end:.6f}\t{label}\n" for start, end, label in truth)


def labelled_table(rows, truth, unlabelled=""):
    labels = np.full(rows.shape[1], unlabelled, object)
    for start, end, label in truth:
        labels[round(start * RATE) : round(end * RATE)] = label
    lines = [["time", *CHANNELS[: len(rows)], "activity"]]
    lines += [[f"{n / RATE:.3f}", *(f"{v:.5f}" for v in rows[:, n]), label] for n, label in enumerate(labels)]
    return "".join(",".join(line) + "\n" for line in lines)


def assert_found(events, truth, slack):
    """`events` are stretches or their JSON."""
    events = [event if isinstance(event, dict) else vars(event) for event in events]
    assert [(event["label"], event["status"]) for event in events] == [(label, "ok") for *_, label in truth], events
    times = [(event["start"], event["end"]) for event in events]
    np.testing.assert_allclose(times, [span[:2] for span in truth], atol=slack)


PITCHES = {"hum": 0.4, "buzz": 1.1, "whine": 2.2}


def chorus(seed, seconds=12, labels=("hum", "whine"), length=0.2, pauses=(0.15, 0.9), rate=RATE, channels=3):
    """Tones that swell and fade, in hiss. Each class keeps its own time, so they often overlap.

    At another `rate` the events are the same.
    """
    random, times, truth = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate, []
    rows = np.zeros((channels, len(times)))
    for label in labels:
        start = random.uniform(*pauses) + 0.3
        while (end := start + length * random.uniform(0.85, 1.15)) < seconds - 0.3:
            within = (times >= start) & (times < end)
            swell = np.sin(np.pi * (times[within] - start) / (end - start)) ** 0.5
            phases = PITCHES[label] * RATE * times[within] + random.uniform(0, 6, (channels, 1))
            rows[:, within] += random.uniform(0.6, 1.4) * swell * np.sin(phases)
            truth.append((round(start, 3), round(end, 3), label))
            start = end + random.uniform(*pauses)
    rows += 0.05 * np.sqrt(rate / RATE) * random.normal(size=rows.shape)
    return rows.astype(np.float32), sorted(truth)


def event_f1(events, truth):
    """A hit is "ok", has the right label, and an intersection of 0.3 of the union. `events` may be JSON."""
    events = [event if isinstance(event, dict) else vars(event) for event in events]
    found, left = [event for event in events if event["status"] == "ok"], list(truth)
    for event in found:
        for start, end, label in left:
            edges = sorted([start, end, event["start"], event["end"]])
            overlaps = event["start"] < end and start < event["end"]
            if label == event["label"] and overlaps and edges[2] - edges[1] >= 0.3 * (edges[3] - edges[0]):
                left.remove((start, end, label))
                break
    return 2 * (len(truth) - len(left)) / (len(found) + len(truth))
