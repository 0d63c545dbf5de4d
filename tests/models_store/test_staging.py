"""Any order of staging, promoting, naming and pruning, beside a plain model of what should come of it."""

import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models_store import Store, verification
from models_store.errors import ConflictError
from models_store.write_options import Idempotency, WriteOptions
from solver import fit
from tests.support.data import feature_events

STEPS = st.tuples(st.sampled_from(["upload", "stage", "promote", "alias", "prune"]), st.integers(0, 9), st.booleans())


@cache
def fitted(size):
    return fit(feature_events(6)[:size])


@given(st.lists(STEPS, min_size=1, max_size=10))
def test_each_version_keeps_its_events_and_only_a_promotion_or_an_upload_moves_the_current_one(steps):
    with tempfile.TemporaryDirectory() as folder:
        store, sizes, aliases, staged, current = Store(folder), {1: 6}, {}, set(), 1
        store.put("d", fitted(6))
        writes = []
        for at, (step, pick, repeats_all) in enumerate(steps):
            options = WriteOptions(activate=step != "stage", idempotency=Idempotency(str(at), step))
            chosen, alias = list(sizes)[pick % len(sizes)], "ab"[pick % 2]
            if step in ("upload", "stage"):
                number = store.put("d", fitted(7 + at), options)[0]["version"]
                assert number > max(sizes)
                sizes[number] = 7 + at
                current, staged = (current, staged | {number}) if step == "stage" else (number, staged)
            elif step == "promote":
                writes.append((store.set_current, ("d", chosen, None, options)))
                current, staged = chosen, staged - {chosen}
            elif step == "alias":
                writes.append((store.set_alias, ("d", alias, chosen, None, options)))
                aliases[alias] = chosen
            else:
                writes.append((store.prune, ("d", 1, options)))
                kept = (current, max(sizes), max(sizes.keys() - staged), *aliases.values())
                sizes = {n: size for n, size in sizes.items() if n in kept}
            for write, arguments in writes if repeats_all else writes[-1:]:
                with suppress(ConflictError):  # its version has been pruned since
                    write(*arguments)

            other = Store(folder)
            assert {n: len(other.get("d", n).dictionary.events) for n in other.version_numbers("d")} == sizes
            assert {one["version"] for one in other.versions("d") if one["staged"]} == staged & sizes.keys()
            assert {alias: other.get("d", alias).number for alias in aliases} == aliases
            assert other.get("d").number == current
        assert verification.verify(store, 0) == verification.Findings(len(sizes))


@pytest.mark.parametrize("format_name", ["format-1", "format-2"])
def test_a_dictionary_of_an_earlier_release_has_one_id_through_changes_and_prunes(format_name, tmp_path):
    store = Store(shutil.copytree(Path(__file__).parent / format_name / "store", tmp_path / "store"))
    name = store.names()[0]
    before = store.summary(name)["dictionary_id"]
    store.put(name, fitted(6))
    store.prune(name, 1)
    assert store.summary(name)["dictionary_id"] == before != ""
