"""Learning from healthy events alone, beside a Gaussian mixture and an isolation forest; and what each default adds.

DATA/healthy has `fan`, `drone`, `motor_sound` and `femto_1_1`, whose training events are all "normal".
The last table uses training files only: it shows what chose the defaults of the test for unknown events.
"""

import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture

from benchmarks.common import data_folder, hardware, load, print_table, with_means
from solver import Classifier, Event, fit
from solver.common.arrays import evenly
from solver.confidence import novelty
from solver.dictionary import neighbours
from solver.dictionary.neighbours import NEIGHBOUR_VIEWS
from solver.events.recording import Recording
from solver.frontend.fitted_view import FittedView
from solver.frontend.stacks import lengths_of, stacked
from solver.frontend.views import VIEWS
from solver.learning import landmarks
from solver.learning.folds import folds_in_time
from solver.timeline.scanning import scan

MACHINES = ("fan", "drone", "femto_1_1", "motor_sound")
MANY_CLASSES = ("cwru_bearing", "hydraulic_pump", "myo_emg", "natops", "racketsports", "fsdd_digits")
FOR_DEFAULTS = (*MANY_CLASSES, "seismic_phases", "emg_subject", "footsteps_day", "libras")
MOST_QUERIES = 400
# Each share of such a training file is learned. The events that follow are queried, up to a multiple of that time.
SPLIT_BY_TIME, LEARNED_SHARES, QUERIED_UNTIL = ("drone", "femto_1_1"), (0.3, 0.4, 0.5, 0.6, 0.7, 0.8), 1.6
WITH_CONVOLUTIONS = ("spectrum", "log_spectrogram", "envelope", "quantiles", "convolution", "changes", "shape")
VARIANTS = {
    "The defaults": {},
    "The sparse model's residual alone": {(novelty, "_MISFIT_WEIGHT"): 1},
    "The residual counts half": {(novelty, "_MISFIT_WEIGHT"): 0.5},
    "The views alone": {(novelty, "_MISFIT_WEIGHT"): 0},
    "Only the spectrum": {(landmarks, "NEIGHBOUR_VIEWS"): ("spectrum",)},
    "Views with convolutions": {(landmarks, "NEIGHBOUR_VIEWS"): WITH_CONVOLUTIONS},
    "The mean of all views": {(novelty, "_HIGHEST_SHARE"): 1},
    "The highest view": {(novelty, "_HIGHEST_SHARE"): 0.01},
    "No least spread": {(novelty, "_LEAST_MEASURE_SPREAD"): 1e-6, (novelty, "_LEAST_TAIL_SPREAD"): 1e-6},
    "Every view counts": {(novelty, "_LEAST_CONTRAST"): -1e9},
    "A healthy tail of a fifth": {(novelty, "_HEALTHY_TAIL_SHARE"): 0.2},
    "No local scale": {(neighbours, "_LARGEST_LOCAL_SCALE"): 1},
    "No widening towards other classes": {(novelty, "_WIDENING_SHARE"): 0},
}

Scorer = Callable[[np.ndarray], np.ndarray]


def mixture(rows: np.ndarray) -> Scorer:
    """With diagonal covariances, and as many components as the Bayesian information criterion prefers."""
    counts = [count for count in (1, 2, 3, 5, 8) if count <= len(rows) / 2]
    models = [GaussianMixture(n, covariance_type="diag", reg_covar=1e-3, random_state=0).fit(rows) for n in counts]
    return min(models, key=lambda model: model.bic(rows)).score_samples


def forest(rows: np.ndarray) -> Scorer:
    return IsolationForest(n_estimators=200, random_state=0).fit(rows).score_samples


def features(training: list[Event], test: list[Event], views: tuple[str, ...]) -> list[np.ndarray]:
    """Those views of the training and the test events, end to end and standardised."""
    channels = list(training[0].channels)
    own, others = (
        stacked({name: np.array([event.channels[name] for event in events]) for name in channels})
        for events in (training, test)
    )
    fitted = [FittedView.fit(name, own, channels)[0] for name in views if VIEWS[name].suits(lengths_of(own))]
    known, new = (np.hstack([view.transform(segments) for view in fitted]).astype(float) for segments in (own, others))
    return [(rows - known.mean(axis=0)) / (known.std(axis=0) + 1e-9) for rows in (known, new)]


def by_peer(learn: Callable, views: tuple[str, ...], training: list[Event], test: list[Event]) -> tuple:
    """A peer's scores, and which it flags: its threshold passes 99% of the events that our own folds hold out."""
    known, new = features(training, test, views)
    held_out = [-learn(known[fold.training])(known[fold.held_out]) for fold in folds_in_time(training, 5)]
    scores = -learn(known)(new)
    return scores, scores > np.quantile(np.concatenate(held_out), 0.99)


def by_us(training: list[Event], test: list[Event]) -> tuple:
    answers = Classifier(fit(training)).classify(test)
    flagged = np.array([answer.status != "ok" for answer in answers])
    return np.array([answer.deviation or 1e9 for answer in answers]), flagged


METHODS = {
    "sparsefuse": by_us,
    "Mixture": partial(by_peer, mixture, ("spectrum",)),
    "Forest": partial(by_peer, forest, ("spectrum",)),
    "Mixture, our views": partial(by_peer, mixture, NEIGHBOUR_VIEWS),
    "Forest, our views": partial(by_peer, forest, NEIGHBOUR_VIEWS),
}


def figures(method: Callable, training: list[Event], test: list[Event]) -> np.ndarray:
    """The area under the ROC curve, the share of new events that are flagged, and that of known ones."""
    test, known = [test[index] for index in evenly(len(test), MOST_QUERIES)], {event.label for event in training}
    scores, flagged = method(training, test)
    is_new = np.array([event.label not in known for event in test])
    return 100 * np.array([roc_auc_score(is_new, scores), flagged[is_new].mean(), flagged[~is_new].mean()])


def with_one_class(method: Callable, training: list[Event], test: list[Event], most: int) -> np.ndarray:
    """The mean figures, with each of up to `most` classes as the normal one."""
    labels = sorted({event.label for event in training})
    chosen = [labels[index] for index in evenly(len(labels), most)]
    return np.mean([figures(method, [e for e in training if e.label == label], test) for label in chosen], axis=0)


def beside_peers(folder: Path, name: str) -> np.ndarray:
    place = folder / "healthy" if name in MACHINES else folder
    training, test = (load(place, name, part) for part in ("train", "test"))
    return np.array([with_one_class(method, training, test, 4) for method in METHODS.values()])


def alarms(folder: Path, name: str) -> list:
    """Join the real clips into long recordings, whose seams are simulated: healthy, then each fault, then healthy."""
    training, test = (load(folder / "healthy", name, part) for part in ("train", "test"))

    def joined(events: list[Event]) -> Event:
        signals = {own: np.concatenate([event.channels[own] for event in events]) for own in events[0].channels}
        return Event(signals=signals, sample_rate=events[0].rates)

    healthy, faulty = ([event for event in test if (event.label == "normal") == is_it] for is_it in (True, False))
    half = len(healthy) // 2
    found = scan(Classifier(fit([joined(training)])), Recording(joined([*healthy[:half], *faulty, *healthy[half:]])))
    seconds = found.timeline[-1].end / len(test)
    raised = ", ".join(f"{one.start:.1f} to {one.end:.1f}" for one in found.events if one.status == "unknown")
    crossings = np.count_nonzero(np.diff(np.array(found.trend.deviations) > 1, prepend=0) > 0)
    return [f"`{name}`", f"{half * seconds:.1f} to {(half + len(faulty)) * seconds:.1f}", raised, int(crossings)]


def halves(events: list[Event]) -> tuple[list[Event], list[Event]]:
    """Split each class 60 to 40, by group where it has several."""
    first = []
    for label in {event.label for event in events}:
        keys = {index: event.group or str(index) for index, event in enumerate(events) if event.label == label}
        keys = keys if len(set(keys.values())) > 1 else {index: str(index) for index in keys}
        units = sorted(set(keys.values()), key=lambda key: zlib.crc32(key.encode()))
        first += [index for index, key in keys.items() if key in units[: round(0.6 * len(units))]]
    return [events[index] for index in sorted(first)], [e for index, e in enumerate(events) if index not in first]


def after_a_new_speed(folder: Path) -> float:
    """The false alarms at each of the fan's speeds, once seven of its events are added to those of the other two."""
    events, shares = load(folder / "healthy", "fan", "train"), []
    for speed in sorted({event.group for event in events}):
        new = [event.replace(group=None) for event in events if event.group == speed]
        _, flagged = by_us([*(event for event in events if event.group != speed), *new[:7]], new[7:])
        shares.append(flagged.mean())
    return 100 * float(np.mean(shares))


def in_the_time_after(folder: Path) -> float:
    """The false alarms among the healthy training events that follow those of a dictionary, for several splits."""
    shares = []
    for name in SPLIT_BY_TIME:
        events = load(folder / "healthy", name, "train")
        for count in (round(share * len(events)) for share in LEARNED_SHARES):
            _, flagged = by_us(events[:count], events[count : round(QUERIED_UNTIL * count)])
            shares.append(flagged.mean())
    return 100 * float(np.mean(shares))


def of_variant(folder: Path, title: str) -> list:
    lone, several = [], []
    with ExitStack() as patches:
        for (module, constant), value in VARIANTS[title].items():
            patches.enter_context(patch.object(module, constant, value))
        for name in FOR_DEFAULTS:
            training, others = halves(load(folder, name, "train"))
            left_out = sorted({event.label for event in training})[1::3]
            lone.append(with_one_class(by_us, training, others, 2))
            several.append(figures(by_us, [event for event in training if event.label not in left_out], others))
        false_alarms = [after_a_new_speed(folder), in_the_time_after(folder)]
        return [title, *np.mean(lone, axis=0).tolist(), *false_alarms, *np.mean(several, axis=0).tolist()]


def main() -> None:
    folder, names = data_folder(__doc__), [*MACHINES, *MANY_CLASSES]
    print(hardware())
    with ProcessPoolExecutor() as pool:
        results = dict(zip(names, pool.map(partial(beside_peers, folder), names), strict=True))
        for some in (MACHINES, MANY_CLASSES):
            print_table(["Area", *METHODS], with_means([[f"`{name}`", *results[name][:, 0].tolist()] for name in some]))
        rows = ([f"`{name}`", *(f"{new:.0f} / {known:.1f}" for _, new, known in results[name])] for name in MACHINES)
        print_table(["Faults caught / false alarms", *METHODS], rows)
        columns = ["Recording", "Faulty, s", "Alarms, s", "Times that the deviation rose above 1"]
        print_table(columns, pool.map(partial(alarms, folder), MACHINES))
        columns = [f"{kind}: {what}" for kind in ("One class", "Several") for what in ("area", "caught", "false")]
        columns[3:3] = ["New speed: false", "Later: false"]
        print_table(["Variant", *columns], pool.map(partial(of_variant, folder), VARIANTS))


if __name__ == "__main__":
    main()
