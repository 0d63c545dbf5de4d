"""Dictionary files that have been tampered with, and given the right checksum again."""

import copy
import re
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from models_store import Store
from models_store.bundle import pack, unpack
from models_store.dictionary_file import DictionaryFile
from solver import Classifier, Recipe, SparsefuseError, fit
from solver.common.limits import Limits
from solver.events.recording import Recording
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from sparsefuse import Summary
from tests.support.data import feature_events, knock_events
from tests.support.encoders import PRETRAINED, small_encoder, whistles
from tests.support.servers import ROOT
from tests.support.wearables import gestures

FIXTURES = ROOT / "tests/models_store"
GONE = object()
STRANGE_VALUES = [GONE, None, True, -1, 0, 2, 10**9, 10**30, -1e300, 1e-300, float("nan"), "", "x", "\ud800", [], {}]


def _with_one(value):
    def change(array):
        changed = array.copy()
        with np.errstate(over="ignore"):
            changed.flat[changed.size // 2] = np.array(value).astype(array.dtype)
        return changed

    return change


ARRAY_CHANGES = {
    "missing": lambda array: GONE,
    "a further axis": lambda array: array[None],
    "empty": lambda array: array.ravel()[:0],
    "complex": lambda array: array.astype(np.complex64),
    "big-endian": lambda array: array.astype(">f8"),
    "a row short": lambda array: np.atleast_1d(array)[:-1],
    "a column short": lambda array: np.atleast_1d(array)[..., :-1],
    "rows doubled": lambda array: np.concatenate([np.atleast_1d(array)] * 2),
    "columns doubled": lambda array: np.concatenate([np.atleast_1d(array)] * 2, axis=-1),
    "transposed": lambda array: array.T,
    "reversed": np.flip,
    "another type": lambda array: array.astype(np.float32 if array.dtype == np.float64 else np.float64),
    "zeros": np.zeros_like,
    "negative": _with_one(-1),
    "large": _with_one(10**9),
    "NaN": lambda array: _with_one(np.nan)(array if array.dtype.kind == "f" else array.astype(float)),
}


def originals():
    """A file of each kind of dictionary, small enough to be read thousands of times."""
    views = dict.fromkeys(["quantiles", "pattern", "covariance", "warping"], 1)
    of_sound = PRETRAINED | {"views": {"pretrained_1": 1}}
    learned = {
        "views": fit(knock_events(samples=64), Recipe(features={"kind": "fused", "views": views})),
        "convolution": fit(knock_events(samples=64), Recipe(features={"kind": "convolution", "kernels": 12})),
        "turned": fit(gestures(3), Recipe(features={"kind": "fused", "views": ["quantiles"], "orientation": "auto"})),
        "pretrained": fit(whistles(2, samples=200), Recipe(features=of_sound).with_encoder(small_encoder())),
        "ready features": fit(feature_events(4)),
    }
    with tempfile.TemporaryDirectory() as folder:
        for number, name, version in ((1, "signals", 8), (2, "knocks", 1)):
            store = Store(shutil.copytree(FIXTURES / f"format-{number}/store", Path(folder, name)))
            learned[f"format {number}"] = store.get(name, version).dictionary
    files = {kind: DictionaryFile.new(kind, dictionary).to_bytes() for kind, dictionary in learned.items()}
    return files | {"detector": (FIXTURES / "format-3/taps.sparsefuse").read_bytes()}


def _places(node, path=()):
    """The path of every value, but for the later members of lists."""
    members = node.items() if isinstance(node, dict) else enumerate(node[:1]) if isinstance(node, list) else ()
    for key, member in members:
        yield (*path, key)
        yield from _places(member, (*path, key))


def with_value(data, path, value):
    meta, arrays = unpack(data)
    owner = meta
    for key in path[:-1]:
        owner = owner[key]
    if value is GONE:
        del owner[path[-1]]
    else:
        owner[path[-1]] = copy.deepcopy(value)
    return bytes(pack(meta, arrays))


def with_array(data, name, change):
    meta, arrays = unpack(data)
    if (changed := change(arrays.pop(name))) is not GONE:
        arrays[name] = np.asarray(changed)
    return bytes(pack(meta, arrays))


def array_names(data):
    """One for each part, on the last channel that has it."""
    return list({re.sub(r"\d+", "", name): name for name in unpack(data)[1]}.values())


def forgeries(data):
    """Every change of one array or one value, each as its title, a function and its arguments."""
    of_arrays = [
        (f"{name}: {title}", with_array, name, change)
        for name in array_names(data)
        for title, change in ARRAY_CHANGES.items()
    ]
    places = _places(unpack(data)[0])
    return of_arrays + [(f"{path} = {value!r}", with_value, path, value) for path in places for value in STRANGE_VALUES]


def _turned(channels):
    """Six axes with x, y and z each in the place of the next."""
    return [channels[index] for index in (1, 2, 0, 4, 5, 3)] if len(channels) == 6 else channels


def is_accepted(data):
    """Load a file, and if that succeeds, use it in every way. Only our own errors may be raised."""
    try:
        file = DictionaryFile.from_bytes(data, Limits())
    except SparsefuseError:
        return False
    with np.errstate(all="ignore"), suppress(SparsefuseError):
        Summary.model_validate(file.summary())
        classifier, event = Classifier(file.dictionary), file.dictionary.events[0]
        random, (first, *others) = np.random.default_rng(0), event.channels
        noisy = {name: own + own.std() * random.normal(size=own.shape) for name, own in event.channels.items()}
        swapped = {
            name: event.channels[other]
            for name, other in zip(event.channels, _turned(list(event.channels)), strict=True)
        }
        classifier.classify([event, event.replace(channels=noisy), event.replace(channels=swapped)], explain=True)
        classifier.classify([event], omit=[first] if others else [])
        if event.is_raw:
            repeated = {name: np.tile(own, 6) for name, own in event.channels.items()}
            scan(classifier, Recording(event.replace(channels=repeated)), ScanOptions())
    return True
