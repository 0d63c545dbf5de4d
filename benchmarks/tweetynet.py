"""TweetyNet on the recordings of `benchmarks.marks`: vak's network, loss and learning rate, in a loop of our own.

It is given what the detector has: frames of the same step, each less its recording's quiet level, and windows that
are drawn half from the marks. A fifth of the time is held out, to choose the best of its checkpoints and its clean-up.
It gives each frame one label, so it can neither report events that overlap nor part those that abut.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from scipy import signal
from vak.nets import TweetyNet
from vak.transforms.frame_labels.functional import postprocess

from benchmarks.common import data_folder, hardware, print_table, with_means
from benchmarks.marks import read, scored, with_marks
from solver.events.recording import Recording, Span
from solver.timeline.stretches import Stretch

FRAMES_AN_EVENT, STEPS_A_WINDOW, BINS = 8, 4, 128
WINDOW_FRAMES, BATCH, STEPS, STEPS_A_CHECK, LEARNING_RATE = 88, 8, 1000, 100, 0.003
HELD_OUT_SHARE, QUIET_QUANTILE = 0.2, 0.3
CLEAN_UPS = list(product((None, 2, 4), (False, True)))
"""The fewest frames of a segment, and whether its frames take a majority vote."""


class Framed(NamedTuple):
    recording: Recording
    spectrogram: np.ndarray
    """(channels, bins, frames)"""
    targets: np.ndarray


def framed(recording: Recording, step: int, labels: list[str | None]) -> Framed:
    samples, width = np.array(list(recording.event.channels.values())), STEPS_A_WINDOW * step
    pooled = -(-width // (2 * BINS))
    transform = signal.stft(samples, nperseg=width, noverlap=width - step, nfft=2 * BINS * pooled, detrend="constant")[
        2
    ]
    powers = (np.abs(transform[:, 1:]) ** 2).reshape(len(samples), BINS, pooled, -1).mean(axis=2)
    logs = np.log(powers + 1e-8 * powers.mean())
    targets = np.zeros(logs.shape[-1], int)
    for span in recording.spans:
        targets[round(span.start / step) : round(span.stop / step)] = labels.index(span.label)
    return Framed(recording, logs - np.quantile(logs, QUIET_QUANTILE, axis=-1, keepdims=True), targets)


def split(recordings: list[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Hold out the last of many recordings, or the end of each of a few."""
    if len(recordings) * HELD_OUT_SHARE >= 2:
        count = round(HELD_OUT_SHARE * len(recordings))
        return recordings[:-count], recordings[-count:]
    cuts = [(one, one.spans[int((1 - HELD_OUT_SHARE) * len(one.spans))].start) for one in recordings]
    return [between(one, 0, cut) for one, cut in cuts], [between(one, cut, one.samples) for one, cut in cuts]


def between(recording: Recording, first: int, last: int) -> Recording:
    spans = [span for span in recording.spans if first <= span.start < last]
    moved = [Span(span.start - first, min(span.stop, last) - first, span.label) for span in spans]
    return with_marks(Recording(recording.cut(Span(first, last, None))), moved)


def measure(folder: Path) -> list[object]:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    recordings, random, started = read(folder / "train").recordings, np.random.default_rng(0), time.perf_counter()
    spans = [span for recording in recordings for span in recording.spans]
    labels = [None, *dict.fromkeys(span.label for span in spans)]
    lengths = [np.median([span.stop - span.start for span in spans if span.label == label]) for label in labels[1:]]
    step = round(min(lengths) / FRAMES_AN_EVENT)
    training, held_out = ([framed(one, step, labels) for one in part] for part in split(recordings))
    frames, targets = np.dstack([one.spectrogram for one in training]), np.hstack([one.targets for one in training])
    mean, spread = frames.mean(axis=-1, keepdims=True), frames.std(axis=-1, keepdims=True)
    inputs, network = (
        torch.tensor((frames - mean) / spread, dtype=torch.float32),
        TweetyNet(len(labels), len(frames), BINS),
    )
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)

    @torch.no_grad()
    def frame_labels(one: Framed) -> np.ndarray:
        return network(torch.tensor((one.spectrogram - mean) / spread, dtype=torch.float32)[None])[0].argmax(0).numpy()

    def figures(part: list[Framed], answers: list[np.ndarray], fewest: int | None, votes: bool) -> tuple[float, ...]:
        found = []
        for one, own in zip(part, answers, strict=True):
            cleaned, seconds = postprocess(own.copy(), 1, 0, fewest, votes), step / one.recording.rate
            runs = [(label, [at for at, _ in run]) for label, run in groupby(enumerate(cleaned), lambda pair: pair[1])]
            times = [
                (seconds * (run[0] - 0.5), seconds * (run[-1] + 0.5), labels[label]) for label, run in runs if label
            ]
            found.append([Stretch(*own, "ok") for own in times])
        return scored(found, [one.recording for one in part])

    best = (-1.0, {}, CLEAN_UPS[0])
    for number in range(1, STEPS + 1):
        middles = np.r_[random.choice(np.flatnonzero(targets), BATCH // 2), random.choice(len(targets), BATCH // 2)]
        firsts = np.clip(middles - random.integers(WINDOW_FRAMES, size=BATCH), 0, len(targets) - WINDOW_FRAMES)
        windows = firsts[:, None] + np.arange(WINDOW_FRAMES)
        optimiser.zero_grad()
        odds = network(inputs[:, :, windows].permute(2, 0, 1, 3))
        torch.nn.functional.cross_entropy(odds, torch.tensor(targets[windows])).backward()
        optimiser.step()
        if number % STEPS_A_CHECK == 0:
            answers = list(map(frame_labels, held_out))
            f1s = {clean_up: figures(held_out, answers, *clean_up)[2] for clean_up in CLEAN_UPS}
            if max(f1s.values()) >= best[0]:
                weights = {name: part.clone() for name, part in network.state_dict().items()}
                best = max(f1s.values()), weights, max(f1s, key=f1s.get)
    network.load_state_dict(best[1])
    learning_seconds, recordings, started = (
        time.perf_counter() - started,
        read(folder / "test").recordings,
        time.perf_counter(),
    )
    test = [framed(one, step, labels) for one in recordings]
    answers = list(map(frame_labels, test))
    speed = sum(one.samples / one.rate for one in recordings) / (time.perf_counter() - started)
    return [f"`{folder.name}`", *figures(test, answers, *best[2]), learning_seconds, round(speed)]


def main() -> None:
    sets = sorted(data_folder(__doc__).glob("long/*"))
    print(hardware())
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(measure, sets))
    print_table(["Set", "Precision", "Recall", "Event F1", "Learning, s", "Times real time"], with_means(rows))


if __name__ == "__main__":
    main()
