"""Scans of real recordings, scored against their authors' marks.

DATA holds long/NAME/{train,test}/, each with recordings and a labels.csv. Unmarked time is learned as background.
"""

import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from app.readers.collection import read_files
from app.readers.file import File, Reading, ReadOptions
from app.settings import Settings
from benchmarks.common import data_folder, hardware, print_table, with_means
from solver import Classifier, Recipe, fit
from solver.events.recording import Recording
from solver.timeline.scanning import scan
from solver.timeline.stretches import Stretch

BACKGROUND = "background"
# A hit has the right label, and an intersection with the mark of this share of their union.
LEAST_OVERLAP = 0.3


def read(folder: Path, **options: str) -> Reading:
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


def measure(folder: Path) -> list[object]:
    training, test = read(folder / "train", background_label=BACKGROUND), read(folder / "test").recordings
    classifier = Classifier(fit(training.distinct_events(), Recipe(background_label=BACKGROUND)))
    started = time.perf_counter()
    found = [[event for event in scan(classifier, recording).events if event.status == "ok"] for recording in test]
    speed = sum(recording.samples / recording.rate for recording in test) / (time.perf_counter() - started)
    marks = list(map(marks_of, test))
    hits, events, marked = sum(map(count_hits, found, marks)), sum(map(len, found)), sum(map(len, marks))
    precision, recall, f1 = hits / max(events, 1), hits / marked, 2 * hits / (events + marked)
    return [f"`{folder.name}`", marked, 100 * precision, 100 * recall, 100 * f1, round(speed)]


def main() -> None:
    sets = sorted(data_folder(__doc__).glob("long/*"))
    print(hardware())
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(measure, sets))
    print_table(["Set", "Marks", "Precision", "Recall", "Event F1", "Times real time"], with_means(rows))


if __name__ == "__main__":
    main()
