"""The arrays of a dictionary file: which there must be, and the type, the shape and the range of each.

K is the number of channels, P of atoms and R of landmarks. A size of None is the array's own to set.
"""

from typing import NamedTuple

import numpy as np

from models_store import codec
from models_store.dictionary_file.header import WHOLE, Detector, Fusion, Header, Upload, Views
from models_store.errors import DamagedError
from solver.common.arrays import Array, Arrays
from solver.common.errors import quote
from solver.common.limits import Limits
from solver.detector.frames import Framing
from solver.detector.network import PLACES
from solver.frontend.convolution import TAPS, THRESHOLDS
from solver.frontend.noise_meter import CHANNEL_STATISTICS, FEATURES, PAIR_STATISTICS
from solver.frontend.poses import POSE_WIDTH
from solver.health.channel_stats import TRAIT_COUNT

# No learning gives more. A query needs memory in proportion to them, for each of its segments or frames.
_MOST_NETWORKS, _MOST_HIDDEN_UNITS = 16, 1024
_MOST_KERNELS_OF_A_VIEW, _MOST_KERNELS = 256, 4200
# A segment is filled up from a shorter event only so far. Beyond that, a small file could claim any amount of memory.
_SEGMENT_SAMPLES_FOR_FREE = 2**20


class _Values(NamedTuple):
    """The type and the range of an array's values."""

    dtype: type
    lowest: float = -1e100
    highest: float = 1e100
    may_be_unknown: bool = False
    """Whether NaN may stand among them."""


_REAL, _POSITIVE = _Values(np.float64), _Values(np.float64, lowest=1e-200)
_SINGLE, _SIMILARITY = _Values(np.float32, -1e15, 1e15), _Values(np.float32, 0, 1)
_FLAG, _SHARE = _Values(np.bool_, 0, 1), _Values(np.float64, 0, WHOLE)
_REAL_OR_UNKNOWN = _Values(np.float64, may_be_unknown=True)
_POSE = _Values(np.float64, -1000, 1000)
# An infinite spread turns a constant feature off.
_SPREAD = _Values(np.float64, 1e-200, np.inf)


def _integers(lowest: int, highest: int) -> _Values:
    return _Values(np.int64, lowest, highest)


class _Unchecked:
    """The arrays that have not been checked yet."""

    def __init__(self, arrays: Arrays) -> None:
        self.left = dict(arrays)

    def __contains__(self, name: str) -> bool:
        return name in self.left

    def take(self, name: str, values: _Values | None, *shape: int | None) -> Array:
        """Check an array, and return it. Without `values`, its type and range are left to its reader."""
        if (array := self.left.pop(name, None)) is None:
            raise DamagedError(f"the array {quote(name)} is missing")
        sizes = zip(shape, array.shape, strict=False)
        if array.ndim != len(shape) or any(wanted not in (None, size) for wanted, size in sizes):
            raise DamagedError(f"the array {quote(name)} has the wrong shape")
        if values is None:
            return array
        if array.dtype != values.dtype:
            raise DamagedError(f"the array {quote(name)} has the wrong type")
        known = array[~np.isnan(array)] if values.may_be_unknown else array
        if known.size and not (values.lowest <= known.min() and known.max() <= values.highest):
            raise DamagedError(f"the array {quote(name)} holds a value that is out of range")
        return array

    def take_ascending(self, name: str, lowest: int, highest: int) -> Array:
        """Like `take`, for a list of distinct integers in order."""
        array = self.take(name, _integers(lowest, highest), None)
        if (np.diff(array) <= 0).any():
            raise DamagedError(f"the array {quote(name)} is out of order")
        return array


def check_arrays(header: Header, arrays: Arrays, limits: Limits) -> None:
    """Raise unless the arrays are just those that the header calls for."""
    unchecked, fitted, channels = _Unchecked(arrays), header.fitted, header.upload.channels
    samples = _check_events(unchecked, header.upload)
    atoms = len(unchecked.take("atom_event", _integers(0, len(header.upload.events) - 1), None))
    limits.check("max_atoms", atoms, "atoms", "learn from fewer events")
    widths = [_check_atoms(unchecked, index, atoms) for index in range(len(channels))]
    lengths = [fitted.lengths[name] for name in channels] if fitted.lengths else widths
    if sum(lengths) > max(samples, _SEGMENT_SAMPLES_FOR_FREE):
        raise DamagedError("one segment is longer than all its events")
    _check_health(unchecked, len(channels))
    for index, length in enumerate(lengths if fitted.features else ()):
        _check_front_end(unchecked, f"extractor/{index}", length, _MOST_KERNELS)
    if fitted.fusion:
        _check_fusion(unchecked, fitted.fusion, atoms, lengths)
    if fitted.detector:
        _check_detector(unchecked, fitted.detector, len(channels))
    if header.upload.encoder:  # `Encoder.checked` sees to its weights
        unchecked.left = {name: array for name, array in unchecked.left.items() if not name.startswith(codec.ENCODER)}
    if unchecked.left:
        raise DamagedError(f"the array {quote(next(iter(unchecked.left)))} belongs to nothing")


def _check_events(arrays: _Unchecked, upload: Upload) -> int:
    """Check the values of the events and recordings, and count them."""
    events = len(upload.events) + len(upload.recordings)
    lengths = arrays.take(codec.LENGTHS, _integers(1, 2**31), len(upload.channels), events)
    width = [] if upload.kind == "signals" else [None]
    return sum(arrays.take(f"values_{index}", None, int(own.sum()), *width).size for index, own in enumerate(lengths))


def _check_atoms(arrays: _Unchecked, channel: int, atoms: int) -> int:
    """Check one channel's features and their scaling, and count them."""
    width = _check_scaling(arrays, f"scaler/{channel}")
    arrays.take(f"features/{channel}", _REAL, atoms, width)
    return width


def _check_scaling(arrays: _Unchecked, prefix: str) -> int:
    width = len(arrays.take(f"{prefix}/shift", _REAL, None))
    arrays.take(f"{prefix}/spread", _POSITIVE, width)
    return width


def _check_health(arrays: _Unchecked, channels: int) -> None:
    arrays.take("health/flat_is_usual", _FLAG, channels)
    if "health/reach" in arrays:
        arrays.take("health/reach", _Values(np.float64, lowest=0), channels)
    if "health/most_hiss" in arrays:
        arrays.take("health/most_hiss", _SHARE)
    if "health/precision" in arrays:
        traits = TRAIT_COUNT * channels
        arrays.take("health/precision", _REAL, traits, traits)
        arrays.take("health/centre", _REAL, traits)
        arrays.take("health/spread", _SPREAD, traits)
        arrays.take("health/stuck_limit", _REAL, channels)
        arrays.take("health/clipped_limit", _REAL, channels)
        arrays.take("health/limit", _POSITIVE)
        arrays.take("health/hiss_limit", _POSITIVE)


def _check_front_end(arrays: _Unchecked, prefix: str, length: int, most_kernels: int) -> None:
    """Check what a front end or a view has learned of one channel. Whether that is all it needs is tried later."""
    if f"{prefix}/level" in arrays:
        arrays.take(f"{prefix}/level", _POSITIVE)
    if f"{prefix}/dilations" in arrays:
        banks = len(arrays.take_ascending(f"{prefix}/dilations", 1, length))
        kernels = arrays.take(f"{prefix}/weights", _SINGLE, banks, None, TAPS).shape[1]
        arrays.take(f"{prefix}/thresholds", _Values(np.float32, -1e38, 1e38), banks, kernels, THRESHOLDS)
        _check_count("kernels", banks * kernels, most_kernels)


def _check_fusion(arrays: _Unchecked, fusion: Fusion, atoms: int, lengths: list[int]) -> None:
    _check_views(arrays, "fusion", fusion, atoms, lengths)
    if fusion.under_noise:
        first_view = next(iter(fusion.under_noise.weights))
        copies = len(arrays.left[f"fusion/noisy/kernel/{first_view}/similarities"]) // atoms
        _check_views(arrays, "fusion/noisy", fusion.under_noise, copies * atoms, lengths)
    if fusion.when_turned:
        _check_views(arrays, "fusion/turned", fusion.when_turned, atoms, lengths)
    if fusion.turn_test:
        triples = sum(len(device.triples) for device in fusion.turn_test.devices)
        arrays.take("fusion/poses", _POSE, triples, 2, None, POSE_WIDTH)
    if fusion.noise:
        channels = len(lengths)
        arrays.take("fusion/levels", _POSITIVE, channels)
        arrays.take("fusion/usual/of_channels", _REAL, channels, CHANNEL_STATISTICS)
        arrays.take("fusion/usual/of_pairs", _REAL, channels, channels, PAIR_STATISTICS)
        arrays.take("fusion/regression/lowest", _REAL, FEATURES)
        arrays.take("fusion/regression/highest", _REAL, FEATURES)
        arrays.take("fusion/regression/scales", _SPREAD, FEATURES)
        landmarks = len(arrays.take("fusion/regression/landmarks", _REAL, None, FEATURES))
        arrays.take("fusion/regression/weights", _REAL, landmarks)


def _check_views(arrays: _Unchecked, prefix: str, views: Views, atoms: int, lengths: list[int]) -> None:
    if views.weights.keys() != views.jitters.keys():
        raise DamagedError("its views do not match their weights")
    landmarks = len(arrays.take_ascending(f"{prefix}/landmark_atoms", 0, atoms - 1))
    for name in views.weights.keys() | views.neighbours.keys():
        channels = enumerate(lengths)
        width = sum(_check_view(arrays, f"{prefix}/viewer/{name}/{index}", length) for index, length in channels)
        if name in views.weights:
            arrays.take(f"{prefix}/kernel/{name}/gains", _Values(np.float64, 0, 1e15), len(lengths))
            arrays.take(f"{prefix}/kernel/{name}/landmarks", _SINGLE, landmarks, width)
            arrays.take(f"{prefix}/kernel/{name}/similarities", _SIMILARITY, atoms, landmarks)
        if name in views.neighbours:
            arrays.take(f"{prefix}/neighbours/{name}", _SINGLE, landmarks, width)


def _check_view(arrays: _Unchecked, prefix: str, length: int) -> int:
    """Check what a view has learned of one channel, and count its features."""
    _check_front_end(arrays, prefix, length, _MOST_KERNELS_OF_A_VIEW)
    width = _check_scaling(arrays, prefix)
    if f"{prefix}/steps" in arrays:
        arrays.take(f"{prefix}/steps", _REAL, None, width)
    return width


def _check_detector(arrays: _Unchecked, detector: Detector, channels: int) -> None:
    features = Framing(detector.steps).feature_count
    arrays.take("detector/usual/floors", _POSITIVE, channels, features - 1)
    arrays.take("detector/usual/levels", _REAL_OR_UNKNOWN, channels)
    arrays.take("detector/usual/lowest", _REAL_OR_UNKNOWN, channels, features - 1)
    arrays.take("detector/usual/highest", _REAL_OR_UNKNOWN, channels, features - 1)
    arrays.take("detector/usual/flat_is_usual", _FLAG, channels)
    arrays.take("detector/scales/means", _REAL_OR_UNKNOWN, 2, channels, features)
    arrays.take("detector/scales/spreads", _SPREAD, 2, channels, features)
    arrays.take("detector/scales/quiet_range", _REAL_OR_UNKNOWN, 2, channels)
    lanes = len(detector.labels) + (len(detector.labels) > 1)
    networks = len(arrays.take("detector/lane_weights", _SHARE, None, lanes))
    _check_count("networks", networks, _MOST_NETWORKS)
    for prefix in (f"detector/network/{number}" for number in range(networks)):
        hidden = len(arrays.take(f"{prefix}/hidden_biases", _SINGLE, None))
        _check_count("hidden units", hidden, _MOST_HIDDEN_UNITS)
        arrays.take(f"{prefix}/hidden_weights", _SINGLE, PLACES * channels * features, hidden)
        arrays.take(f"{prefix}/output_weights", _SINGLE, hidden, 2 * lanes)
        arrays.take(f"{prefix}/output_biases", _SINGLE, 2 * lanes)


def _check_count(what: str, count: int, most: int) -> None:
    if count > most:
        raise DamagedError(f"it has {count:,} {what}, where {most:,} is the limit")
