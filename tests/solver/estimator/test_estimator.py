import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from solver import Classifier, Event, SparseFuseClassifier, SparseFuseOutlierDetector, fit
from tests.support.data import CHANNELS, CLASSES, signal_events, tone
from tests.support.machines import clips


def test_the_estimator_works_in_pipelines_and_grid_searches():
    events = signal_events(6)
    x, y = np.array([list(e.channels.values()) for e in events]), np.tile([30, 10, 20], 6)
    pipeline = make_pipeline(FunctionTransformer(np.negative), clone(SparseFuseClassifier(sensors={"pair": [0, 1]})))
    grid = {"sparsefuseclassifier__features": ["raw", "spectrum"], "sparsefuseclassifier__noise": np.array([0.05, 0.2])}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(x[:15], y[:15])
    assert search.predict(x[15:]).tolist() == [30, 10, 20]
    assert search.decision_function(x[15:]).argmax(axis=1).tolist() == [2, 0, 1]
    with pytest.raises(ValueError, match="features"):
        search.predict(x[:, :2])


def test_probabilities_come_in_the_order_of_the_classes_and_agree_with_predict():
    events = signal_events(6)
    x, y = np.array([list(e.channels.values()) for e in events]), np.tile([30, 10, 20], 6)
    estimator = SparseFuseClassifier().fit(x[:15], y[:15], groups=np.arange(15) // 3)
    probabilities = estimator.predict_proba(np.concatenate([x[15:], np.zeros_like(x[:1])]))
    assert probabilities[:3].argmax(axis=1).tolist() == [2, 0, 1]
    assert probabilities[:3].max(axis=1).min() > 0.7
    assert probabilities[3] == pytest.approx([1 / 3] * 3), "silence is no evidence"
    assert not estimator.dictionary_.calibration.expected_accuracy.optimistic


@parametrize_with_checks([SparseFuseClassifier(), SparseFuseOutlierDetector()])
@pytest.mark.slow
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def recordings(seed, channels=3):
    """Twelve of unequal lengths, and their labels."""
    random, labels = np.random.default_rng(seed), CLASSES * 4
    return [tone(label, random, random.integers(200, 257))[:channels] for label in labels], labels


def padded(arrays):
    """To a width that differs from one set to the next."""
    width = max(array.shape[1] for array in arrays) + arrays[0].shape[1]
    return np.array([np.pad(a, [(0, 0), (0, width - a.shape[1])], constant_values=np.nan) for a in arrays])


def frames(arrays):
    return [pd.DataFrame(array.T, columns=CHANNELS[: len(array)]) for array in arrays]


def one_per_cell(arrays):
    return pd.DataFrame([dict(zip(CHANNELS, map(pd.Series, array), strict=True)) for array in arrays])


FORMS = {
    "lists": lambda arrays: [array.tolist() for array in arrays],
    "padded": padded,
    "frames": frames,
    "padded frames": lambda arrays: frames(padded(arrays)),
    "a frame with two index levels": lambda arrays: pd.concat(frames(arrays), keys=range(len(arrays), 0, -1)),
    "a frame with three levels": lambda arrays: pd.concat(frames(arrays), keys=[(i % 2, i) for i in range(12)]),
    "frames without names": lambda arrays: [pd.DataFrame(array.T) for array in arrays],
    "arrays wrapped in frames": lambda arrays: list(map(pd.DataFrame, arrays)),
    "a frame of series": one_per_cell,
    "a series of arrays": pd.Series,
    "mappings": lambda arrays: [dict(zip(CHANNELS, array, strict=True)) for array in arrays],
    "events": lambda arrays: [Event(signals=dict(zip(CHANNELS, array, strict=True)), id="same") for array in arrays],
}


def residuals_by_the_solver(training, labels, test):
    def event(array, label=None):
        return Event(signals=dict(zip(CHANNELS, array, strict=False)), label=label)

    answers = Classifier(fit(list(map(event, training, labels)))).classify(list(map(event, test)))
    return np.array([[answer.residuals[label] for label in sorted(CLASSES)] for answer in answers])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_unequal_recordings_gets_the_solvers_answer(form):
    (training, labels), (test, _) = recordings(0), recordings(1)
    estimator = SparseFuseClassifier().fit(FORMS[form](training), labels)
    expected = -residuals_by_the_solver(training, labels, test)
    assert estimator.decision_function(FORMS[form](test)) == pytest.approx(expected)
    assert estimator.decision_function(test) == pytest.approx(expected)
    assert estimator.predict(test).tolist() == labels


@pytest.mark.parametrize("form", [lambda a: [x[0] for x in a], lambda a: pd.DataFrame(padded(a)[:, 0])])
def test_one_channel_needs_no_axis_of_its_own(form):
    (training, labels), (test, _) = recordings(0, channels=1), recordings(1, channels=1)
    scores = SparseFuseClassifier().fit(form(training), labels).decision_function(form(test))
    assert scores == pytest.approx(-residuals_by_the_solver(training, labels, test))


def test_unequal_recordings_go_through_cross_validation():
    arrays, labels = recordings(0)
    assert cross_val_score(SparseFuseClassifier(), frames(arrays), labels, cv=2, error_score="raise").mean() == 1


def test_columns_go_by_name_and_a_time_column_is_no_channel():
    arrays, labels = recordings(0)
    estimator = SparseFuseClassifier(sensors={"pair": ["left", 1]}).fit(frames(arrays), labels)
    assert estimator.dictionary_.sensors == {"pair": ("left", "right"), "floor": ("floor",)}
    shuffled = [frame[CHANNELS[::-1]].assign(**{"Time (s)": frame.index / 1000}) for frame in frames(arrays)]
    with pytest.warns(UserWarning, match="Time"):
        assert estimator.decision_function(shuffled) == pytest.approx(estimator.decision_function(arrays))


@pytest.mark.parametrize("other", ["t", "time_s", "seconds", "label", "target"])
def test_times_and_labels_in_a_mapping_are_no_channels_either(other):
    arrays, labels = recordings(0)
    mappings = [{"T": array[0], other: np.arange(array.shape[1])} for array in arrays]
    with pytest.warns(UserWarning, match=other):
        assert list(SparseFuseClassifier().fit(mappings, labels).dictionary_.sensors) == ["T"]


def test_an_index_of_times_gives_the_rate():
    def timed(rate):
        arrays = [tone(label, np.random.default_rng(rate), rate // 4, rate) for label in CLASSES * 2]
        return [frame.set_axis(pd.to_timedelta(frame.index / rate, "s")) for frame in frames(arrays)]

    assert SparseFuseClassifier().fit(timed(1000), CLASSES * 2).predict(timed(2000)).tolist() == CLASSES * 2


def test_the_columns_of_a_padded_table_must_keep_their_order():
    arrays, labels = recordings(0, channels=1)
    table = pd.DataFrame(padded(arrays)[:, 0]).add_prefix("s")
    with pytest.raises(ValueError, match="same order"):
        SparseFuseClassifier().fit(table, labels).predict(table[sorted(table)])


def test_a_table_with_two_index_levels_and_a_label_a_row_keeps_its_rows():
    index = pd.MultiIndex.from_product([["run 1", "run 2"], range(3)])
    table = pd.DataFrame(np.tile(np.eye(3), (2, 1)), index, list("xyz"))
    assert SparseFuseClassifier().fit(table, [7, 8, 9] * 2).predict(table).tolist() == [7, 8, 9] * 2


def test_swapped_axes_are_warned_of():
    swapped = np.random.default_rng(0).normal(size=(6, 128, 2))
    with pytest.warns(UserWarning, match=r"128 channels of 2 samples.*transpose"):
        SparseFuseClassifier().fit(swapped, [0, 1] * 3)


def test_nan_that_is_no_padding_is_refused_by_its_place():
    arrays, labels = recordings(0)
    arrays[3][1, 5] = np.nan
    with pytest.raises(ValueError, match=r'event 3: .*"1".*NaN.*\[5\]'):
        SparseFuseClassifier().fit(padded(arrays), labels)


def test_a_channel_of_nothing_but_nan_is_absent():
    arrays, labels = recordings(0)
    estimator, queries = SparseFuseClassifier().fit(padded(arrays), labels), padded(arrays)
    queries[:, 1] = np.nan
    assert estimator.score(queries, labels) == 1


def test_the_outlier_detector_tells_faults_also_among_its_training_recordings():
    healthy, later, faulty = (
        np.array([list(event.channels.values()) for event in events])
        for events in (clips(60), clips(20, seed=1), clips(5, seed=2, whine=1.0))
    )
    detector = SparseFuseOutlierDetector().fit(healthy)
    assert np.mean(detector.predict(later) == 1) >= 0.95
    assert detector.predict(faulty).tolist() == [-1] * 5
    assert detector.score_samples(faulty).max() < detector.offset_ == -1
    assert detector.predict(0 * later[:1]).tolist() == [-1]
    mixed = np.insert(healthy, 30, faulty[0], axis=0)
    assert SparseFuseOutlierDetector().fit(mixed).score_samples(mixed).argmin() == 30
