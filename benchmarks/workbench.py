"""Finding wrong labels, proposing labels, and what corrections and reviews cost. It reads training files only.

DATA holds NAME_train.npz for each data set, among them fsdd_digits; and sounds/*.wav.
"""

import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample, with_means
from benchmarks.long_recordings import spoken
from models_store import Store
from solver import Event, fit
from solver.common.limits import Limits
from solver.curation.correction import Correction, corrected
from solver.curation.proposals import propose
from solver.curation.suspicion import suspicions
from solver.events.labels import classes_of
from solver.timeline.options import ScanOptions
from tests.support.api import ask, upload
from tests.support.servers import temporary_service

EVENTS, PLANTED_SHARE, SEEDS = 300, 0.05, range(3)
# As many are looked at as 20 for 15 planted.
LOOKED_AT = 4 / 3
PROPOSED_CLASSES, WORDS_A_CLASS, MARKED = ("1", "4", "7"), 20, (2, 3, 5)
ROUNDS, ANSWERS_A_ROUND = 6, 200


def found_among_the_most_suspect(events: list[Event], planted: int, seed: int) -> int:
    random, classes = np.random.default_rng(seed), classes_of(events)
    wrong, events = random.choice(len(events), planted, replace=False), list(events)
    for index in wrong:
        others = [label for label in classes if label != events[index].label]
        events[index] = events[index].replace(label=str(random.choice(others)))
    most_suspect = np.argsort(-suspicions(fit(events)).suspicion)[: round(LOOKED_AT * planted)]
    return len(set(wrong) & set(most_suspect))


def wrong_labels(folder: Path, name: str) -> list:
    events = sample(load(folder, name, "train"), EVENTS)
    planted = round(PLANTED_SHARE * len(events))
    found = [found_among_the_most_suspect(events, planted, seed) for seed in SEEDS]
    return [f"`{name}`", len(events), planted, ", ".join(map(str, found)), 100 * float(np.mean(found)) / planted]


def proposals(folder: Path, digits: list[Event], marked: int) -> list:
    """A simulated scene of three real digits by six speakers, 30 dB over rain. The first few of each are marked."""
    shuffled = sample(digits, len(digits))
    words = [word for label in PROPOSED_CLASSES for word in [e for e in shuffled if e.label == label][:WORDS_A_CLASS]]
    scene = spoken(sample(words, len(words)), folder / "sounds/rain.wav", 30)
    given = [span for label in PROPOSED_CLASSES for span in [s for s in scene.spans if s.label == label][:marked]]
    proposed = propose(replace(scene, spans=tuple(given)), None, ScanOptions(), Limits()).events

    def over(span):
        return [one for one in proposed if one.start < span.stop / scene.rate and span.start / scene.rate < one.end]

    rest = [span for span in scene.spans if span not in given]
    right = sum(any((one.label, one.status) == (span.label, "ok") for one in over(span)) for span in rest)
    needless = len(proposed) - sum(bool(over(span)) for span in rest)
    return [marked, len(rest), sum(bool(over(span)) for span in rest), right, needless]


def stored_megabytes(digits: list[Event]) -> list[list]:
    with tempfile.TemporaryDirectory() as folder:
        store, rows, before = Store(folder), [], np.zeros(2)
        relabel = Correction(relabel={0: next(label for label in classes_of(digits) if label != digits[0].label)})
        for title, write in {
            "An upload": lambda: store.put("d", fit(digits)),
            "A correction": lambda: store.update("d", "correct", lambda now: corrected(now, relabel, Limits())),
        }.items():
            started = time.perf_counter()
            write()
            seconds = time.perf_counter() - started
            sizes = [sum(path.stat().st_size for path in Path(folder).rglob(own)) for own in ("*.events", "*.bin")]
            rows.append([title, *((np.array(sizes) - before) / 1e6).tolist(), seconds])
            before = np.array(sizes)
        return rows


def answer_milliseconds(digits: list[Event]) -> list[list]:
    """One request after another, without a pause. The review is switched on and off in turns."""
    times = {0: [], 200: []}
    with temporary_service(log_level="warning") as service:
        upload(service.http, "d", sample(digits, 100))
        for _ in range(ROUNDS):
            for keep, own in times.items():
                service.http.put("/dictionaries/d/review", json={"keep": keep})
                for event in digits[:ANSWERS_A_ROUND]:
                    own.append(1e3 * ask(service.http, "d", event).raise_for_status().elapsed.total_seconds())
    titles = {0: "Off", 200: "Keeping 200"}
    return [[titles[keep], statistics.median(own), float(np.quantile(own, 0.99))] for keep, own in times.items()]


def main() -> None:
    folder = data_folder(__doc__)
    digits = load(folder, "fsdd_digits", "train")
    print(hardware())
    print_table(["Review", "Median, ms", "99%, ms"], answer_milliseconds(digits))
    print_table(["600 spoken digits", "Events, MB", "Fitted, MB", "Seconds"], stored_megabytes(digits))
    columns = ["Marked of each", "Words left", "Proposed", "With the right name", "Needless proposals"]
    print_table(columns, [proposals(folder, digits, marked) for marked in MARKED])
    rows = [wrong_labels(folder, name) for name in data_sets(folder)]
    print_table(["Data set", "Events", "Planted", "Found, in three tries", "Found, %"], with_means(rows))


if __name__ == "__main__":
    main()
