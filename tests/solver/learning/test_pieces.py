import numpy as np
import pytest

from solver import Classifier, Recipe, fit
from solver.common.limits import Limits
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.events.modes import mode_of
from solver.learning.calibrating import held_out_folds
from solver.learning.extension import extend
from solver.learning.fitting import learn
from solver.learning.pieces import pieces_of
from solver.learning.windows import LongEvents, best_window
from tests.support.data import CLASSES, knock_events, signal_events, tone
from tests.support.scenes import as_event


def spans(lengths, seed=0, **fields):
    random = np.random.default_rng(seed)
    labels = CLASSES * len(lengths)
    return [
        as_event(tone(c, random, n), label=c, is_span=True, **fields) for c, n in zip(labels, lengths, strict=False)
    ]


@pytest.fixture(scope="module")
def learned():
    events = spans([900, 700, 20, 600, 800, 900, 700, 600, 800], group="one recording")
    return fit(events, Recipe(features={"kind": "fused", "views": ["spectrum"]}))


def test_the_events_tell_bursts_from_states():
    quiet = [event.replace(label="idle") for event in signal_events(2, 512)]
    assert (mode_of(knock_events()), mode_of(signal_events())) == ("bursts", "states")
    assert (mode_of(knock_events() + quiet), mode_of(knock_events() + quiet, "idle")) == ("states", "bursts")


def test_each_span_stays_an_event_and_has_windows(learned):
    assert (learned.mode, len(learned.events), len(learned.events[0].channels["left"])) == ("states", 9, 900)
    assert set(learned.atom_event) == set(range(9))
    assert learned.calibration.expected_accuracy.accuracy > 0.95
    assert [answer.label for answer in Classifier(learned).classify(spans([200_000, 900, 900], seed=1))] == CLASSES


def test_one_recording_can_be_extended_and_cross_validated(learned):
    grown = extend(learned, spans([500], seed=2), Limits())
    assert (grown.extractor.lengths, grown.is_of_windows) == (learned.extractor.lengths, True)
    assert evaluate(learned, EvaluateOptions(compare=False, folds=2))["accuracy"] > 0.85


def test_a_spread_of_each_class_is_kept_and_that_is_said():
    events = spans([400_000, 40_000, 1_000])
    pieces = pieces_of(events, Recipe(features={"kind": "fused", "segment_length": 100}), Limits())
    assert np.bincount(pieces.owners).tolist() == pytest.approx([264, 264, 73], abs=2)
    assert "of 8,817 were kept" in pieces.warnings[0]
    last = [piece for piece, owner in zip(pieces.events, pieces.owners, strict=True) if owner == 0][-1]
    assert np.shares_memory(last.channels["left"], events[0].channels["left"][-2000:])
    assert len({piece.group for piece in pieces.events}) == 12  # a lone span is held out in four blocks


def test_fainter_signals_get_longer_windows():
    def chosen(noise):
        random = np.random.default_rng(0)
        rows = [tone(label, random, 4000) + noise * random.normal(size=(3, 4000)) for label in CLASSES * 3]
        return best_window(LongEvents([as_event(r, label=c) for r, c in zip(rows, CLASSES * 3, strict=True)])).lengths[
            "left"
        ]

    assert chosen(0) == 250
    assert chosen(3) >= 1000


def test_long_files_are_windowed_unless_a_front_end_was_chosen_for_them():
    files = [event.replace(is_span=False) for event in spans([21_000] * 3)]
    assert pieces_of(files, Recipe(), Limits()).are_windows
    assert not pieces_of(files, Recipe(features="spectrum"), Limits()).are_windows


def test_long_files_with_one_short_event_each_stay_whole():
    random, files = np.random.default_rng(0), []
    for label in CLASSES * 3:
        rows = 0.01 * random.normal(size=(3, 30_000))
        rows[:, 9000:10_000] += tone(label, random, 1000)
        files.append(as_event(rows, label=label))
    assert not pieces_of(files, Recipe(), Limits()).are_windows


def test_a_recording_is_held_out_with_its_bursts_and_its_background():
    random, events = np.random.default_rng(0), []
    for recording, (bursts, pauses) in {"a": (9, 9), "b": (6, 3), "c": (3, 1)}.items():
        sounds = [("hum", tone("hum", random)) for _ in range(bursts)]
        sounds += [("background", random.normal(size=(3, 900))) for _ in range(pauses)]
        events += [
            as_event(rows, label=label, group=recording, id=f"{recording}{at}")
            for at, (label, rows) in enumerate(sounds)
        ]
    pieces = learn(events, Recipe(background_label="background", mode="bursts"), Limits()).dictionary
    recordings_by_fold = [{pieces.events[index].id[0] for index in fold} for fold in held_out_folds(pieces)]
    assert sorted(map(sorted, recordings_by_fold)) == [["a"], ["b"], ["c"]]
