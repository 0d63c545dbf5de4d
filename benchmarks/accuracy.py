"""Test accuracy on each NAME_train.npz and NAME_test.npz of a folder. Tuning sees only the training file."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks import rivals
from benchmarks.common import accuracy, data_sets, hardware, load, print_table, sample, score, tuned, with_means
from solver import Classifier, fit
from solver.problem.models import ROUGH, SPARSE_MODELS, Defaults

COMPARED_EVENTS = 150


def measure(folder: Path, store: Path | None, name: str) -> tuple[list, list, list]:
    training, test = load(folder, name, "train"), load(folder, name, "test")
    best, rocket = tuned(training, name, store), rivals.mini_rocket(training)
    choice = f"`{best.model}`, `{best.extractor.features.kind}`, `{best.scaling}`" + ", one sensor" * bool(
        best.recipe.sensors
    )
    headline = [
        score(Classifier(fit(training)), test),
        score(Classifier(best), test),
        accuracy(rocket(test), test) if rocket else "-",
    ]

    # The paper's setting: every channel a sensor. The front end is the tuned one, and the weights are the defaults.
    plain, some = (
        Classifier(fit(training, best.recipe.model_copy(update={"defaults": Defaults(), "sensors": None}))),
        sample(test, COMPARED_EVENTS),
    )
    models = [score(plain, some, model, params=ROUGH) for model in SPARSE_MODELS] + [score(plain, some, "kernel-ridge")]
    others = [accuracy(rivals.rival(rival, plain.dictionary)(some), some) for rival in rivals.RIVALS]
    queries, channels = plain.queries(some), list(plain.dictionary.features)
    alone = [
        accuracy([a.label for a in plain.answer([q.only([c]) for q in queries], "ms-kerjsr", ROUGH)], some)
        for c in channels
    ]
    sensors = [sum(alone) / len(alone), max(alone), models[4]] if len(channels) > 1 else ["-"] * 3
    return [f"`{name}`", *headline, choice], [f"`{name}`", *models, *others], [f"`{name}`", *sensors]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--store", type=Path, help="keeps the tuned dictionaries, for benchmarks.robustness")
    arguments = parser.parse_args()
    print(hardware())
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(measure, arguments.folder, arguments.store), data_sets(arguments.folder)))
    headline, models, sensors = (with_means(list(rows)) for rows in zip(*results, strict=True))
    print_table(["Data set", "Untuned", "Tuned", "MiniRocket", "Tuning chose"], headline)
    print_table(["Data set", *(f"`{model}`" for model in (*SPARSE_MODELS, "kernel-ridge")), *rivals.RIVALS], models)
    print_table(["`ms-kerjsr`", "One sensor, mean", "One sensor, best", "All sensors"], sensors)


if __name__ == "__main__":
    main()
