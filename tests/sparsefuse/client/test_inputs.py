"""Every form of data must get what the same numbers get as plain JSON."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Event
from sparsefuse import Client, InvalidInputError
from tests.support.api import ask, upload
from tests.support.data import CHANNELS, RATE, as_json, feature_events, signal_events

EVENTS, QUERY = signal_events(), signal_events(1, seed=1)[1]
X, Y = np.array([list(event.channels.values()) for event in EVENTS]), [event.label for event in EVENTS]
ONE = np.array(list(QUERY.channels.values()))
NAMED = {"channels": CHANNELS}


def frame(array):
    return pd.DataFrame(array.T, columns=CHANNELS)


def padded(array):
    return np.concatenate([array, np.full((*array.shape[:-1], 9), np.nan)], axis=-1)


def stacked():
    return pd.concat(map(frame, X), keys=[np.nan, *range(11, 0, -1)])


def long_table():
    return pd.concat(frame(x).assign(event=index, label=y) for index, (x, y) in enumerate(zip(X, Y, strict=True)))


def saved(array, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame(array).to_csv(path, index=False)
    return path


def in_folders(folder):
    return [saved(x, folder / y / f"{index:02}.csv") for index, (x, y) in enumerate(zip(X, Y, strict=True))]


def as_file(document, path):
    path.write_text(json.dumps(document))
    return path


SECONDS = np.arange(ONE.shape[1]) / RATE
ONE_EVENT = {
    "array": lambda folder: (ONE, {}),
    "lists": lambda folder: (ONE.tolist(), {}),
    "padded": lambda folder: (padded(ONE), {}),
    "masked": lambda folder: (np.ma.masked_equal(np.nan_to_num(padded(ONE), nan=7), 7), {}),
    "transposed": lambda folder: (ONE.T, {"layout": "samples,channels"}),
    "mapping": lambda folder: (dict(reversed(QUERY.channels.items())), {}),
    "mapping of series": lambda folder: (frame(ONE).to_dict("series"), {}),
    "as in JSON": lambda folder: (as_json(QUERY), {}),
    "the solver's event": lambda folder: (QUERY, {}),
    "frame": lambda folder: (frame(ONE)[CHANNELS[::-1]], {}),
    "frame without names": lambda folder: (pd.DataFrame(ONE.T), {}),
    "frame with time and text": lambda folder: (frame(ONE).assign(time=SECONDS, note="a; b, c"), {}),
    "frame with numbers for names": lambda folder: (pd.DataFrame(ONE.T, columns=[0.5, "1", 2]), {}),
    "frame with a counting index": lambda folder: (frame(ONE).rename_axis("step"), {}),
    "buffer": lambda folder: (bytearray(saved(ONE, folder / "one.csv").read_bytes()), {}),
    "path": lambda folder: (saved(ONE, folder / "[new] one.csv"), {}),
    "path as text": lambda folder: (str(saved(ONE, folder / "one.csv")), {}),
    "bytes": lambda folder: (saved(ONE, folder / "one.csv").read_bytes(), {}),
    "JSON file": lambda folder: (as_file(as_json(QUERY, labelled=False), folder / "one.json"), {}),
}
MANY_EVENTS = {
    "array": lambda folder: (X, np.array(Y), NAMED),
    "padded": lambda folder: (padded(X), pd.Series(Y, index=range(50, 62)), NAMED),
    "transposed": lambda folder: (X.transpose(0, 2, 1), Y, NAMED | {"layout": "events,samples,channels"}),
    "events last": lambda folder: (X.transpose(1, 2, 0), Y, NAMED | {"layout": "channels,samples,events"}),
    "generator": lambda folder: (iter(X), iter(Y), NAMED),
    "mappings": lambda folder: ([event.channels for event in EVENTS], Y, {}),
    "mapping": lambda folder: (dict(zip(CHANNELS, X.swapaxes(0, 1), strict=True)), Y, {}),
    "as in JSON": lambda folder: (list(map(as_json, EVENTS)), None, {}),
    "the solver's events": lambda folder: (EVENTS, None, {}),
    "frames": lambda folder: (list(map(frame, X)), Y, {}),
    "long table": lambda folder: (long_table(), None, {}),
    "frame with two index levels": lambda folder: (stacked(), Y, {}),
    "frame with named levels": lambda folder: (stacked().rename_axis(["instances", "timepoints"]), Y, {}),
    "frame with three levels": lambda folder: (pd.concat({"day": stacked()}), Y, {}),
    "frame with levels and no names": lambda folder: (stacked().set_axis(range(3), axis=1), Y, NAMED),
    "long table with an index": lambda folder: (long_table().set_index(["label", "event"]), None, {}),
    "padded frames": lambda folder: (list(map(frame, padded(X))), Y, {}),
    "paths in alternating folders": lambda folder: (in_folders(folder), None, {}),
    "frame of series": lambda folder: (pd.DataFrame([frame(x).to_dict("series") for x in X]), Y, {}),
    "folder": lambda folder: (in_folders(folder)[0].parents[1], None, {}),
    "glob": lambda folder: (f"{in_folders(folder)[0].parents[1]}/*/*.csv", None, {}),
    "paths": lambda folder: (pd.Series([saved(x, folder / f"{i}/same.csv") for i, x in enumerate(X)]), Y, {}),
    "JSON file": lambda folder: (as_file({"events": list(map(as_json, EVENTS))}, folder / "all.json"), None, {}),
}


@pytest.fixture(scope="module")
def expected(service):
    upload(service.http, "by-json", EVENTS)
    # The solver iterates in single precision, whose last digits depend on the order of the events.
    return pytest.approx(ask(service.http, "by-json", QUERY).json()["residuals"], rel=2e-5)


@pytest.mark.parametrize("form", ONE_EVENT)
def test_one_event(client, expected, tmp_path, form):
    event, options = ONE_EVENT[form](tmp_path)
    assert client.classify("by-json", event, **options).residuals == expected


@pytest.mark.parametrize("form", MANY_EVENTS)
def test_many_events(client, expected, name, tmp_path, form):
    events, labels, options = MANY_EVENTS[form](tmp_path)
    client.upload(name, events, labels, sample_rate=RATE, **options)
    assert client.classify(name, QUERY).residuals == expected
    events, _, options = MANY_EVENTS[form](tmp_path)
    answers = client.classify_batch(name, events, **options)
    assert answers.labels == (sorted(Y) if form in ("folder", "glob") else Y)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(SECONDS),
        pd.Index(np.arange(len(SECONDS)), name="time (ms)"),
        pd.to_timedelta(SECONDS, "s"),
        pd.date_range("2026-01-01 23:59:59.9", periods=len(SECONDS), freq="ms", tz="Asia/Kolkata"),
    ],
    ids=["seconds", "named", "durations", "dates"],
)
def test_a_frames_index_gives_its_rate(client, index):
    found = client.inspect(frame(ONE).set_axis(index))
    assert (found.channels, found.sample_rate) == (CHANNELS, pytest.approx(RATE, rel=0.005))


def test_a_time_index_gives_the_rate_without_column_names_too(client):
    timed = pd.DataFrame(ONE.T, pd.to_timedelta(SECONDS, "s"))
    assert client.inspect([timed]).sample_rate == client.inspect(timed[0]).sample_rate == pytest.approx(RATE)


def test_one_event_is_never_many_nor_many_one(client, expected):
    for many in (stacked(), stacked().set_axis(range(3), axis=1)):
        with pytest.raises(InvalidInputError, match="several events"):
            client.classify("by-json", many)
    assert client.inspect(ONE.T.tolist(), layout="samples,channels").events == 1


def test_a_background_array_is_one_recording(client, expected):
    noise = np.array([ONE[0], ONE[1] * 0, ONE[2] * 0])
    results = [
        client.evaluate("by-json", compare=False, snr_db=[-9, -3], background=background, **options).interference
        for background, options in [([noise], {}), (noise, {}), (noise.T, {"layout": "samples,channels"})]
    ]
    assert results == [results[0]] * 3


def test_events_may_differ_in_length_and_in_channels(client, http, name):
    events = [
        Event(signals={n: v[: 200 + i] for n, v in e.channels.items()}, label=e.label) for i, e in enumerate(EVENTS)
    ]
    ragged = [np.array(list(event.channels.values())) for event in events]
    assert client.upload(name, ragged, Y, channels=CHANNELS).digest == upload(http, f"{name}-json", events)["digest"]
    mixed = [{"left": ONE[0]}, QUERY, QUERY, {"floor": ONE[2]}]
    assert [answer.sensors_used for answer in client.classify_batch(name, mixed)] == [
        ["left"],
        CHANNELS,
        CHANNELS,
        ["floor"],
    ]


def test_ready_features_go_under_segments(client, http, name):
    events = feature_events(widths=(4, 2, 3))
    assert client.upload(name, list(map(as_json, events))).digest == upload(http, f"{name}-json", events)["digest"]
    assert client.classify(name, {"segments": {"left": events[1].channels["left"][0]}}).label == "buzz"


WORDS = st.text(st.characters(exclude_categories=["Cs", "Cc"]), min_size=1, max_size=9).filter(lambda s: s == s.strip())


@given(st.lists(WORDS | st.sampled_from(["01", "nan", "#a", 'a;"b",c', "=1"]), min_size=2, max_size=2, unique=True))
def test_labels_and_groups_stay_the_text_that_they_are(service, labels):
    with Client(service.url) as client:
        for events in (X[:2], list(map(frame, X[:2]))):
            client.upload("labels", events, labels, groups=labels[::-1])
            assert [[event.label, event.group] for event in client.events("labels")] == [labels, labels[::-1]]


def test_numbers_as_labels_are_written_as_in_files(client, name):
    assert client.upload(name, X[:3], np.array([1.0, 2.5, -3.0])).classes == ["1", "2.5", "-3"]


def test_a_channel_of_nothing_but_nan_is_absent(client, name):
    client.upload(name, X, Y, channels=CHANNELS)
    without_the_last = np.vstack([ONE[:2], np.full_like(ONE[2], np.nan)])
    for event in (without_the_last, frame(without_the_last), dict(zip(CHANNELS, without_the_last, strict=True))):
        assert client.classify(name, event).sensors_absent == ["floor"]
    answers = client.classify_batch(name, np.array([ONE, without_the_last])).results
    assert [answer.sensors_absent for answer in answers] == [[], ["floor"]]


def test_swapped_axes_are_warned_of(client, name):
    assert "transposed" in client.upload(name, X[:, :2, :128].transpose(0, 2, 1), Y).warnings[0]


@pytest.mark.parametrize(
    ("data", "labels", "options", "cause"),
    [
        (X, Y[1:], {}, "11 labels for 12 events"),
        (X, "hum", {}, "flat list"),
        (X, [None, *Y[1:]], {}, "label of event 0 is missing"),
        (X, np.full(12, np.nan), {}, "label of event 0 is missing"),
        (np.where(np.arange(256) == 7, np.nan, X), Y, {}, "event 0: .* NaN .* sample 7"),
        (X.astype(complex), Y, {}, "real numbers"),
        (X[..., None], Y, {}, "shape"),
        (X, Y, {"layout": "events,samples"}, "layout"),
        (X, Y, {"layout": "events,events,samples"}, "each axis once"),
        (X, list(np.eye(12)), {}, "one text or number"),
        (X, Y, {"layout": ["events", "samples"]}, "cannot be read"),
        ([[10**400]], ["a"], {}, "cannot be read"),
        (["a.wav", "./a.wav"], None, {}, "listed twice"),
        (["~nobody-at-all/a.wav"], ["a"], {}, "cannot read"),
        ([], [], {}, "no events"),
        (None, None, {}, "no path, array"),
        ([{}], None, {}, "empty"),
        ({"a": X[:, 0], "b": X[1:, 1]}, Y, {}, "from 11 to 12"),
        ({"signals": {"a": [1]}, "lable": "x"}, None, {}, "lable"),
        ([frame(ONE), ONE], Y[:2], {}, "mixed"),
        (frame(ONE), ["hum"] * 256, {}, "brings its own"),
    ],
)
def test_bad_data_is_refused_by_its_cause(client, name, data, labels, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        client.upload(name, data, labels, **options)
