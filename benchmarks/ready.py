"""The method that an upload of ready features chooses, beside two named models. A channel is taken as features."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.common import data_folder, hardware, load, print_table, sample, score, with_means
from solver import Classifier, Event, fit

DATA_SETS = ["sensit300", "mfeat", "hydraulic_pump", "racketsports", "libras", "natops", "pendigits", "lsst"]
MODELS = ["ms-kerjsr", "ms-jsr"]
MOST_EVENTS = 300


def as_features(folder: Path, name: str, part: str) -> list[Event]:
    events = sample(load(folder, name, part), MOST_EVENTS)
    return [Event(segments=event.channels, label=event.label, group=event.group) for event in events]


def measure(folder: Path, name: str) -> list:
    dictionary, test = fit(as_features(folder, name, "train")), as_features(folder, name, "test")
    chosen = f"`{dictionary.model}`{' on views' if dictionary.fusion else ''}"
    return [f"`{name}`", *(score(Classifier(dictionary), test, model) for model in (*MODELS, None)), chosen]


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    with ProcessPoolExecutor() as pool:
        rows = with_means(list(pool.map(partial(measure, folder), DATA_SETS)))
    print_table(["Data set", *(f"`{model}`" for model in MODELS), "No options", "Chosen"], rows)


if __name__ == "__main__":
    main()
