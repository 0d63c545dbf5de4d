"""Test accuracy straight after an upload, on each NAME_train.npz and NAME_test.npz of a folder."""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import rivals
from benchmarks.common import accuracy, data_folder, data_sets, hardware, load, print_table, sample, score, with_means
from solver import Classifier, Event, fit
from solver.problem.models import MODELS

COMPARED_EVENTS = 150
MOST_COMPARED_ATOMS = 800
EVENTS_ON_ONE_CHANNEL = 50


class Rows(NamedTuple):
    headline: list
    models: list | None = None
    channels: list | None = None


def measure(folder: Path, name: str) -> Rows:
    training, test = load(folder, name, "train"), load(folder, name, "test")
    started = time.perf_counter()
    dictionary = fit(training)
    seconds = time.perf_counter() - started
    classifier, title = Classifier(dictionary), f"`{name}`"
    expected = 100 * dictionary.calibration.expected_accuracy.accuracy
    heaviest = ", ".join(list(dictionary.fusion.weights)[:3])
    headline = [title, score(classifier, test), expected, seconds, f"`{dictionary.model}`", heaviest]
    if len(dictionary.atoms) > MOST_COMPARED_ATOMS:
        return Rows(headline)

    some = sample(test, COMPARED_EVENTS)
    ours = [score(classifier, some, model) for model in MODELS]
    theirs = [accuracy(rivals.rival(rival, dictionary)(some), some) for rival in rivals.RIVALS]
    return Rows(headline, [title, *ours, *theirs], by_channel(classifier, some[:EVENTS_ON_ONE_CHANNEL], title))


def by_channel(classifier: Classifier, events: list[Event], title: str) -> list | None:
    channels = list(classifier.dictionary.features)
    if len(channels) == 1:
        return None
    alone = [score(classifier, events, omit=set(channels) - {kept}) for kept in channels]
    return [title, float(np.mean(alone)), max(alone), score(classifier, events)]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(measure, folder), data_sets(folder)))
    headline, models, channels = ([row for row in rows if row] for rows in zip(*results, strict=True))
    print_table(["Data set", "Accuracy", "Expected", "Seconds to fit", "Model", "Heaviest views"], headline)
    print_table(["Data set", *(f"`{model}`" for model in MODELS), *rivals.RIVALS], with_means(models))
    print_table(["Data set", "One channel, mean", "One channel, best", "All channels"], with_means(channels))


if __name__ == "__main__":
    main()
