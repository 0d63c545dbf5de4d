"""What each view and each step of fusing adds, by cross-validation on the training files alone.

The defaults of a fused dictionary are chosen with this. No test file is read.
"""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import data_folder, data_sets, hardware, load, print_table, sample
from solver import Classifier, Event, Params, Recipe
from solver.common.limits import Limits
from solver.frontend.views import VIEWS
from solver.learning import fusing
from solver.learning.fitting import learn
from solver.learning.folds import make_folds

MOST_EVENTS = 300
FOLDS = 3
# `benchmarks.people` measures the views for turned sensors.
AS_PLACED = Recipe(features={"kind": "fused", "orientation": "fixed"})
# The most training events of the first, third, ... class and of the others.
REGIMES = {"All events": (MOST_EVENTS, MOST_EVENTS), "Five a class": (5, 5), "40 against 3": (40, 3)}


def splits(events: list[Event], counts: tuple[int, int]) -> Iterator[tuple[list[Event], list[Event]]]:
    labels = sorted({event.label for event in events})
    for fold in make_folds(events, FOLDS, seed=0)[0]:
        pool = [events[index] for index in fold.training]
        members = ([event for event in pool if event.label == label] for label in labels)
        training = [event for number, own in enumerate(members) for event in own[: counts[number % 2]]]
        yield training, [events[index] for index in fold.held_out]


def mean_recall(classifier: Classifier, events: list[Event], **options: object) -> float:
    right = defaultdict(list)
    for event, answer in zip(events, classifier.classify(events, **options), strict=True):
        right[event.label].append(answer.label == event.label)
    return 100 * float(np.mean([np.mean(own) for own in right.values()]))


def variants(training: list[Event], test: list[Event], each_view: bool) -> Iterator[tuple[str, float]]:
    learned = learn(training, AS_PLACED, Limits())
    landmarks, whole = learned.views.landmarks, Classifier(learned.dictionary)

    def fused(
        names: list[str], scored_views: fusing.ScoredViews = learned.views.scored_views, **options: object
    ) -> float:
        asked = replace(landmarks, options=landmarks.options.model_copy(update=options))
        fusion = fusing.fuse(asked, {name: scored_views[name] for name in names})
        return mean_recall(Classifier(replace(learned.dictionary, fusion=fusion)), test)

    default, views = mean_recall(whole, test), list(learned.views.scored_views)
    noise = learned.dictionary.parameters(learned.dictionary.model, Params())["noise"]
    yield "The default", default
    yield (
        "One front end, without views",
        mean_recall(Classifier(learn(training, Recipe(scaling="centered"), Limits()).dictionary), test),
    )
    with patch("solver.learning.weighting._CHANNEL_POWER", 0):
        yield "Channels all equal", fused(views, fusing.score_views(landmarks))
    with patch("solver.dictionary.views._SIZE_ADVANTAGE", 0):
        yield "No help for rare classes", mean_recall(whole, test)
    yield "No class groups (`ms-jsr`)", mean_recall(whole, test, model="ms-jsr")
    yield "`kernel-ridge`", mean_recall(whole, test, model="kernel-ridge")
    yield "Ten times the `noise`", mean_recall(whole, test, params=Params(noise=10 * noise))
    with patch("solver.frontend.views.in_time._CHANNELS_WITH_ALL_KERNELS", np.inf):
        with_all = Classifier(learn(training, AS_PLACED, Limits()).dictionary)
    yield "As many convolutions on each of many channels", mean_recall(with_all, test)
    yield "Views all equal", fused(views, views=dict.fromkeys(views, 1.0))
    for most, variant in {6: "Up to six views", 3: "Up to three views", 1: "Only the heaviest view"}.items():
        with patch("solver.learning.weighting.MOST_VIEWS", most):
            yield variant, fused(views)
    with patch("solver.learning.weighting._WEIGHT_PENALTY", 0):
        yield "No penalty on view weights", fused(views)
    for name in views if each_view else []:
        weight = learned.dictionary.fusion.weights.get(name, 0.0)
        yield f"{name} weight", 100 * weight
        yield f"{name} alone", fused([name])
        yield f"{name} adds", default - fused([other for other in views if other != name]) if weight else 0.0


def measure(folder: Path, name: str) -> dict[tuple[str, str], float]:
    events, found = sample(load(folder, name, "train"), MOST_EVENTS), defaultdict(list)
    for regime, counts in REGIMES.items():
        for training, test in splits(events, counts):
            for variant, figure in variants(training, test, each_view=regime == "All events"):
                found[variant, regime].append(figure)
    return {key: float(np.mean(figures)) for key, figures in found.items()}


def main() -> None:
    folder = data_folder(__doc__)
    print(hardware())
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(partial(measure, folder), data_sets(folder)))

    def over_sets(variant: str, regime: str = "All events") -> list[float]:
        return [own[variant, regime] for own in results if (variant, regime) in own]

    steps = dict.fromkeys(variant for variant, _ in results[0] if variant.split()[0] not in VIEWS)
    rows = ([step, *(float(np.mean(over_sets(step, regime))) for regime in REGIMES)] for step in steps)
    print_table([f"Mean recall on {len(results)} sets", *REGIMES], rows)
    rows = (
        [
            f"`{name}`",
            *(float(np.mean(over_sets(f"{name} {what}"))) for what in ("weight", "alone", "adds")),
            max(over_sets(f"{name} adds")),
        ]
        for name in VIEWS
    )
    print_table(["View", "Weight", "Alone", "Adds, mean", "Adds, at most"], rows)


if __name__ == "__main__":
    main()
