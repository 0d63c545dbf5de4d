"""Scans of real recordings, scored against their authors' marks: by default, without a detector, and with faults.

DATA holds long/NAME/{train,test}/, each with recordings and a labels.csv.
"""

import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from app.readers.collection import read_files
from app.readers.file import File, Reading, ReadOptions
from app.settings import Settings
from benchmarks.common import data_folder, hardware, print_table, with_means
from solver import Classifier, Dictionary, Recipe, fit
from solver.curation.proposals import propose
from solver.events.recording import Recording, Span
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from solver.timeline.stretches import Stretch

BACKGROUND = "background"
# A hit has the right label, and an intersection with the mark of this share of their union.
LEAST_OVERLAP = 0.3
MARKS_BEFORE_PROPOSALS = 3


def read(folder: Path, **options: object) -> Reading:
    files = [File(path.name, path.read_bytes()) for path in sorted(folder.iterdir())]
    return read_files(files, ReadOptions(**options), Settings())


def marks_of(recording: Recording) -> list[Stretch]:
    marks = [Stretch(span.start, span.stop, span.label) for span in recording.spans or ()]
    return [mark.timed(lambda sample: recording.seconds_at(sample, recording.rate)) for mark in marks]


def is_hit(found: Stretch, mark: Stretch) -> bool:
    shared = min(found.end, mark.end) - max(found.start, mark.start)
    union = max(found.end, mark.end) - min(found.start, mark.start)
    return found.label == mark.label and shared >= LEAST_OVERLAP * union


def count_hits(found: list[Stretch], marks: list[Stretch]) -> int:
    """Each event and each mark counts once."""
    if not found or not marks:
        return 0
    pairs = csr_array(np.array([[is_hit(event, mark) for mark in marks] for event in found]))
    return int(np.count_nonzero(maximum_bipartite_matching(pairs) >= 0))


def scored(found: Sequence[list[Stretch]], recordings: Sequence[Recording]) -> tuple[float, float, float]:
    """Precision, recall and event F1, in percent."""
    found = [[event for event in own if event.status == "ok"] for own in found]
    marks = list(map(marks_of, recordings))
    hits, events, marked = sum(map(count_hits, found, marks)), sum(map(len, found)), sum(map(len, marks))
    return 100 * hits / max(events, 1), 100 * hits / marked, 200 * hits / (events + marked)


def scanned(dictionary: Dictionary, test: Sequence[Recording]) -> tuple[float, float, float, int]:
    """The figures of `scored`, and the seconds of recording that are scanned in a second."""
    classifier, started = Classifier(dictionary), time.perf_counter()
    found = [scan(classifier, recording).events for recording in test]
    speed = sum(recording.samples / recording.rate for recording in test) / (time.perf_counter() - started)
    return *scored(found, test), round(speed)


def learned(recordings: Sequence[Recording], recipe: Recipe | None = None) -> Dictionary:
    events = [one.cut_as_mark(span).replace(id=None) for one in recordings for span in one.marked_spans]
    return fit(events, recipe, recordings=[recording.excerpt(0, recording.samples) for recording in recordings])


def with_marks(recording: Recording, spans: Sequence[Span]) -> Recording:
    return replace(recording, spans=tuple(sorted(spans)))


def with_a_failed_channel(recording: Recording, level: float) -> Recording:
    """Its first channel becomes noise of `level` times its own spread."""
    (name, signal), *_ = (channels := recording.event.channels).items()
    failed = level * signal.std() * np.random.default_rng(0).normal(size=len(signal))
    return replace(recording, event=recording.event.replace(channels=channels | {name: failed}))


def proposals_f1(recordings: Sequence[Recording]) -> float:
    """In the recording with the most marks, the first few of each class are given."""
    whole = max(recordings, key=lambda recording: len(recording.spans))
    labels = [span.label for span in whole.spans]
    given = [span for at, span in enumerate(whole.spans) if labels[:at].count(span.label) < MARKS_BEFORE_PROPOSALS]
    if len(given) == len(whole.spans):
        return float("nan")
    found = propose(with_marks(whole, given), None, ScanOptions(), Settings()).events
    return scored([found], [with_marks(whole, set(whole.spans) - set(given))])[2]


def measure(folder: Path) -> list[list[object]]:
    training, test = read(folder / "train").recordings, read(folder / "test").recordings
    started, dictionary = time.perf_counter(), learned(training)
    learning_seconds, expected = time.perf_counter() - started, dictionary.expected_detection
    *figures, speed = scanned(dictionary, test)
    recipe = Recipe(background_label=BACKGROUND, detector=False)
    *_, plain_f1, plain_speed = scanned(learned([one.with_unmarked_as(BACKGROUND) for one in training], recipe), test)
    accuracy = [expected.method, *figures, 100 * expected.f1, plain_f1, learning_seconds, speed, plain_speed]

    random = np.random.default_rng(0)
    halved = learned([with_marks(one, [span for span in one.spans if random.random() < 0.5]) for one in training])
    stopped = learned([with_marks(one, one.spans[: -(-len(one.spans) // 2)]) for one in training])
    has_channels = len(dictionary.features) > 1
    failed = [[with_a_failed_channel(one, level) for one in test] for level in (0, 10)]
    faults = [scanned(halved, test)[2], len(halved.expected_detection.missed_marks), scanned(stopped, test)[2]]
    faults += [scanned(dictionary, own)[2] if has_channels else "-" for own in failed]
    faults.append("-" if np.isnan(f1 := proposals_f1(training)) else f1)
    return [[f"`{folder.name}`", *accuracy], [f"`{folder.name}`", figures[2], *faults]]


def cost_of_marks(folder: Path) -> list[object]:
    """The speed of a scan with the first tenth of the marks, and with all."""
    training, test = read(folder / "train").recordings, read(folder / "test").recordings
    spans = [(one, one.spans[: -(-len(one.spans) // 10)]) for one in training]
    tenth = [replace(with_marks(one, own), marked_until=max(span.stop for span in own)) for one, own in spans]
    dictionaries = [learned(tenth), learned(training)]
    return [f"`{folder.name}`", *(f"{scanned(own, test)[3]} ({own.expected_detection.method})" for own in dictionaries)]


def main() -> None:
    sets = sorted(data_folder(__doc__).glob("long/*"))
    print(hardware())
    with ProcessPoolExecutor(2) as pool:
        accuracy, faults = zip(*pool.map(measure, sets), strict=True)
        costs = list(pool.map(cost_of_marks, [one for one in sets if one.name in ("drums", "finch_gy6or6", "meerkat")]))
    titles = ["Set", "Method", "Precision", "Recall", "Event F1", "Expected F1", "F1 without a detector"]
    print_table([*titles, "Learning, s", "Times real time", "Without a detector"], with_means(list(accuracy)))
    titles = ["Set", "All marks", "Half, at random", "Missed marks listed", "The first half"]
    print_table([*titles, "A dead channel", "A loud one", "Proposals"], faults)
    print_table(["Times real time", "A tenth of the marks", "All"], costs)


if __name__ == "__main__":
    main()
