"""How many iterations ADMM needs on views at other fixed steps, on events held out of the training files."""

import statistics
from pathlib import Path
from unittest.mock import patch

from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample
from solver import Classifier, Recipe
from solver.common.limits import Limits
from solver.engines import fixed_step
from solver.learning.fitting import learn
from solver.learning.folds import make_folds

MOST_EVENTS, QUERIES = 800, 40
FACTORS = (0.25, 0.5, 0.7, 1, 1.4, 2, 4)
EVERY_ITERATION = range(1, 100)


def iterations(folder: Path, name: str) -> list[float]:
    """The mean until the default `tol`, for each factor on the step."""
    events = sample(load(folder, name, "train"), MOST_EVENTS)
    fold = make_folds(events, 5, seed=0)[0][0]
    classifier = Classifier(learn([events[index] for index in fold.training], Recipe(), Limits()).dictionary)
    queries = classifier.viewed(classifier.queries(sample([events[index] for index in fold.held_out], QUERIES)))
    means = []
    for factor in FACTORS:
        with patch.multiple(fixed_step, _STEP_SHARE=factor * fixed_step._STEP_SHARE, _CERTIFIED_AT=EVERY_ITERATION):
            means.append(statistics.mean(answer.solver.iterations for answer in classifier.answer(queries)))
    return means


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    found = {f"`{name}`": iterations(folder, name) for name in data_sets(folder)}
    found["**Geometric mean**"] = list(map(statistics.geometric_mean, zip(*found.values(), strict=True)))
    columns = ["Data set", *(f"Step x {factor}" for factor in FACTORS)]
    print_table(columns, ([name, *map(float, means)] for name, means in found.items()))


if __name__ == "__main__":
    main()
