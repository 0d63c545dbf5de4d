"""A file answers as the service does that it came from."""

import numpy as np
import pandas as pd
import pytest

import sparsefuse
from app.readers import long_sound
from app.standalone import operations
from solver import Event
from sparsefuse import Client
from tests.support.data import CLASSES, RATE, disturbed, knock_events, signal_events
from tests.support.files import audio
from tests.support.forgery import FIXTURES, with_array
from tests.support.scenes import humming, tapping

ROWS = humming(["hum", "whine", None, "buzz"], seconds=1)[0]
TAPS = FIXTURES / "format-3/taps.sparsefuse"
KNOCKS = FIXTURES / "format-3/knocks.sparsefuse"


@pytest.fixture(scope="module")
def exported(service, tmp_path_factory):
    path = tmp_path_factory.mktemp("exported") / "tones.sparsefuse"
    with Client(service.url) as client:
        client.upload("exported", signal_events(6))
        client.export("exported", path, fitted=True)
    return path


@pytest.fixture(scope="module")
def loaded(exported):
    return sparsefuse.load(exported)


def lasting(record):
    """Without what differs from one run to the next."""

    def kept(node):
        if isinstance(node, dict):
            return {key: kept(value) for key, value in node.items() if key not in ("seconds", "cache")}
        return list(map(kept, node)) if isinstance(node, list) else node

    return kept(record.to_dict())


def test_answers_are_the_services_to_the_last_digit(client, loaded):
    events = signal_events(1, seed=3)
    events += [*disturbed(events, 0), Event(signals={"left": events[0].channels["left"]})]
    assert lasting(loaded.classify_batch(events)) == lasting(client.classify_batch("exported", events))
    frame, options = pd.DataFrame(events[1].channels), {"explain": True, "model": "ms-jsr", "omit": ("floor",)}
    assert lasting(loaded.classify(frame, **options)) == lasting(client.classify("exported", frame, **options))
    assert loaded.classify(np.array(list(events[2].channels.values()))).label == events[2].label


def test_the_summary_is_the_versions(client, loaded):
    served = client.summary("exported").to_dict()
    del served["dictionary_id"]  # a file belongs to no store
    assert loaded.summary().to_dict() == served


def test_scans_are_the_services_also_from_the_disk(client, loaded, tmp_path, monkeypatch):
    (tmp_path / "a.wav").write_bytes(audio(ROWS))
    (tmp_path / "b.wav").write_bytes(audio(ROWS)[:30])
    served = client.scan_batch("exported", tmp_path)
    assert loaded.scan_batch(tmp_path).to_dict() == served.to_dict()
    monkeypatch.setattr(operations, "_LEFT_ON_DISK_FROM_BYTES", 0)
    monkeypatch.setattr(long_sound, "LONG_SAMPLES", 0)
    assert loaded.scan(tmp_path / "a.wav").events == served.results[0].events


def test_a_stream_is_the_services(client, loaded):
    def followed(stream, *name):
        starts, states = [], []
        chunks = np.array_split(ROWS, 37, axis=1)
        events = list(stream(*name, chunks, on_start=starts.append, on_now=states.append, sample_rate=RATE))
        return [one.to_dict() for one in (*starts, *events)], {state.label for state in states}

    assert followed(loaded.stream) == followed(client.stream, "exported")
    assert followed(loaded.stream)[1] == {None, *CLASSES}


def test_a_stream_reports_what_it_found_before_its_source_failed(loaded):
    def chunks():
        yield ROWS[:, :1000]
        raise OSError("unplugged")

    events = loaded.stream(chunks())
    assert next(events).label == "hum"
    with pytest.raises(OSError, match="unplugged"):
        next(events)


@pytest.mark.slow
def test_an_evaluation_is_the_services(client, loaded):
    test, options = signal_events(2, seed=4), {"compare": False, "background": ROWS[:, 2000:3000], "snr_db": [0]}
    assert lasting(loaded.evaluate(test, **options)) == lasting(client.evaluate("exported", test, **options))


def test_an_absurd_rate_is_refused_before_a_detector_makes_its_windows():
    with pytest.raises(sparsefuse.InvalidInputError, match="check its sample rate"):
        sparsefuse.load(TAPS).scan(np.ones((1, 100)), sample_rate=1e9)


def test_errors_are_the_clients(loaded, tmp_path):
    with pytest.raises(sparsefuse.InvalidInputError, match='did you mean "explain"'):
        loaded.classify(ROWS[:, :256], explian=True)
    with pytest.raises(sparsefuse.InvalidInputError, match="model: Input should be"):
        list(loaded.stream([ROWS], model="nothing"))
    with pytest.raises(sparsefuse.NotFoundError, match="only version 1"):
        loaded.classify(ROWS[:, :256], version=2)
    with pytest.raises(sparsefuse.LocalFileError, match="cannot read"):
        sparsefuse.load(tmp_path / "missing.sparsefuse")


@pytest.mark.parametrize("send", ["upload", pytest.param("upload_long", marks=pytest.mark.slow)])
def test_an_upload_of_a_file_fits_nothing_again(client, name, tmp_path, send):
    """No learning would give these very weights."""
    path, recording = tmp_path / "changed.sparsefuse", tapping(32, 0.01, count=4)[0]
    path.write_bytes(with_array(TAPS.read_bytes(), "detector/network/0/output_biases", lambda biases: biases + 0.5))
    summary = getattr(client, send)(name, path)
    assert summary.expected_detection == sparsefuse.load(path).summary().expected_detection
    served, own = client.scan(name, recording, scores=True), sparsefuse.load(path).scan(recording, scores=True)
    assert (served.events, served.scores) == (own.events, own.scores)
    assert own.scores != sparsefuse.load(TAPS).scan(recording, scores=True).scores


def test_a_file_is_one_version_that_can_be_changed_and_learned_again(client, name):
    assert [client.upload(name, KNOCKS).version for _ in range(2)] == [1, 1]
    assert client.relearn(name).version == 2
    assert client.upload(name, KNOCKS).version == 3
    assert client.add(name, knock_events(1, seed=8, samples=64)).events == 15


def test_other_options_make_an_upload_learn_the_files_events(client, name):
    summary = client.upload(name, KNOCKS, features="spectrum")
    assert summary.features["kind"] == "spectrum"
    assert any("learned again" in warning for warning in summary.warnings)


def test_the_service_refuses_a_forged_file(client, name):
    with pytest.raises(sparsefuse.InvalidInputError, match='damaged: the array "atom_event"') as refusal:
        client.upload(name, with_array(KNOCKS.read_bytes(), "atom_event", lambda events: events + 99))
    assert refusal.value.status == 422


def as_array(events):
    return np.array([list(event.channels.values()) for event in events])


@pytest.mark.parametrize("values", [["whine", "hum", "buzz"], [10, 9, -1]])
def test_an_estimator_is_saved_and_loaded(tmp_path, values):
    path, (training, test) = tmp_path / "saved.sparsefuse", (as_array(signal_events(seed=seed)) for seed in (0, 1))
    fitted = sparsefuse.SparseFuseClassifier(features="spectrum", model="ms-jsr", q="inf").fit(training, values * 4)
    for _ in range(2):
        sparsefuse.save_estimator(sparsefuse.load_estimator(path) if path.exists() else fitted, path)
        again = sparsefuse.load_estimator(path)
        assert again.predict(test).tolist() == values * 4
        np.testing.assert_array_equal(again.predict_proba(test), fitted.predict_proba(test))
        assert again.get_params() == fitted.get_params()
    assert sparsefuse.load(path).classify_batch(test).labels == list(map(str, values * 4))


def test_an_outlier_detector_is_saved_and_loaded(tmp_path):
    events = as_array(signal_events(14))
    fitted = sparsefuse.SparseFuseOutlierDetector(features="spectrum").fit(events[::3])
    sparsefuse.save_estimator(fitted, tmp_path / "hum.sparsefuse")
    again = sparsefuse.load_estimator(tmp_path / "hum.sparsefuse")
    np.testing.assert_array_equal(again.decision_function(events[:6]), fitted.decision_function(events[:6]))
    assert again.predict(events[1:3]).tolist() == [-1, -1]


def test_an_export_loads_as_an_estimator(exported):
    test = signal_events(2, seed=5)
    assert sparsefuse.load_estimator(exported).score(as_array(test), [event.label for event in test]) == 1
