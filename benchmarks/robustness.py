"""Failed channels, noise in the features, unknown events and calibration, on the data sets of a folder."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import microphones, rivals
from benchmarks.common import accuracy, data_folder, data_sets, hardware, load, print_table, sample, score, with_means
from solver import Classifier, Event, Recipe, fit
from solver.classify.queries import prepare
from solver.evaluation import scores
from solver.events import stress
from solver.problem.models import ROUGH, SPARSE_MODELS

FAILING = ["cwru_bearing", "myo_emg", "natops", "racketsports"]
MOST_TEST_EVENTS = 300


def failed_channels(folder: Path, name: str) -> list:
    training, test = load(folder, name, "train"), load(folder, name, "test")
    classifier, rocket = Classifier(fit(training)), rivals.mini_rocket(training)
    random, levels = np.random.default_rng(0), stress.usual_levels(training)
    ours, theirs = [score(classifier, test), score(classifier, test, screen=False)], []
    for kind in ("zero", "noise"):
        events = [stress.fail(e, stress.choose_channels(e.channels, 0.25, random), kind, levels, random) for e in test]
        ours.append(score(classifier, events))
        theirs.append(accuracy(rocket(events), events))
    return [f"`{name}`", *ours, *theirs]


def calibration(folder: Path, name: str) -> list:
    test, random = sample(load(folder, name, "test"), MOST_TEST_EVENTS), np.random.default_rng(0)
    classifier, row = Classifier(fit(load(folder, name, "train"))), []
    channels = list(test[0].channels)
    halves = [stress.choose_channels(channels, 0.5, random) if len(channels) > 1 else [] for _ in range(8)]
    for omissions in ([[]] * 8, halves):
        answers = []
        for number, omit in enumerate(omissions):
            pairs = zip(classifier.classify(test[number::8], omit=omit), test[number::8], strict=True)
            answers += [(answer, answer.label == event.label) for answer, event in pairs if answer.label]
        error = scores.calibration_error(
            [a.probabilities[a.label] for a, _ in answers], [right for _, right in answers]
        )
        row += [100 * error, 100 * float(np.mean([a.status == "unknown" for a, _ in answers]))]
        if omissions is not halves:
            flagged = 100 * float(np.mean([bool(a.sensors_dropped) for a, _ in answers]))
    return [f"`{name}`", *row, flagged]


def unknown_classes(folder: Path, turn: int) -> list:
    training, test = (load(folder, "cwru_bearing", part) for part in ("train", "test"))
    left_out = np.random.default_rng(0).permutation(sorted({event.label for event in training}))[turn::3].tolist()
    answers = Classifier(fit([event for event in training if event.label not in left_out])).classify(test)
    novelty, new = np.array([a.novelty for a in answers]), np.array([e.label in left_out for e in test])
    shares = [100 * float(np.mean(novelty[rows] > 1 - rate)) for rate in (0.01, 0.1) for rows in (new, ~new)]
    return [", ".join(left_out), *shares, 100 * float(np.mean(novelty[new, None] > novelty[~new]))]


def on_features(folder: Path, name: str, model: str) -> list:
    """Simulated trouble added to the features themselves, at ten times their energy."""
    training, test = (load(folder, name, part) for part in ("train", "test"))
    recipe = Recipe(features="cepstrum", scaling="unit")
    if name == "fsdd_digits":
        training, test = microphones.heard(training, 0), microphones.heard(test, 1)
        recipe = Recipe(features=microphones.FEATURES)
    classifier, test = Classifier(fit(training, recipe)), sample(test, 100)
    clean = np.array(
        [list(query.features.values()) for query in prepare(classifier.dictionary, test, classifier.limits)]
    )
    random, row = np.random.default_rng(0), []
    shared = np.broadcast_to(random.normal(size=(len(clean), 1, *clean.shape[2:])), clean.shape)
    spikes = random.normal(size=clean.shape) * (random.random(clean.shape).argsort(axis=3) < 0.05 * clean.shape[3])
    for trouble in (shared, spikes):
        gains = (
            np.sqrt(10) * np.linalg.norm(clean, axis=3, keepdims=True) / np.linalg.norm(trouble, axis=3, keepdims=True)
        )
        events = [
            Event(segments=dict(zip(event.channels, rows, strict=True)), label=event.label)
            for event, rows in zip(test, clean + gains * trouble, strict=True)
        ]
        row.append(score(classifier, events, model, params=ROUGH))
    return row


def print_features_table(folder: Path, pool: ProcessPoolExecutor) -> None:
    alike, unlike = (
        pool.map(partial(on_features, folder, name), SPARSE_MODELS) for name in ("fsdd_digits", "cwru_bearing")
    )
    columns = [f"{trouble}, {sensors}" for sensors in ("microphones", "bearings") for trouble in ("Shared", "Spikes")]
    rows = ([f"`{model}`", *one, *other] for model, one, other in zip(SPARSE_MODELS, alike, unlike, strict=True))
    print_table(["Noise in the features", *columns], rows)


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    with ProcessPoolExecutor() as pool:
        columns = [
            "Data set",
            "Clean",
            "Clean, unscreened",
            "Zeros",
            "Loud noise",
            "MiniRocket, zeros",
            "MiniRocket, noise",
        ]
        print_table(columns, with_means(list(pool.map(partial(failed_channels, folder), FAILING))))
        columns = [
            "Classes left out",
            "New, at 1%",
            "Known, at 1%",
            "New, at 10%",
            "Known, at 10%",
            "Area under the ROC curve",
        ]
        print_table(columns, with_means(list(pool.map(partial(unknown_classes, folder), range(3)))))
        columns = [
            "Data set",
            "ECE",
            "Unknown",
            "ECE, half the channels",
            "Unknown, half the channels",
            "A channel dropped",
        ]
        print_table(columns, with_means(list(pool.map(partial(calibration, folder), data_sets(folder)))))
        print_features_table(folder, pool)


if __name__ == "__main__":
    main()
