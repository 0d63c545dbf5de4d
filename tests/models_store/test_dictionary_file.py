"""The .sparsefuse file. Those in format-3 must open with the same answers in every release: never write them again."""

import json
import shutil
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

import sparsefuse
from models_store import Store, bundle
from models_store.bundle import pack, unpack
from models_store.dictionary_file import DictionaryFile
from solver import Classifier, InvalidInputError, LimitError
from solver.common.limits import Limits
from tests.support.forgery import (
    ARRAY_CHANGES,
    FIXTURES,
    array_names,
    forgeries,
    is_accepted,
    originals,
    with_array,
    with_value,
)

RECORDED = json.loads((FIXTURES / "format-3/answers.json").read_text(encoding="utf-8"))
KNOCKS = (FIXTURES / "format-3/knocks.sparsefuse").read_bytes()


@pytest.fixture(scope="module")
def files():
    return originals()


def read(data, **limits):
    return DictionaryFile.from_bytes(data, Limits(**limits))


def test_files_of_format_3_answer_as_they_did():
    answers = sparsefuse.load(FIXTURES / "format-3/knocks.sparsefuse").classify_batch(RECORDED["knocks"]["queries"])
    for answer, recorded in zip(answers, RECORDED["knocks"]["answers"], strict=True):
        assert (answer.label, answer.status) == (recorded["label"], recorded["status"])
        assert answer.probabilities == pytest.approx(recorded["probabilities"], abs=0.02)
    found = sparsefuse.load(FIXTURES / "format-3/taps.sparsefuse").scan(RECORDED["taps"]["recording"])
    assert found.method == "detector"
    assert [[event.start, event.end, event.label] for event in found.events] == RECORDED["taps"]["events"]


@pytest.mark.parametrize("format_name", ["format-1", "format-2"])
def test_every_released_version_answers_alike_from_a_file(tmp_path, format_name):
    store = Store(shutil.copytree(FIXTURES / format_name / "store", tmp_path / "store"))
    for summary in chain.from_iterable(map(store.versions, store.names())):
        stored = store.get(summary["name"], summary["version"]).dictionary
        loaded = read(DictionaryFile.of_version(stored, summary).to_bytes()).dictionary
        before, after = (Classifier(own).classify(stored.events[:3]) for own in (stored, loaded))
        assert [replace(answer, solver=None) for answer in after] == [replace(answer, solver=None) for answer in before]


def test_every_kind_of_dictionary_is_accepted(files):
    assert all(map(is_accepted, files.values()))


def test_a_share_may_have_been_rounded_up():
    assert is_accepted(with_value(KNOCKS, ("fitted", "calibration", "temperature", "channel_weights", 0), 1 + 1e-15))


def test_every_array_is_checked(files):
    for kind in ("views", "turned", "pretrained", "detector"):
        for name in array_names(files[kind]):
            for change in (ARRAY_CHANGES["a further axis"], ARRAY_CHANGES["empty" if kind == "detector" else "NaN"]):
                with pytest.raises(InvalidInputError, match="damaged"):
                    read(with_array(files[kind], name, change))


@pytest.mark.slow
def test_a_forgery_with_the_right_checksum_is_refused_or_harmless(files):
    random, accepted = np.random.default_rng(0), []
    for data in files.values():
        every = forgeries(data)
        for index in random.permutation(len(every))[:80]:
            _, forge, *how = every[index]
            accepted.append(is_accepted(forge(data, *how)))
    assert 0.02 < np.mean(accepted) < 0.25


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("fusion/viewer/pattern/1/dilations", np.flip),
        ("fusion/viewer/pattern/1/dilations", lambda array: array - 1),
        ("fusion/viewer/pattern/1/dilations", lambda array: array * 10**6),
        ("fusion/viewer/quantiles/0/steps", lambda array: array[:, :-1]),
        ("fusion/kernel/warping/landmarks", lambda array: array[:, :32]),
        ("fusion/kernel/warping/similarities", lambda array: 1 - array),
        ("fusion/landmark_atoms", lambda array: array + 1),
        ("atom_event", np.flip),
        ("atom_event", lambda array: array - 1),
        ("features/1", lambda array: array[:-1]),
    ],
)
def test_what_would_lead_a_loop_astray_is_refused(files, name, change):
    with pytest.raises(InvalidInputError, match="damaged"):
        read(with_array(files["views"], name, change))


def test_a_small_file_cannot_claim_much_memory(files):
    with pytest.raises(InvalidInputError, match="longer than all its events"):
        read(with_value(KNOCKS, ("fitted", "lengths", "left"), 10**9))
    with pytest.raises(LimitError, match="SPARSEFUSE_MAX_ATOMS"):
        read(KNOCKS, max_atoms=5)


def test_a_view_cannot_be_made_wider_than_any_that_is_learned(files):
    data = files["views"]
    for part in ("weights", "thresholds"):
        data = with_array(data, f"fusion/viewer/pattern/0/{part}", lambda array: array.repeat(500, axis=1))
    with pytest.raises(InvalidInputError, match="kernels, where 256 is the limit"):
        read(data)


def test_arrays_cannot_share_their_bytes(monkeypatch):
    meta, arrays = unpack(KNOCKS)
    dumps = json.dumps
    monkeypatch.setattr(json, "dumps", lambda header: dumps(header).replace('"offset": 6144', '"offset":    0', 1))
    forged = bytes(pack(meta, arrays))
    monkeypatch.undo()
    with pytest.raises(InvalidInputError, match="lies within another"):
        read(forged)


def test_a_file_cannot_take_the_cached_matrices_of_another():
    other = with_array(KNOCKS, "features/0", lambda array: 2 * array)
    assert unpack(other)[0]["fitted"]["fingerprint"] == unpack(KNOCKS)[0]["fitted"]["fingerprint"]
    assert read(other).dictionary.atoms.identity != read(KNOCKS).dictionary.atoms.identity


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "it is no .sparsefuse file"),
        (b"\x80\x04cos\nsystem\n.", "it is no .sparsefuse file"),
        (KNOCKS[:-1], "checksum"),
        (bytes(pack({"upload": {}}, {})), "a part of a store"),
    ],
    ids=["empty", "pickle", "cut short", "of a store"],
)
def test_other_files_are_refused_by_their_cause(data, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(data)


def test_a_newer_file_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(bundle, "FORMAT", bundle.FORMAT + 1)
        data = bytes(pack(*unpack(KNOCKS)))
    with pytest.raises(InvalidInputError, match="upgrade sparsefuse"):
        read(data)


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    file, path = read(KNOCKS), tmp_path / "kept.sparsefuse"
    path.write_bytes(b"earlier")

    def full_disk(descriptor):
        raise OSError("no space")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        file.save(path)
    assert [own.read_bytes() for own in tmp_path.iterdir()] == [b"earlier"]
