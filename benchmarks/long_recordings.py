"""Scans of long recordings, and what each default adds on the training data alone.

DATA holds continuous/NAME/{train,test}/*.gz, whose last column is the label and 0 none; sounds/*.wav; and fsdd_digits.
"""

import gzip
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile

from app.readers.collection import read_files
from app.readers.file import File, Reading, ReadOptions
from app.settings import Settings
from benchmarks.common import data_folder, hardware, load, print_table, sample
from solver import Dictionary, Event, Recipe, fit
from solver.common.limits import Limits
from solver.detection import bursts
from solver.evaluation import timeline
from solver.events.conforming import resample
from solver.events.recording import Recording, Span
from solver.timeline import states
from solver.timeline.options import ScanOptions

WORDS = 60
SNRS = (30, 15)
BURST_VARIANTS = {
    "Default": nullcontext(),
    "One framing": patch.object(bursts, "_EARLIER", 0),
    "A peak of 10 deviations, not 5": patch.object(bursts, "_PEAK_SCORE", 10),
    "Half the memory of the background": patch.object(bursts, "_REMEMBERED_FRAMES", 384),
}
STATE_VARIANTS = {
    "Default": nullcontext(),
    "No smoothing": patch.object(states, "_PRICE_OF_A_CHANGE", 0),
    "Twice the price": patch.object(states, "_PRICE_OF_A_CHANGE", 6),
    "Half the sharpness": patch.object(states, "_SHARPNESS", 3),
    "No prior": patch.object(states, "_PRIOR_POWER", 0),
    "The full prior": patch.object(states, "_PRIOR_POWER", 1),
}


def tallies(dictionary: Dictionary, recordings: list[Recording], mode: str | None = None) -> list[timeline.Tally]:
    return [timeline.tally((dictionary, ScanOptions(mode=mode), Limits()), recording) for recording in recordings]


def spoken(words: list[Event], sound: Path, snr_db: float) -> Recording:
    """A simulated scene: real words, 1 to 3 s apart, over a real background."""
    ((channel, rate),) = words[0].rates.items()
    random, parts, spans = np.random.default_rng(1), [], []
    for word in words:
        parts += [np.zeros(int(random.uniform(1, 3) * rate)), np.trim_zeros(word.channels[channel], "b").astype(float)]
        stop = sum(map(len, parts))
        spans.append(Span(stop - len(parts[-1]), stop, word.label))
    speech = np.concatenate([*parts, np.zeros(int(2 * rate))])
    background, own_rate = soundfile.read(sound)
    noise = np.resize(resample(background - background.mean(), rate / own_rate), len(speech))
    level = np.median([word.std() for word in parts[1::2]]) * 10 ** (-snr_db / 20)
    return Recording(words[0].replace(channels={channel: speech + noise / noise.std() * level}), tuple(spans))


def scenes_of(folder: Path) -> list[tuple[list[str], list[list[object]]]]:
    training, sounds = load(folder, "fsdd_digits", "train"), sorted(folder.glob("sounds/*.wav"))
    dictionary, words, rows = fit(training), sample(load(folder, "fsdd_digits", "test"), WORDS), []
    for sound in sounds:
        scenes = [spoken(words, sound, snr) for snr in SNRS]
        found = [timeline.report([tally]) for tally in tallies(dictionary, scenes)]
        sliding = timeline.report(tallies(dictionary, scenes[:1], "states"))
        rows.append([sound.stem, *(100 * one["event_f1"] for one in (*found, sliding)), found[1]["false_alarms"]])
    tested = ["Background", *(f"Event F1, {snr} dB" for snr in SNRS), "Sliding, 30 dB", "Wrong events, 15 dB"], rows

    shuffled = sample(training, len(training))
    dictionary, rows = fit(shuffled[WORDS:]), []
    for name, change in BURST_VARIANTS.items():
        with change:
            found = [tallies(dictionary, [spoken(shuffled[:WORDS], sound, snr) for sound in sounds]) for snr in SNRS]
        rows.append([name, *(100 * timeline.report(one)["event_f1"] for one in found)])
    return [tested, (["Bursts", *(f"Event F1, {snr} dB" for snr in SNRS)], rows)]


def read(folder: Path) -> Reading:
    files = [File(path.stem, gzip.decompress(path.read_bytes())) for path in sorted(folder.glob("*.gz"))]
    last_column = len(files[0].data.splitlines()[1].split())
    return read_files(files, ReadOptions(label_column=last_column, ignore_labels=["0"]), Settings())


def without_each(training: Reading, recipe: Recipe) -> Iterator[tuple[Dictionary, Recording]]:
    for recording in training.recordings:
        yield fit([event for event in training.events if event.group != recording.event.id], recipe), recording


def held_out_f1(folds: list[tuple[Dictionary, Recording]], change: AbstractContextManager) -> float:
    with change:
        found = [tally for dictionary, recording in folds for tally in tallies(dictionary, [recording])]
    return 100 * timeline.report(found)["macro_f1_by_time"]


def states_of(folder: Path) -> tuple[list[object], list[float]]:
    training = read(folder / "train")
    dictionary = fit(training.events)
    found = timeline.report(tallies(dictionary, read(folder / "test").recordings))
    seconds = max(dictionary.extractor.lengths.values()) / max(dictionary.rates.values())
    figures = [100 * found[name] for name in ("macro_f1_by_time", "accuracy_by_time", "event_f1")]
    tested = [folder.name, f"{seconds:.2f}", *figures, found["false_alarms_per_hour"]]

    def folds(factor: float) -> list[tuple[Dictionary, Recording]]:
        return list(without_each(training, Recipe(features={"kind": "fused", "segment_seconds": factor * seconds})))

    usual = folds(1)
    varied = [held_out_f1(usual, change) for change in STATE_VARIANTS.values()]
    return tested, [*varied, *(held_out_f1(folds(factor), nullcontext()) for factor in (0.5, 2))]


if __name__ == "__main__":
    data = data_folder(__doc__)
    sets = sorted(data.glob("continuous/*"))
    print(hardware())
    with ProcessPoolExecutor(2) as pool:
        of_bursts = pool.submit(scenes_of, data)
        tested, varied = zip(*pool.map(states_of, sets), strict=True)
    for table in of_bursts.result():
        print_table(*table)
    print_table(
        ["Set", "Window, s", "Macro F1 by time", "Accuracy by time", "Event F1", "False alarms an hour"], tested
    )
    names = [*STATE_VARIANTS, "Half the window", "Twice the window"]
    print_table(["States, macro F1", *(folder.name for folder in sets)], zip(names, *varied, strict=True))
