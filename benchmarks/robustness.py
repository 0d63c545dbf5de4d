"""Failed channels, interference, unknown events and calibration, on the data sets of a folder."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import microphones, rivals
from benchmarks.common import accuracy, data_sets, hardware, load, print_table, sample, score, tuned, with_means
from solver import Classifier, Event, Recipe, fit
from solver.classify.queries import prepare
from solver.evaluation import scores, stress
from solver.problem.models import ROUGH, SPARSE_MODELS

FAILING = ["cwru_bearing", "myo_emg", "natops", "racketsports"]
SNRS = [15, 6, 0, -6, -12]


def failed_channels(folder: Path, store: Path | None, name: str) -> list:
    training, test = load(folder, name, "train"), load(folder, name, "test")
    best, rocket = tuned(training, name, store), rivals.mini_rocket(training)
    random, levels = np.random.default_rng(0), stress.usual_levels(training)
    ours, theirs = [score(Classifier(best), test), score(Classifier(best), test, screen=False)], []
    for kind in ("zero", "noise"):
        events = [stress.fail(e, stress.choose_channels(e.channels, 0.25, random), kind, levels, random) for e in test]
        # A fresh classifier for every few events keeps the matrices of many sets of channels from piling up.
        labels = [a.label for i in range(0, len(events), 20) for a in Classifier(best).classify(events[i : i + 20])]
        ours.append(accuracy(labels, events))
        theirs.append(accuracy(rocket(events), events))
    return [f"`{name}`", *ours, *theirs]


def calibration(folder: Path, store: Path | None, name: str) -> list:
    test, random = load(folder, name, "test"), np.random.default_rng(0)
    classifier, row = Classifier(tuned(load(folder, name, "train"), name, store)), []
    halves = [stress.choose_channels(test[0].channels, 0.5, random) for _ in range(8)]
    thinned = [e.replace(channels={c: e.channels[c] for c in halves[i % 8]}, rates={}) for i, e in enumerate(test)]
    for events in (test, thinned):
        answers = [(a, a.label == e.label) for a, e in zip(classifier.classify(events), events, strict=True) if a.label]
        error = scores.calibration_error(
            [a.probabilities[a.label] for a, _ in answers], [right for _, right in answers]
        )
        row += [100 * error, 100 * float(np.mean([a.status == "unknown" for a, _ in answers]))]
        if events is test:
            flagged = 100 * float(np.mean([bool(a.sensors_dropped) for a, _ in answers]))
    return [f"`{name}`", *row, flagged]


def unknown_classes(folder: Path, turn: int) -> list:
    training, test = (load(folder, "cwru_bearing", part) for part in ("train", "test"))
    left_out = np.random.default_rng(0).permutation(sorted({event.label for event in training}))[turn::3].tolist()
    answers = Classifier(tuned([e for e in training if e.label not in left_out], "", None)).classify(test)
    unknown, new = np.array([a.status == "unknown" for a in answers]), np.array([e.label in left_out for e in test])
    return [", ".join(left_out), 100 * float(unknown[new].mean()), 100 * float(unknown[~new].mean())]


def on_waveforms(folder: Path, contender: str) -> list:
    """Clean, then each SNR, with the sounds taking turns over the events. At 0 dB, ms-jsr hears every pair of them."""
    training, test = (
        microphones.heard(load(folder, "fsdd_digits", part), seed) for seed, part in enumerate(("train", "test"))
    )
    sounds, random = list(microphones.sounds(folder).values()), np.random.default_rng(0)
    classifier = Classifier(fit(training, Recipe(features=microphones.FEATURES)))
    if contender == "MiniRocket":
        predict = rivals.mini_rocket(training)
    elif contender == "kernel SVM":
        predict = rivals.rival(contender, classifier.dictionary)
    else:

        def predict(events: list[Event]) -> list:
            return [
                a.label
                for a in classifier.classify(events, contender.partition(",")[0], None if "," in contender else ROUGH)
            ]

    if "," in contender:
        noisy = [microphones.disturbed(event, sound, 0, random) for sound in sounds for event in test]
        return [
            contender,
            accuracy(predict(test), test),
            *(accuracy(predict(noisy), noisy) if snr == 0 else "" for snr in SNRS),
        ]
    test = sample(test, 100)
    levels = [
        [microphones.disturbed(e, sounds[i % len(sounds)], snr, random) for i, e in enumerate(test)] for snr in SNRS
    ]
    return [contender, *(accuracy(predict(events), events) for events in (test, *levels))]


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


def plot(rows: list[list], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axis = plt.subplots(figsize=(7, 3.6), layout="constrained")
    for name, *figures in rows:
        axis.plot(
            ["clean", *map(str, SNRS)], figures, "o-" if name.startswith("ms-") else "s--", markersize=4, label=name
        )
    axis.set(xlabel="signal-to-noise ratio, dB", ylabel="accuracy, %", ylim=(0, 100))
    axis.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the data sets, and four or so WAV files of noise in sounds/")
    parser.add_argument("--store", type=Path, help="keeps the tuned dictionaries, or has them from benchmarks.accuracy")
    parser.add_argument("--plot", type=Path, default=Path("docs/images/interference.png"))
    arguments = parser.parse_args()
    arguments.plot.parent.mkdir(parents=True, exist_ok=True)
    folder, store = arguments.folder, arguments.store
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
        print_table(columns, with_means(list(pool.map(partial(failed_channels, folder, store), FAILING))))
        columns = ["Classes left out", "Of their events, unknown", "Of the others, unknown"]
        print_table(columns, with_means(list(pool.map(partial(unknown_classes, folder), range(3)))))
        columns = [
            "Data set",
            "ECE",
            "Unknown",
            "ECE, half the channels",
            "Unknown, half the channels",
            "A channel dropped",
        ]
        print_table(columns, with_means(list(pool.map(partial(calibration, folder, store), data_sets(folder)))))
        rows = list(
            pool.map(partial(on_waveforms, folder), ["ms-jsr, all events", *SPARSE_MODELS, "kernel SVM", "MiniRocket"])
        )
        print_table(["Noise in the waveform", "Clean", *(f"{snr} dB" for snr in SNRS)], rows)
        plot(rows[1:], arguments.plot)
        print_features_table(folder, pool)


if __name__ == "__main__":
    main()
