"""New people: sensors that they wear another way (simulated), and adapting with one example a class.

`defaults` and `weights` read training files alone. `turned` and `adapting` confirm them on the test files' people.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.common import accuracy, load, print_table, run_parts, sample, score, seconds, sure_and_wrong
from benchmarks.long_recordings import held_out_f1, read, without_each
from solver import Classifier, Dictionary, Event, Recipe, fit
from solver.common.limits import Limits
from solver.dictionary.fusion import Fusion
from solver.dictionary.views import ViewSpace
from solver.events import stress
from solver.frontend.views import ALIGNED_VIEWS, LEVELLED_VIEWS, MAGNITUDE_VIEWS
from solver.learning.extension import extend
from solver.learning.folds import make_folds

WORN = ("barbell_person", "phone_person", "wrist_falls")
WITH_PEOPLE = ("emg_subject", *WORN)
DEGREES = (0, 30, 60, 90, 180)
MOST_EVENTS, FOLDS = 400, 3
FACTORS = (1, 2, 3, 5, 10)

TEST = "solver.frontend.poses"
# The orientation, and the patches.
VARIANTS: dict[str, tuple[str | None, Callable[[], list]]] = {
    "The default": (None, list),
    "`fixed`": ("fixed", list),
    "`any`": ("any", list),
    "No blend: switching alone": (None, lambda: [patch.object(Fusion, "blended", property(lambda fusion: fusion))]),
    "A blend of halves": (None, lambda: [patch("solver.dictionary.fusion._TURNED_SHARE", 0.5)]),
    "No switching: the blend alone": (None, lambda: [patch(f"{TEST}.TurnTest.turned_channels", lambda *_: ())]),
    "No aligned views": (None, lambda: [patch.dict(ALIGNED_VIEWS, clear=True)]),
    "No magnitude views": (None, lambda: [patch.dict(MAGNITUDE_VIEWS, clear=True)]),
    "No levelled views": (None, lambda: [patch.dict(LEVELLED_VIEWS, clear=True)]),
    "Four views when turned": (None, lambda: [patch("solver.learning.weighting.FURTHER_VIEWS_WITH_AXES", 0)]),
    "Copies turned up to 180°": (None, lambda: [patch("solver.learning.turning._LARGEST_TURN_DEGREES", 180)]),
    "A lower limit": (None, lambda: [patch(f"{TEST}._LEAST_LIMIT", 0.05), patch(f"{TEST}._LIMIT_QUANTILE", 0.8)]),
    "No bound on the reach": (None, lambda: [patch(f"{TEST}._LEAST_REACH", np.inf)]),
    "No levels in a pose": (None, lambda: [patch(f"{TEST}._LEVEL_WEIGHT", 0)]),
}


def turned(events: list[Event], degrees: float) -> list[Event]:
    """Each event about a random axis of its own. The channels are triples, in order."""
    random, results = np.random.default_rng(1), []
    for event in events:
        axis = random.normal(size=3)
        rotation = Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True).as_matrix()
        triples = np.reshape(list(event.channels.values()), (len(event.channels) // 3, 3, -1))
        results.append(event.replace(channels=dict(zip(event.channels, np.vstack(rotation @ triples), strict=True))))
    return results


def with_a_failed_axis(events: list[Event]) -> list[Event]:
    random, levels = np.random.default_rng(0), stress.usual_levels(events)
    return [stress.fail(event, stress.choose_channels(levels, 0, random), "noise", levels, random) for event in events]


def recipe_of(orientation: str | None) -> Recipe:
    return Recipe(features={"kind": "fused", "orientation": orientation})


def cross_validated(folder: Path, variant: str) -> list[object]:
    (orientation, patches), by_set = VARIANTS[variant], []
    with ExitStack() as stack:
        for one in patches():
            stack.enter_context(one)
        for name in WORN:
            events, rows = sample(load(folder, name, "train"), MOST_EVENTS), []
            for fold in make_folds(events, FOLDS, seed=0)[0]:
                classifier = Classifier(fit([events[index] for index in fold.training], recipe_of(orientation)))
                held_out = [events[index] for index in fold.held_out]
                conditions = [*(turned(held_out, degrees) for degrees in DEGREES), with_a_failed_axis(held_out)]
                rows.append([score(classifier, own) for own in conditions])
            by_set.append(np.mean(rows, axis=0))
        daphnet_folds = without_each(read(folder / "continuous/daphnet/train"), recipe_of(orientation))
        return [variant, *np.mean(by_set, axis=0).tolist(), held_out_f1(list(daphnet_folds), nullcontext())]


def defaults(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = pool.map(partial(cross_validated, folder), VARIANTS)
        angles = [f"{degrees}°" for degrees in DEGREES]
        print_table(["Held-out people, %", *angles, "A failed axis", "`daphnet`, macro F1"], rows)


def on_test_people(folder: Path, name: str, orientation: str | None) -> np.ndarray:
    """(4, angles): the shares that are right, that look turned, and that are sure and wrong; and the seconds."""
    training, test, fitted = load(folder, name, "train"), load(folder, name, "test"), []
    learning = seconds(lambda: fitted.append(fit(training, recipe_of(orientation))))
    figures = []
    for degrees in DEGREES:
        answers = Classifier(fitted[0]).classify(turned(test, degrees))
        look_turned = 100 * np.mean([bool(answer.sensors_turned) for answer in answers])
        right = accuracy([answer.label for answer in answers], test)
        figures.append([right, look_turned, sure_and_wrong(answers, test), learning])
    return np.transpose(figures)


def turned_table(folder: Path) -> None:
    rows = []
    for orientation in ("fixed", None, "any"):
        right, said, wrong, learning = np.mean([on_test_people(folder, name, orientation) for name in WORN], axis=0)
        title = f"`{orientation}`" if orientation else "The default"
        rows += [[f"{title}: right", *right, learning[0]], [f"{title}: wrong, `ok` and over 70% sure", *wrong, ""]]
        rows += [] if orientation else [[f"{title}: looks turned", *said, ""]]
    print_table(["New people, %", *(f"{degrees}°" for degrees in DEGREES), "Upload, s"], rows)


def examples_and_rest(events: list[Event]) -> Iterator[tuple[list[Event], list[Event]]]:
    """For each person, the first event of each class, and the others."""
    for person in dict.fromkeys(event.group for event in events):
        own = [event for event in events if event.group == person]
        firsts = {event.label: event for event in reversed(own)}
        yield list(firsts.values()), [event for event in own if event is not firsts[event.label]]


def score_with_weight(dictionary: Dictionary, person: str, factor: float, events: list[Event]) -> float:
    """With that person's atoms so many times as long, which makes them cheaper for the sparse model to use."""
    factors = np.array([factor if event.group == person else 1 for event in dictionary.events])
    rows = ViewSpace._rows
    with patch.object(ViewSpace, "_rows", lambda own, view: factors[own.training.events, None] * rows(own, view)):
        return score(Classifier(replace(dictionary)), events)


def weighted(folder: Path, name: str) -> list[object]:
    events, rows = load(folder, name, "train"), []
    for examples, rest in examples_and_rest(events):
        person = examples[0].group
        before = fit([event for event in events if event.group != person])
        after = extend(before, examples, Limits())
        rows.append([score(Classifier(before), rest), *(score_with_weight(after, person, f, rest) for f in FACTORS)])
    return [f"`{name}`", *np.mean(rows, axis=0).tolist()]


def weights(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(weighted, folder), WITH_PEOPLE))
    mean = ["Mean", *np.mean([row[1:] for row in rows], axis=0).tolist()]
    print_table(["Held-out people, %", "Before", *(f"Weight {factor}" for factor in FACTORS)], [*rows, mean])


def adapted(folder: Path, name: str) -> list[object]:
    before, rows = fit(load(folder, name, "train")), []
    for examples, rest in examples_and_rest(load(folder, name, "test")):
        dictionaries = before, extend(before, examples, Limits())
        rows.append([score(Classifier(dictionary), rest) for dictionary in dictionaries])
    figures = np.array(rows)
    worst, losers = figures[figures[:, 0].argmin()], int(np.sum(figures[:, 1] < figures[:, 0]))
    return [f"`{name}`", len(rows), *figures.mean(axis=0).tolist(), f"{worst[0]:.0f} to {worst[1]:.0f}", losers]


def adapting(folder: Path) -> None:
    with ProcessPoolExecutor() as pool:
        rows = pool.map(partial(adapted, folder), WITH_PEOPLE)
        print_table(["New people, %", "People", "Before", "After", "The worst person", "People who lost"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {"defaults": defaults, "weights": weights, "turned": turned_table, "adapting": adapting})
