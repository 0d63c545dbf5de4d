"""Versions share the files of their events."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models_store import DamagedError, Store, verification
from models_store.codec import events_digest
from models_store.event_files import MOST_FILES
from solver import fit
from solver.common.limits import Limits
from solver.curation.correction import Correction, corrected
from solver.learning.extension import extend
from tests.support.data import CLASSES, feature_events, signal_events


def correct(store, **correction):
    return store.update("d", "correct", lambda current: corrected(current, Correction(**correction), Limits()))


def add(store, seed):
    return store.update("d", "add", lambda current: extend(current, feature_events(1, seed=seed)[:1], Limits()))


def event_bytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*.events"))


def test_only_new_events_are_stored(tmp_path):
    store, events = Store(tmp_path), signal_events(4, samples=2000)
    one_event = 3 * 2000 * 8
    store.put("d", fit(events[:-1]))
    at_first = event_bytes(tmp_path)
    correct(store, relabel={0: "buzz"}, remove=[4], rename={"whine": "squeal"})
    assert event_bytes(tmp_path) == at_first
    store.put("d", fit(events))
    assert event_bytes(tmp_path) - at_first == pytest.approx(one_event, rel=0.05)
    assert events_digest(Store(tmp_path).get("d").dictionary.events) == events_digest(events)


def test_pruning_frees_the_space_of_events_once_most_of_their_file_is_removed(tmp_path):
    store = Store(tmp_path)
    store.put("d", fit(signal_events(4, samples=2000)))
    at_first = event_bytes(tmp_path)
    correct(store, remove=list(range(9)))
    store.prune("d", 1)
    assert event_bytes(tmp_path) == pytest.approx(at_first / 4, rel=0.05)


def test_many_additions_need_few_files(tmp_path):
    store = Store(tmp_path)
    store.put("d", fit(feature_events(2)))
    for seed in range(1, 2 * MOST_FILES):
        add(store, seed)
        store.prune("d", 1)
        assert len(list(tmp_path.rglob("*.events"))) <= MOST_FILES
    assert events_digest(Store(tmp_path).get("d").dictionary.events) == events_digest(store.get("d").dictionary.events)


@settings(max_examples=12)
@given(st.lists(st.tuples(st.sampled_from(["add", "relabel", "remove", "upload", "back", "prune"]), st.integers(0, 9))))
def test_after_any_history_every_version_reads_back_and_no_file_is_left_over(steps):
    with tempfile.TemporaryDirectory() as folder:
        store, written = Store(folder), {}

        def remember(dictionary):
            written[store.get("d").number] = events_digest(dictionary.events)

        def change(make):
            made = make(store.get("d").dictionary)
            store.update("d", "change", lambda current: made)
            remember(made)

        store.put("d", first := fit(feature_events(5)))
        remember(first)
        for action, number in steps[:10]:
            if action == "add":
                change(lambda now, seed=number: extend(now, feature_events(1, seed=seed), Limits()))
            elif action in ("relabel", "remove"):
                fields = {"relabel": {0: CLASSES[number % 3]}} if action == "relabel" else {"remove": [0]}
                change(lambda now, fields=fields: corrected(now, Correction(**fields), Limits()))
            elif action == "upload":
                store.put("d", made := fit(feature_events(5 + number % 2, seed=number % 3)))
                remember(made)
            elif action == "back":
                numbers = store.version_numbers("d")
                store.set_current("d", numbers[number % len(numbers)])
            else:
                store.prune("d", 1 + number % 2)
        fresh = Store(folder)
        for number in fresh.version_numbers("d"):
            assert events_digest(fresh.get("d", number).dictionary.events) == written[number]
        findings = verification.verify(fresh, 0)
        assert (findings.damage, findings.leftovers) == ([], [])
        store.delete("d")
        assert not list(Path(folder).glob("dictionaries/*/versions/*"))


@pytest.mark.parametrize("moment", [".bin", "/log/"])
def test_a_file_that_is_pruned_while_a_writer_shares_it_is_not_named_by_that_writer(tmp_path, moment):
    store, rival = Store(tmp_path), Store(tmp_path)
    store.put("d", fit(feature_events(3)))
    create, mine = store.files.create, feature_events(4)

    def create_after_the_rival(path, data):
        if moment in path:
            store.files.create = create
            rival.put("d", fit(feature_events(3, seed=7)))
            rival.prune("d", 1)
        return create(path, data)

    store.files.create = create_after_the_rival
    assert store.put("d", fit(mine))[0]["version"] == 3
    assert events_digest(Store(tmp_path).get("d").dictionary.events) == events_digest(mine)
    assert vars(verification.verify(store, 0)) == {"versions": 2, "damage": [], "leftovers": []}


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-1] + b"x")])
def test_damage_to_shared_events_is_named_for_each_version_and_is_not_inherited(tmp_path, harm):
    store = Store(tmp_path)
    store.put("d", fit(feature_events()))
    correct(store, relabel={0: "buzz"})
    store.get("d")
    (shared,) = tmp_path.rglob("*.events")
    harm(shared)
    assert [shared.name in damage for damage in verification.verify(store, 0).damage] == [True, True]
    with pytest.raises(DamagedError, match=shared.name):
        Store(tmp_path).get("d", 1)
    correct(store, relabel={0: "hum"})  # from what is in memory
    assert events_digest(Store(tmp_path).get("d").dictionary.events) == events_digest(feature_events())
