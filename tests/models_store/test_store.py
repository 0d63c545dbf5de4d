import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models_store import DamagedError, NotFoundError, Store, UnavailableError
from models_store.bundle import FORMAT, pack, unpack
from solver import Classifier, InvalidInputError, fit
from tests.support.data import feature_events, signal_events
from tests.support.writers import add_one


def test_a_version_keeps_its_signals_and_its_answers(tmp_path):
    dictionary = fit(signal_events())
    Store(tmp_path).put("d", dictionary)
    loaded = Store(tmp_path).get("d").dictionary
    assert np.array_equal(loaded.events[5].channels["floor"], dictionary.events[5].channels["floor"])
    queries = signal_events(1, seed=1)
    before, after = ([a.residuals for a in Classifier(d).classify(queries)] for d in (dictionary, loaded))
    assert before == after


def test_each_change_is_seen_at_once_through_another_store(tmp_path):
    writer, reader = Store(tmp_path), Store(tmp_path)
    writer.put("d", fit(feature_events(2)))
    assert reader.get("d").number == 1
    writer.put("d", fit(feature_events(3)))
    assert len(reader.get("d").dictionary.events) == 9
    writer.set_current("d", 1)
    assert len(reader.get("d").dictionary.events) == 6
    assert writer.put("d", fit(feature_events(4)))[0]["version"] == 3
    writer.delete("d")
    with pytest.raises(NotFoundError):
        reader.get("d")
    assert not list(tmp_path.rglob("*.bin"))
    writer.put("d", fit(feature_events(5)))
    assert (reader.get("d").number, len(reader.get("d").dictionary.events)) == (1, 15)


@pytest.mark.parametrize("processes", [False, True])
@pytest.mark.slow
def test_concurrent_additions_all_survive(tmp_path, processes):
    Store(tmp_path).put("d", fit(feature_events()))
    identifiers = [f"new-{number}" for number in range(12)]
    pool = ProcessPoolExecutor(3, multiprocessing.get_context("spawn")) if processes else ThreadPoolExecutor(6)
    with pool:
        versions = list(pool.map(add_one, [tmp_path] * 12, identifiers))
    assert sorted(versions) == list(range(2, 14))
    assert {event.id for event in Store(tmp_path).get("d").dictionary.events} == {None, *identifiers}
    assert len(list(tmp_path.rglob("*.bin"))) == 13


@pytest.mark.parametrize(
    ("act", "version"),
    [
        (lambda store: store.get("d").number, 2),
        (lambda store: store.summary("d")["version"], 2),
        (lambda store: store.versions("d")[-1]["version"], 2),
        (lambda store: add_one(store, "new"), 3),
        (lambda store: store.put("d", fit(feature_events(2)))[0]["version"], 3),
    ],
    ids=["get", "summary", "versions", "add", "put"],
)
def test_the_current_version_is_found_though_it_is_replaced_and_pruned_during_the_read(tmp_path, act, version):
    store, rival = Store(tmp_path), Store(tmp_path)
    rival.put("d", fit(feature_events(2)))
    read = store.files.read

    def read_after_the_rival(path):
        if "/versions/" in path:
            store.files.read = read
            rival.put("d", fit(feature_events(3)))
            rival.prune("d", 1)
        return read(path)

    store.files.read = read_after_the_rival
    assert act(store) == version


def test_a_file_in_place_of_the_versions_folder_fails_the_write(tmp_path):
    store = Store(tmp_path)
    store.put("d", fit(feature_events(2)))
    store.delete("d")
    (folder,) = tmp_path.glob("dictionaries/*/versions")
    folder.rmdir()
    folder.touch()
    with pytest.raises(UnavailableError):
        store.put("d", fit(feature_events(2)))
    assert store.names() == []


@pytest.mark.parametrize("name", ["", ".", "..", "../x", "a/b", "a\\b", "a b", "a\n", "ä", "x" * 101, "a\0"])
def test_unsafe_names_are_refused(tmp_path, name):
    with pytest.raises(InvalidInputError):
        Store(tmp_path).put(name, fit(feature_events()))
    assert not list(tmp_path.iterdir())


def test_names_that_differ_in_case_stay_apart_on_any_disk(tmp_path):
    store = Store(tmp_path)
    for name in ("Fan", "fan"):
        store.put(name, fit(feature_events()))
    assert store.names() == ["Fan", "fan"]
    assert len({folder.name.lower() for folder in (tmp_path / "dictionaries").iterdir()}) == 2


@given(st.data())
def test_any_flipped_or_missing_byte_of_a_bundle_is_noticed(data):
    packed = pack({"a": 1}, {"x": np.arange(6.0).reshape(2, 3).T, "y": np.array(3)})
    assert unpack(packed)[1]["x"].tolist() == [[0, 3], [1, 4], [2, 5]]
    place = data.draw(st.integers(0, len(packed) - 1))
    with pytest.raises(DamagedError):
        unpack(packed[:place])
    packed[place] ^= data.draw(st.integers(1, 255))
    with pytest.raises(DamagedError):
        unpack(packed)


def test_a_newer_format_is_refused_by_name(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("models_store.bundle.FORMAT", FORMAT + 1)
        packed = pack({}, {})
    with pytest.raises(DamagedError, match="upgrade sparsefuse"):
        unpack(packed)
