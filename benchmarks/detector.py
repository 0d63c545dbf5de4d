"""What each default of the detector adds, on training recordings alone.

Each third of a set is scanned by a detector that was learned, and had its threshold chosen, on the other two.
"In noise" has white noise added to what is scanned, at half the spread of a usual mark.
The recordings of states have three people each. Each is held out in turn, but has a say in the threshold.
"""

from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from app.readers.file import Reading
from app.settings import Settings
from benchmarks import long_recordings
from benchmarks.common import data_folder, hardware, print_table
from benchmarks.marks import read
from solver.detector.detector import Detector, Scorer
from solver.detector.frames import Framing
from solver.detector.matching import Counts
from solver.detector.network import Training
from solver.learning.detecting import decoders
from solver.learning.detecting.fitting import FittedDetector, fit_detector, usual_lengths
from solver.learning.detecting.folds import FOLDS, parts_of
from solver.learning.detecting.marks import MarkedSignal, marked_signals, marks_by_recording
from solver.learning.detecting.networks import frames_of

NOISE = 0.5
VARIANTS = {
    "Default": (Training(), {}),
    "Another seed": (Training(seed=FOLDS), {}),
    "Twice the hidden units": (Training(hidden=192), {}),
    "No noise, colouring or gain": (Training(noise=0, colouring=0, gain=0), {}),
    "One tempo": (Training(tempo=1), {}),
    "No mixtures": (Training(mixtures=0), {}),
    "No masking": (Training(masking=0), {}),
    "Always the absolute level": (Training(without_level=0), {}),
    "No cuts at starts": (Training(), {"_SPLITS": (None,)}),
    "No pull of the threshold to a half": (Training(), {"_PULL_TO_A_HALF": 0}),
}


def noisy(signal: MarkedSignal) -> MarkedSignal:
    random, channels = np.random.default_rng(0), {}
    for name, samples in signal.event.channels.items():
        spreads = [samples[int(mark.start) : int(mark.stop) + 2].std() for mark in signal.marks] or [samples.std()]
        channels[name] = samples + NOISE * np.median(spreads) * random.normal(size=len(samples))
    return replace(signal, event=signal.event.replace(channels=channels))


def counts_of(detector: Detector, signals: list[MarkedSignal]) -> Counts:
    scores = [Scorer(detector).push(frames_of(signal, detector.framing), is_last=True).scores for signal in signals]
    return decoders.HeldOutScan.of(detector.decoder, signals, scores, detector.labels, detector.framing.step).counts()


def signals_and_framing(reading: Reading) -> tuple[list[MarkedSignal], Framing]:
    signals = marked_signals(reading.marked, marks_by_recording(reading.events, None), {}, Settings())
    shortest = min(usual_lengths([mark for signal in signals for mark in signal.marks]).values())
    (framing,) = Framing.for_events(shortest, dict.fromkeys(signals[0].event.channels, 1), reading.marked[0].rate)
    return signals, framing


def fitted(signals: list[MarkedSignal], framing: Framing, variant: str) -> FittedDetector:
    settings, constants = VARIANTS[variant]
    with patch.multiple(decoders, **constants) if constants else nullcontext():
        return fit_detector(signals, framing, settings)


def of_new_people(folder: Path, variant: str) -> float:
    signals, framing = signals_and_framing(long_recordings.read(folder / "train"))
    return 100 * fitted(signals, framing, variant).held_out.counts().f1


def measure(folder: Path, variant: str) -> tuple[float, float]:
    """Event F1 as the recordings are, and with noise."""
    signals, framing = signals_and_framing(read(folder / "train"))
    parts = [(part.fold, signals[part.signal].between(part.start, part.stop)) for part in parts_of(signals)[0]]
    counts = []
    for held_out in range(FOLDS):
        detector = fitted([own for fold, own in parts if fold != held_out], framing, variant).detector
        test = [own for fold, own in parts if fold == held_out]
        counts.append((counts_of(detector, test), counts_of(detector, list(map(noisy, test)))))
    clean, under_noise = (100 * Counts.total(own).f1 for own in zip(*counts, strict=True))
    return clean, under_noise


def print_new_people(sets: list[Path], pool: Executor) -> None:
    results = {variant: [pool.submit(of_new_people, folder, variant) for folder in sets] for variant in VARIANTS}
    rows = ([variant, *(one.result() for one in own)] for variant, own in results.items())
    print_table(["Event F1 of a new person", *(f"`{folder.name}`" for folder in sets)], rows)


def main() -> None:
    data = data_folder(__doc__)
    sets = sorted(data.glob("long/*"))
    print(hardware())
    with ProcessPoolExecutor(2) as pool:
        results = {variant: [pool.submit(measure, folder, variant) for folder in sets] for variant in VARIANTS}
        figures = ((variant, np.array([one.result() for one in own])) for variant, own in results.items())
        rows = ([variant, *own[:, 0].tolist(), *own.mean(axis=0).tolist()] for variant, own in figures)
        print_table(["Event F1", *(f"`{folder.name}`" for folder in sets), "Mean", "Mean in noise"], rows)
        print_new_people(sorted(data.glob("continuous/*")), pool)


if __name__ == "__main__":
    main()
