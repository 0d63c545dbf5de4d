"""Learning from one take of repeats for each class, as the console's Live page does, and scanning with the result.

The claps, whistles and knocks are simulated. DATA holds the real backgrounds, sounds/*.wav, at 16 kHz.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from statistics import median

import numpy as np
import soundfile
from scipy.signal import butter, lfilter

from benchmarks.common import print_table, run_parts, with_means
from solver import Classifier, Dictionary, Event, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.detection.repeats import background_spans, repeats
from solver.evaluation import timeline
from solver.events.modes import seconds_of
from solver.events.recording import Recording, Span
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan

RATE, REPEATS, SEEDS = 16_000, 10, range(3)
KINDS = ("clap", "whistle", "knock")
# The root mean square of the background. The peaks of the sounds are 0.2 to 0.6.
LEVELS, LOUD = (0.003, 0.01), 0.05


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


def examples_in(take: Recording, cuts: list[Span], label: str) -> list[Event]:
    return [take.cut(cut._replace(label=label)).replace(id=None, group=None, is_span=False) for cut in cuts]


def event_f1(dictionary: Dictionary, recording: Recording) -> float:
    return 100 * timeline.report([timeline.tally((dictionary, ScanOptions(), Limits()), recording)])["event_f1"]


def repeats_trial(background: np.ndarray, level: float, seed: int) -> list[float]:
    random, examples, alone = np.random.default_rng(seed), [], 0
    for kind in KINDS:
        take = scene([kind] * REPEATS, level * background, random)
        cuts = cuts_of(take)
        examples += examples_in(take, cuts, kind)
        alone += sum(sum(cut.start < span.stop and span.start < cut.stop for span in take.spans) == 1 for cut in cuts)
    later = scene(random.choice(KINDS, 3 * REPEATS).tolist(), level * background, random)
    return [alone, len(examples) - alone, event_f1(fit(examples, Recipe(mode="bursts")), later)]


def background_trial(background: np.ndarray, level: float, seed: int) -> list[float]:
    """The examples are recorded in quiet. One half of the background is a take, and the other half comes later."""
    random, examples = np.random.default_rng(seed), []
    learned, unheard = np.array_split(background, 2)[:: (-1) ** seed]
    for kind in KINDS:
        take = scene([kind] * REPEATS, LEVELS[0] * learned, random)
        examples += examples_in(take, cuts_of(take), kind)
    take, empty = (Recording(Event(signals={"mic": level * half}, sample_rate=RATE)) for half in (learned, unheard))
    later = scene(random.choice(KINDS, 3 * REPEATS).tolist(), min(level, LEVELS[-1]) * unheard, random)
    figures = []
    for cuts in ([], cuts_of(take), background_spans(take, median(map(seconds_of, examples)))):
        recipe = Recipe(mode="bursts", background_label="background" if cuts else None)
        dictionary = fit(examples + examples_in(take, cuts, "background"), recipe)
        named = sum(event.status == "ok" for event in scan(Classifier(dictionary), empty).events)
        figures += [60 * RATE * named / empty.samples, event_f1(dictionary, later)]
    return figures


def row(trial: Callable[..., list[float]], path: Path, level: float) -> list:
    background = soundfile.read(path)[0]
    figures = np.mean([trial(background / background.std(), level, seed) for seed in SEEDS], axis=0)
    return [path.stem, str(level), *figures.tolist()]


def table(trial: Callable[..., list[float]], levels: tuple[float, ...], columns: list[str], folder: Path) -> None:
    backgrounds = sorted((folder / "sounds").glob("*.wav"))
    with Pool(2) as pool:
        rows = pool.starmap(row, product([trial], backgrounds, levels))
    print_table(["Background", "Its level", *columns], with_means(rows))


def main() -> None:
    of_repeats = ["Repeats cut out, of 30", "Other cuts", "Event F1 of a scan"]
    ways = ("No take", "Its bursts", "Bursts and pieces")
    of_background = [f"{way}: {figure}" for way in ways for figure in ("false a minute", "F1")]
    parts = {
        "repeats": partial(table, repeats_trial, LEVELS, of_repeats),
        "background": partial(table, background_trial, (LEVELS[0], LOUD), of_background),
    }
    run_parts(__doc__, parts)


if __name__ == "__main__":
    main()
