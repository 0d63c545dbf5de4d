"""Learning from one take of repeats for each class, as the console's Live page does, and scanning with the result.

The claps, whistles and knocks are simulated. DATA holds the real backgrounds, sounds/*.wav, at 16 kHz.
"""

from itertools import product
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import butter, lfilter

from benchmarks.common import data_folder, print_table, with_means
from solver import Event, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.detection.repeats import repeats
from solver.evaluation import timeline
from solver.events.recording import Recording, Span
from solver.timeline.options import ScanOptions

RATE, REPEATS, SEEDS = 16_000, 10, range(3)
KINDS = ("clap", "whistle", "knock")
# The root mean square of the background. The peaks of the sounds are 0.2 to 0.6.
LEVELS = (0.003, 0.01)


def sound(kind: str, random: np.random.Generator) -> np.ndarray:
    time = np.arange(round(RATE * (random.uniform(0.3, 0.8) if kind == "whistle" else 0.2))) / RATE
    if kind == "clap":
        band = butter(2, [random.uniform(700, 1100), random.uniform(3000, 5000)], "band", fs=RATE)
        wave = lfilter(*band, random.normal(size=len(time))) * (np.exp(-time / 0.008) + 0.15 * np.exp(-time / 0.05))
    elif kind == "whistle":
        pitch = random.uniform(1300, 1900) * (1 + random.uniform(-0.1, 0.25) * time)
        wave = np.sin(2 * np.pi * np.cumsum(pitch) / RATE) * np.sqrt(np.hanning(len(time)))
    else:
        modes = ((180, 0.03), (420, 0.02), (900, 0.008))
        wave = sum(np.sin(2 * np.pi * hz * random.uniform(0.93, 1.07) * time) * np.exp(-time / s) for hz, s in modes)
    return wave / np.abs(wave).max() * random.uniform(0.2, 0.6)


def scene(kinds: list[str], background: np.ndarray, random: np.random.Generator) -> Recording:
    parts, spans = [np.zeros(RATE)], []
    for kind in kinds:
        start = sum(map(len, parts))
        parts += [sound(kind, random), np.zeros(round(RATE * random.uniform(0.45, 1.4)))]
        spans.append(Span(start, start + len(parts[-2]), kind))
    signal = np.concatenate([*parts, np.zeros(RATE)])
    signal += np.resize(np.roll(background, random.integers(len(background))), len(signal))
    return Recording(Event(signals={"mic": signal}, sample_rate=RATE), tuple(spans))


def cuts_of(take: Recording) -> list[Span]:
    try:
        return repeats(take)
    except InvalidInputError:  # nothing stood out
        return []


def trial(background: np.ndarray, seed: int) -> list[float]:
    random, examples, alone = np.random.default_rng(seed), [], 0
    for kind in KINDS:
        take = scene([kind] * REPEATS, background, random)
        for cut in cuts_of(take):
            examples.append(take.cut(cut._replace(label=kind)).replace(id=None, group=None, is_span=False))
            alone += sum(cut.start < span.stop and span.start < cut.stop for span in take.spans) == 1
    dictionary = fit(examples, Recipe(mode="bursts"))
    later = scene(random.choice(KINDS, 3 * REPEATS).tolist(), background, random)
    report = timeline.report([timeline.tally((dictionary, ScanOptions(), Limits()), later)])
    return [alone, len(examples) - alone, 100 * report["event_f1"]]


def row(path: Path, level: float) -> list:
    background = soundfile.read(path)[0]
    figures = np.mean([trial(level * background / background.std(), seed) for seed in SEEDS], axis=0)
    return [path.stem, str(level), *figures.tolist()]


def main() -> None:
    backgrounds = sorted((data_folder(__doc__) / "sounds").glob("*.wav"))
    columns = ["Background", "Its level", "Repeats cut out, of 30", "Other cuts", "Event F1 of a scan"]
    with Pool(2) as pool:
        print_table(columns, with_means(pool.starmap(row, product(backgrounds, LEVELS))))


if __name__ == "__main__":
    main()
