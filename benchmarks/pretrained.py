"""The pretrained views of sound: with few events, with a larger model, and for one class.

All parts but `test` read training files alone. It needs the extra `pretrained`.
"""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.common import load, print_table, run_parts, sample, score, seconds, with_means
from benchmarks.marks import read
from models_store.hub import DEFAULT_MODEL, load_encoder
from solver import Classifier, Event, Recipe, fit

MODELS = (None, DEFAULT_MODEL, "openai/whisper-base")
MARKED = ("finch_gy6or6", "drums")
SOUNDS = ("fsdd_digits", "footsteps_day", *MARKED)
WEIGHTS = (0, 0.25, 1, 4)
FEW, DRAWS, MOST_QUERIES, NORMAL_CLASSES = 5, 3, 200, 3


def recipe_of(model: str | None) -> Recipe:
    return (
        Recipe(features={"kind": "fused", "pretrained": True}).with_encoder(load_encoder(model)) if model else Recipe()
    )


def title_of(model: str | None) -> str:
    return f"`{model}`" if model else "Without"


def training_events(folder: Path, name: str) -> list[Event]:
    if name not in MARKED:
        return load(folder, name, "train")
    return [
        event.replace(is_span=False, origin=None, group=None) for event in read(folder / "long" / name / "train").events
    ]


def draws(events: list[Event], count: int) -> Iterator[tuple[list[Event], list[Event]]]:
    """So many events of each class, and the others."""
    for seed in range(DRAWS):
        shuffled, chosen = [events[index] for index in np.random.default_rng(seed).permutation(len(events))], set()
        for label in {event.label for event in events}:
            chosen |= set([index for index, event in enumerate(shuffled) if event.label == label][:count])
        others = [event for index, event in enumerate(shuffled) if index not in chosen]
        yield [shuffled[index] for index in sorted(chosen)], others[:MOST_QUERIES]


def with_few(folder: Path, name: str) -> list[object]:
    splits = list(draws(training_events(folder, name), FEW))
    scores = [[score(Classifier(fit(few, recipe_of(model))), rest) for few, rest in splits] for model in MODELS]
    return [f"`{name}`", *np.mean(scores, axis=1).tolist()]


def choice(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(with_few, folder), SOUNDS))
    print_table(["Five a class, %", *map(title_of, MODELS)], with_means(rows))


def with_one(folder: Path, name: str) -> list[object]:
    splits, scores = list(draws(training_events(folder, name), 1)), []
    for weight in WEIGHTS:
        recipe = recipe_of(DEFAULT_MODEL if weight else None)
        with patch("solver.learning.fusing._PRETRAINED_WEIGHT", weight):
            scores.append(np.mean([score(Classifier(fit(few, recipe)), rest) for few, rest in splits]))
    return [f"`{name}`", *map(float, scores)]


def one_example(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(with_one, folder), SOUNDS))
    print_table(["One a class, %", *(f"Weight {weight}" for weight in WEIGHTS)], with_means(rows))


def area(normal: list[Event], queries: list[Event], model: str | None) -> float:
    answers = Classifier(fit(normal, recipe_of(model))).classify(queries)
    is_other = [event.label != normal[0].label for event in queries]
    return 100 * roc_auc_score(is_other, [answer.deviation for answer in answers])


def as_normal(folder: Path, name: str) -> list[object]:
    known, queries = next(draws(training_events(folder, name), 20))
    labels = sorted({event.label for event in queries})[:NORMAL_CLASSES]
    classes = [[event for event in known if event.label == label] for label in labels]
    return [f"`{name}`", *(float(np.mean([area(own, queries, model) for own in classes])) for model in MODELS[:2])]


def one_class(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(as_normal, folder), SOUNDS))
    print_table(["One class as normal, area", *map(title_of, MODELS[:2])], with_means(rows))


def on_test_files(folder: Path, model: str | None) -> list[object]:
    training, test, whole = load(folder, "fsdd_digits", "train"), load(folder, "fsdd_digits", "test"), []
    recipe = recipe_of(model)
    few = [np.mean([score(Classifier(fit(own, recipe)), test) for own, _ in draws(training, n)]) for n in (1, FEW)]
    learning = seconds(lambda: whole.append(Classifier(fit(training, recipe))))
    answering = np.median([seconds(partial(whole[0].classify, [event])) for event in sample(test, 50)])
    machines = [
        area(*(load(folder / "healthy", name, part) for part in ("train", "test")), model)
        for name in ("drone", "motor_sound")
    ]
    return [title_of(model), *map(float, few), score(whole[0], test), learning, 1000 * float(answering), *machines]


def test(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = pool.map(partial(on_test_files, folder), MODELS[:2])
        of_digits = ["One a class", "Five a class", "All 600", "Upload of 600, s", "Answer, ms"]
        print_table(["`fsdd_digits`", *of_digits, "`drone`, area", "`motor_sound`, area"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {"choice": choice, "one_example": one_example, "one_class": one_class, "test": test})
