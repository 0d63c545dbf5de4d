"""Converting a dictionary to JSON and plain arrays, and back."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from models_store import legacy
from models_store.bundle import FORMAT
from solver import Dictionary, Event, InvalidInputError, Recipe, fit
from solver.common.arrays import Array, Arrays
from solver.common.limits import Limits
from solver.common.options import Options
from solver.confidence.calibration import HeldOutCalibration
from solver.detector.decoding import Decoder
from solver.detector.detector import Detector, ExpectedDetection
from solver.detector.frames import Framing
from solver.detector.inputs import Scales, UsualPowers
from solver.detector.network import Network
from solver.dictionary.atoms import Atoms
from solver.dictionary.fusion import Fusion, ViewKernel
from solver.dictionary.neighbours import Neighbours
from solver.events.event import checked_text, common_rate
from solver.events.labels import class_indices
from solver.events.recording import Recording, Span
from solver.frontend.axes import Device
from solver.frontend.channel_groups import ChannelGroups
from solver.frontend.denoising import Denoiser
from solver.frontend.encoder import Encoder
from solver.frontend.extractor import Extractor
from solver.frontend.fitted_view import FittedView
from solver.frontend.kinds import Fused, parse_features
from solver.frontend.noise_meter import NoiseMeter, Regression, Usual
from solver.frontend.poses import TurnTest
from solver.frontend.views.sources import AS_RECORDED, Sources, sources_for

LENGTHS = "lengths"
# The prefix of its weights among the arrays. An .npz with a slash in a name is taken for an archive of folders.
ENCODER = "encoder."
_KERNEL_ARRAYS = ("gains", "landmarks", "similarities")
_PLAIN_FIELDS = ("changes_left", "tuned", "usual_segments", "is_of_windows", "rates", "model", "warnings")
# The attribute of `Atoms` for each stored name.
_ATOM_FIELDS = {"scaling": "scaling", "atom_norm": "norm", "atom_distance": "distance", "fingerprint": "fingerprint"}


class UploadOptions(Options):
    """Everything in an upload or an export apart from its events."""

    recipe: Recipe = Recipe()
    calibration: legacy.ConformalRecord | None = None

    def fit(self, events: Sequence[Event], limits: Limits, recordings: Sequence[Recording] = ()) -> Dictionary:
        """Learn a dictionary with these options, from the events and the recordings that they were marked in."""
        dictionary = fit(events, self.recipe, limits, recordings)
        return self.calibration.applied_to(dictionary) if self.calibration else dictionary

    def with_encoder(self, obtain: Callable[[], Encoder]) -> "UploadOptions":
        """Copy these options with an encoder, if they ask for the pretrained views and did not bring one."""
        if self.recipe.encoder or not self.recipe.is_pretrained:
            return self
        return self.model_copy(update={"recipe": self.recipe.with_encoder(obtain())})

    def for_other_events(self) -> "UploadOptions":
        """Copy these options without the calibration, which holds only for the events that it came with."""
        return UploadOptions(recipe=self.recipe)


def upload_options(dictionary: Dictionary) -> UploadOptions:
    """Give the options with which a dictionary's events would be learned again."""
    return UploadOptions(recipe=dictionary.recipe, **legacy.upload_fields(dictionary))


def encode_upload(events: Sequence[Event], recipe: Recipe) -> tuple[dict[str, Any], Arrays]:
    """Encode events and their recipe as JSON metadata and arrays of values."""
    meta = _describe_upload(events, recipe)
    return meta, encode_values([[event.channels[name] for name in meta["channels"]] for event in events])


def encode_values(events: Sequence[Sequence[Array]]) -> Arrays:
    """Concatenate the events' values into one array per channel, with an array of their lengths.

    Each event is its channels in order. Arrays are named by position, because a channel's name can be any text.
    """
    channels = list(zip(*events, strict=True))
    arrays = {f"values_{index}": np.concatenate(channel) for index, channel in enumerate(channels)}
    return arrays | {LENGTHS: np.array([list(map(len, channel)) for channel in channels], np.int64)}


def decode_values(arrays: Arrays) -> list[tuple[Array, ...]]:
    """Split the arrays of `encode_values` back into each event's channels."""
    ends = np.cumsum(arrays[LENGTHS], axis=1)
    channels = [np.split(arrays[f"values_{index}"], own[:-1]) for index, own in enumerate(ends)]
    return list(zip(*channels, strict=True))


def _describe_upload(events: Sequence[Event], recipe: Recipe) -> dict[str, Any]:
    return {
        "recipe": recipe.model_dump(mode="json", exclude_none=True),
        "channels": list(events[0].channels),
        "kind": "signals" if events[0].is_raw else "segments",
        "events": list(map(_described, events)),
    }


def _described(event: Event) -> dict[str, Any]:
    rate = common_rate(event.rates, event.channels)
    fields = {"label": event.label, "id": event.id, "group": event.group, "sample_rate": rate}
    optional = {"is_span": event.is_span, "units": event.units, "empty": event.empty, "origin": event.origin}
    return fields | {name: value for name, value in optional.items() if value}


def describe(dictionary: Dictionary) -> dict[str, Any]:
    """Describe what cannot be fitted again, apart from the samples: the labels, the recordings and the recipe."""
    meta = _describe_upload(dictionary.events, dictionary.recipe) | legacy.upload_fields(dictionary)
    if dictionary.recordings:
        meta["recordings"] = list(map(_described_recording, dictionary.recordings))
    if encoder := dictionary.recipe.encoder:
        meta["encoder"] = {"name": encoder.name, "digest": encoder.digest}
    return meta


def _described_recording(recording: Recording) -> dict[str, Any]:
    ignored = [span[:2] for span in recording.spans or ()]
    return {"event": _described(recording.event), "ignored": ignored, "marked_until": recording.marked_until}


def stored_events(dictionary: Dictionary) -> list[Event]:
    """List all whose samples are stored, in their order: the events, and then the recordings."""
    return [*dictionary.events, *(recording.event for recording in dictionary.recordings)]


def encode_export(dictionary: Dictionary) -> tuple[dict[str, Any], Arrays]:
    """Encode all that it takes to fit the dictionary again."""
    values = encode_values([list(event.channels.values()) for event in stored_events(dictionary)])
    weights = dictionary.recipe.encoder.weights if dictionary.recipe.encoder else {}
    return describe(dictionary), values | {ENCODER + part: weights[part] for part in sorted(weights)}


def _decode_encoder(meta: dict[str, Any], arrays: Arrays) -> Encoder | None:
    if not (described := meta.get("encoder")):
        return None
    weights = {name.removeprefix(ENCODER): array for name, array in arrays.items() if name.startswith(ENCODER)}
    encoder = Encoder.checked(str(checked_text("model's name", described["name"])), weights)
    if encoder.digest != described["digest"]:
        raise InvalidInputError("the pretrained weights do not have their digest")
    return encoder


def decode_export(meta: dict[str, Any], arrays: Arrays) -> tuple[list[Event], list[Recording], UploadOptions]:
    """Decode what `encode_export` wrote, in the release whose `format` is in `meta`."""
    calibration = legacy.conformal_record(meta)
    events, recordings, recipe = decode_upload(meta, arrays)
    recipe = legacy.exported_recipe(meta, recipe, events).with_encoder(_decode_encoder(meta, arrays))
    return events, recordings, UploadOptions(recipe=recipe, calibration=calibration)


def decode_upload(meta: dict[str, Any], arrays: Arrays) -> tuple[list[Event], list[Recording], Recipe]:
    """Rebuild the events, any recordings and the recipe that `encode_upload` or `encode_export` encoded."""
    listed, count = meta.get("recordings", []), len(meta["events"])
    described, events = [*meta["events"], *(recording["event"] for recording in listed)], []
    for fields, values in zip(described, decode_values(arrays), strict=True):
        given: dict[str, Any] = {**fields, meta["kind"]: dict(zip(meta["channels"], values, strict=True))}
        events.append(Event(**given))
    recordings = [_recording(event, own) for event, own in zip(events[count:], listed, strict=True)]
    return events[:count], recordings, Recipe.model_validate(meta["recipe"])


def _recording(event: Event, described: dict[str, Any]) -> Recording:
    ignored = tuple(Span(int(start), int(stop), None, is_ignored=True) for start, stop in described["ignored"])
    marked_until = described["marked_until"]
    recording = Recording(event, ignored, marked_until=None if marked_until is None else int(marked_until))
    if not event.is_raw or not event.origin or event.origin.stop - event.origin.start != recording.samples:
        raise InvalidInputError("a marked recording does not fit its description; export the dictionary again")
    return recording


def upload_digest(meta: dict[str, Any], arrays: Arrays) -> str:
    """Hash an encoded upload, to tell whether two uploads have the same content.

    The type in which the numbers were sent does not count. The store's format does, since each fits them differently.
    """
    digest = hashlib.sha256(json.dumps([FORMAT, meta], sort_keys=True).encode())
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array, np.float64).data)
    return digest.hexdigest()


def events_digest(events: Sequence[Event]) -> str:
    """Hash the events with their labels, regardless of any recipe."""
    return upload_digest(*encode_upload(events, Recipe()))


def encode_fitted(dictionary: Dictionary) -> tuple[dict[str, Any], Arrays]:
    """Encode all that was fitted from a dictionary's events, such as its atoms, scalers and calibration."""
    extractor, calibration = dictionary.extractor, dictionary.calibration
    fusion_meta, fusion_arrays = _encode_fusion(dictionary.fusion, "fusion") if dictionary.fusion else (None, {})
    detector_meta, detector_arrays = _encode_detector(dictionary.detector) if dictionary.detector else (None, {})
    meta = {
        "features": extractor.features.model_dump(mode="json") if extractor else None,
        "lengths": extractor.lengths if extractor else None,
        "calibration": calibration.model_dump() if isinstance(calibration, HeldOutCalibration) else None,
        "plain_calibrations": {model: own.model_dump() for model, own in dictionary.plain_calibrations.items()},
        "fusion": fusion_meta,
        "detector": detector_meta,
        "expected_detection": dictionary.expected_detection and dictionary.expected_detection.model_dump(),
        "calibration_lapsed": dictionary.calibration_lapsed,
        **{stored: getattr(dictionary.atoms, name) for stored, name in _ATOM_FIELDS.items()},
        **{name: getattr(dictionary, name) for name in _PLAIN_FIELDS},
    }
    arrays = {
        "atom_event": dictionary.atoms.events,
        **{f"health/{name}": array for name, array in dictionary.health.items()},
        **{f"features/{index}": rows for index, rows in enumerate(dictionary.features.values())},
        **_flattened("scaler", dictionary.atoms.scalers),
        **_flattened("extractor", extractor.fitted if extractor else {}),
        **fusion_arrays,
        **{f"detector/{name}": array for name, array in detector_arrays.items()},
    }
    return meta, arrays


def encode_whole(dictionary: Dictionary) -> tuple[dict[str, Any], Arrays]:
    """Encode a dictionary's events together with all that was fitted from them, for `decode`."""
    (upload, values), (fitted, derived) = encode_export(dictionary), encode_fitted(dictionary)
    return {"upload": upload, "fitted": fitted}, values | derived


def decode(meta: dict[str, Any], arrays: Arrays, encoder: Encoder | None = None) -> Dictionary:
    """Decode a stored version of any format. A store keeps its `encoder` apart, and a file among the arrays."""
    events, recordings, recipe = decode_upload(meta["upload"], arrays)
    recipe = recipe.with_encoder(encoder or _decode_encoder(meta["upload"], arrays))
    fitted, channels = legacy.completed_fields(meta["fitted"], arrays), meta["upload"]["channels"]
    extractor = None
    if fitted["features"]:
        features = parse_features(fitted["features"])
        assert not isinstance(features, Fused)
        extractor = Extractor(features, fitted["lengths"], _per_channel("extractor", arrays, channels))
    atoms = Atoms(
        sensors=recipe.group(channels),
        scalers=_per_channel("scaler", arrays, channels),
        features={name: arrays[f"features/{index}"] for index, name in enumerate(channels)},
        events=arrays["atom_event"],
        classes=class_indices(events)[arrays["atom_event"]],
        **{name: fitted[stored] for stored, name in _ATOM_FIELDS.items()},
    )
    lengths = extractor.lengths if extractor else atoms.widths
    lengths, fusion_arrays = {name: lengths[name] for name in channels}, _under("fusion", arrays)
    turn_test = _decode_turn_test(fitted["fusion"], fusion_arrays)
    sources = sources_for(turn_test.devices if turn_test else (), recipe.encoder, fitted["rates"])
    fusion = _decode_fusion(fitted["fusion"], fusion_arrays, lengths, sources)
    dictionary = Dictionary(
        events=tuple(events),
        recipe=recipe,
        extractor=extractor,
        atoms=atoms,
        fusion=fusion and replace(fusion, turn_test=turn_test),
        health=_under("health", arrays),
        calibration=fitted["calibration"] and _decode_calibration(fitted["calibration"]),
        plain_calibrations={model: _decode_calibration(own) for model, own in fitted["plain_calibrations"].items()},
        recordings=tuple(recordings),
        detector=fitted["detector"] and _decode_detector(fitted["detector"], _under("detector", arrays)),
        expected_detection=fitted["expected_detection"] and ExpectedDetection(**fitted["expected_detection"]),
        **{name: fitted[name] for name in _PLAIN_FIELDS},
    )
    return legacy.with_old_calibration(dictionary, meta)


def _decode_calibration(fields: dict[str, Any]) -> HeldOutCalibration:
    return legacy.single_distance_calibration(fields) or HeldOutCalibration.model_validate(fields)


def _encode_fusion(fusion: Fusion, prefix: str) -> tuple[dict[str, Any], Arrays]:
    noisy_meta, arrays = _encode_fusion(fusion.under_noise, f"{prefix}/noisy") if fusion.under_noise else (None, {})
    meta = {
        "options": fusion.options.model_dump(mode="json"),
        "weights": fusion.weights,
        "jitters": {name: kernel.jitter for name, kernel in fusion.kernels.items()},
        "neighbours": {name: {"scales_locally": own.scales_locally} for name, own in fusion.neighbours.items()},
        "under_noise": noisy_meta,
        **legacy.noise_fields(fusion),
    }
    if fusion.when_turned:
        meta["when_turned"], of_turned = _encode_fusion(fusion.when_turned, f"{prefix}/turned")
        arrays |= of_turned
    if test := fusion.turn_test:
        meta["turn_test"] = {
            "devices": [device._asdict() for device in test.devices],
            "limit": test.limit,
            "reach": test.reach,
        }
        arrays[f"{prefix}/poses"] = test.poses
    if isinstance(meter := fusion.noise_meter, NoiseMeter) and fusion.denoiser:
        meta["noise"] = {
            "lengths": meter.groups.lengths,
            "noisy_below_db": meter.noisy_below_db,
            "highest_power": meter.highest_power,
            "filter": fusion.denoiser.filter,
        }
        arrays[f"{prefix}/levels"] = meter.groups.levels
        arrays |= {f"{prefix}/usual/{name}": array for name, array in meter.usual._asdict().items()}
        arrays |= {f"{prefix}/regression/{name}": array for name, array in meter.regression._asdict().items()}
    arrays[f"{prefix}/landmark_atoms"] = fusion.landmark_atoms
    for name, kernel in fusion.kernels.items():
        arrays |= {f"{prefix}/kernel/{name}/{part}": getattr(kernel, part) for part in _KERNEL_ARRAYS}
    arrays |= {f"{prefix}/neighbours/{name}": own.landmarks for name, own in fusion.neighbours.items()}
    for name, view in fusion.views.items():
        arrays |= _flattened(f"{prefix}/viewer/{name}", view.fitted)
    return meta, arrays


def _decode_fusion(
    meta: dict[str, Any] | None, arrays: Arrays, lengths: dict[str, int], sources: Sources
) -> Fusion | None:
    if meta is None:
        return None
    jitters, neighbours = meta["jitters"], meta.get("neighbours", {})
    views = {
        name: FittedView(name, _per_channel(f"viewer/{name}", arrays, list(lengths)), sources.get(name, AS_RECORDED))
        for name in {*jitters, *neighbours}
    }
    kernels = {
        name: ViewKernel(views[name], jitter=jitter, **_under(f"kernel/{name}", arrays))
        for name, jitter in jitters.items()
    }
    fusion = Fusion(
        options=Fused.model_validate(meta["options"]),
        kernels=kernels,
        landmark_atoms=arrays["landmark_atoms"],
        weights=meta["weights"],
        neighbours={
            name: Neighbours(views[name], arrays[f"neighbours/{name}"], **own) for name, own in neighbours.items()
        },
        under_noise=_decode_fusion(meta["under_noise"], _under("noisy", arrays), lengths, sources),
        when_turned=_decode_fusion(meta.get("when_turned"), _under("turned", arrays), lengths, sources),
        noise_meter=legacy.noise_floor_test(meta, lengths),
    )
    return _with_noise_meter(fusion, meta["noise"], arrays) if "noise" in meta else fusion


def _decode_turn_test(meta: dict[str, Any] | None, arrays: Arrays) -> TurnTest | None:
    if not (test := meta and meta.get("turn_test")):
        return None
    devices = tuple(Device(tuple(map(tuple, own["triples"])), tuple(own["usual_down"])) for own in test["devices"])
    return TurnTest(devices, arrays["poses"], test["limit"], test["reach"])


def _with_noise_meter(fusion: Fusion, meta: dict[str, Any], arrays: Arrays) -> Fusion:
    groups = ChannelGroups(meta["lengths"], arrays["levels"])
    usual, regression = Usual(**_under("usual", arrays)), Regression(**_under("regression", arrays))
    meter = NoiseMeter(groups, usual, regression, tuple(meta["noisy_below_db"]), meta["highest_power"])
    return replace(fusion, noise_meter=meter, denoiser=Denoiser(groups, meta["filter"]))


def _encode_detector(detector: Detector) -> tuple[dict[str, Any], Arrays]:
    meta = {
        "labels": detector.labels,
        "steps": detector.framing.steps,
        "decoder": detector.decoder.model_dump(mode="json"),
        "is_named_by_model": detector.is_named_by_model,
    }
    parts = {"usual": detector.usual._asdict(), "scales": detector.scales._asdict()}
    parts |= {f"network/{number}": network._asdict() for number, network in enumerate(detector.networks)}
    arrays = {f"{part}/{name}": array for part, own in parts.items() for name, array in own.items()}
    return meta, arrays | {"lane_weights": detector.lane_weights}


def _decode_detector(meta: dict[str, Any], arrays: Arrays) -> Detector:
    lane_weights = arrays["lane_weights"]
    return Detector(
        labels=tuple(meta["labels"]),
        framing=Framing(meta["steps"]),
        usual=UsualPowers(**_under("usual", arrays)),
        scales=Scales(**_under("scales", arrays)),
        networks=tuple(Network(**_under(f"network/{number}", arrays)) for number in range(len(lane_weights))),
        lane_weights=lane_weights,
        decoder=Decoder.model_validate(meta["decoder"]),
        is_named_by_model=meta["is_named_by_model"],
    )


def _flattened(prefix: str, per_channel: dict[str, Arrays]) -> Arrays:
    return {
        f"{prefix}/{index}/{part}": array
        for index, parts in enumerate(per_channel.values())
        for part, array in parts.items()
    }


def _per_channel(prefix: str, arrays: Arrays, channels: list[str]) -> dict[str, Arrays]:
    parts: dict[str, Arrays] = {name: {} for name in channels}
    for key, array in _under(prefix, arrays).items():
        index, part = key.split("/")
        parts[channels[int(index)]][part] = array
    return parts


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {key.removeprefix(f"{prefix}/"): array for key, array in arrays.items() if key.startswith(f"{prefix}/")}
