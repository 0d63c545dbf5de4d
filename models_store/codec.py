"""A dictionary as JSON and plain arrays, and back."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from solver import Dictionary, Event, Recipe
from solver.common.arrays import Arrays
from solver.confidence.calibration import Calibration
from solver.events.event import common_rate
from solver.frontend.extractor import Extractor
from solver.frontend.features import parse_features


def encode_upload(events: Sequence[Event], recipe: Recipe) -> tuple[dict[str, Any], Arrays]:
    """What the user gave. Arrays are named by position, because channel names are any text."""
    channels = list(events[0].channels)
    meta = {
        "recipe": recipe.model_dump(mode="json", exclude_none=True),
        "channels": channels,
        "kind": "signals" if events[0].is_raw else "segments",
        "events": [
            {"label": e.label, "id": e.id, "group": e.group, "sample_rate": common_rate(e.rates, e.channels)}
            for e in events
        ],
    }
    arrays = {f"values_{i}": np.concatenate([e.channels[name] for e in events]) for i, name in enumerate(channels)}
    arrays["lengths"] = np.array([[len(e.channels[name]) for e in events] for name in channels], np.int64)
    return meta, arrays


def encode_portable(dictionary: Dictionary) -> tuple[dict[str, Any], Arrays]:
    """What cannot be fitted again from the rest: the upload, and what tuning found."""
    meta, arrays = encode_upload(dictionary.events, dictionary.recipe)
    return meta | {"calibration": dictionary.calibration and dictionary.calibration.model_dump()}, arrays


def decode_calibration(meta: dict[str, Any]) -> Calibration | None:
    return Calibration.model_validate(meta["calibration"]) if meta["calibration"] else None


def decode_upload(meta: dict[str, Any], arrays: Arrays) -> tuple[list[Event], Recipe]:
    pieces = {
        name: np.split(arrays[f"values_{i}"], np.cumsum(arrays["lengths"][i])[:-1])
        for i, name in enumerate(meta["channels"])
    }
    events = []
    for index, fields in enumerate(meta["events"]):
        given: dict[str, Any] = {**fields, meta["kind"]: {name: values[index] for name, values in pieces.items()}}
        events.append(Event(**given))
    return events, Recipe.model_validate(meta["recipe"])


def upload_digest(meta: dict[str, Any], arrays: Arrays) -> str:
    """The same for the same numbers, whichever type they were sent in."""
    digest = hashlib.sha256(json.dumps(meta, sort_keys=True).encode())
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array, np.float64).data)
    return digest.hexdigest()


def events_digest(events: Sequence[Event]) -> str:
    return upload_digest(*encode_upload(events, Recipe()))


def encode_fitted(dictionary: Dictionary) -> tuple[dict[str, Any], Arrays]:
    extractor = dictionary.extractor
    meta = {
        "features": extractor.features.model_dump(mode="json") if extractor else None,
        "lengths": extractor.lengths if extractor else None,
        **{name: getattr(dictionary, name) for name in _PLAIN_FIELDS},
    }
    arrays = {"atom_event": dictionary.atom_event} | {
        f"health/{name}": array for name, array in dictionary.health.items()
    }
    for index, name in enumerate(dictionary.features):
        arrays[f"features/{index}"] = dictionary.features[name]
        arrays |= {f"scaler/{index}/{part}": array for part, array in dictionary.scalers[name].items()}
        if extractor:
            arrays |= {f"extractor/{index}/{part}": array for part, array in extractor.fitted[name].items()}
    return meta, arrays


def decode(meta: dict[str, Any], arrays: Arrays) -> Dictionary:
    events, recipe = decode_upload(meta["upload"], arrays)
    fitted, channels = meta["fitted"], meta["upload"]["channels"]

    def per_channel(prefix: str) -> dict[str, Arrays]:
        parts: dict[str, Arrays] = {name: {} for name in channels}
        for key, array in arrays.items():
            if key.startswith(f"{prefix}/"):
                _, index, part = key.split("/")
                parts[channels[int(index)]][part] = array
        return parts

    extractor = None
    if fitted["features"]:
        extractor = Extractor(parse_features(fitted["features"]), fitted["lengths"], per_channel("extractor"))
    return Dictionary(
        events=tuple(events),
        recipe=recipe,
        extractor=extractor,
        scalers=per_channel("scaler"),
        features={name: arrays[f"features/{index}"] for index, name in enumerate(channels)},
        atom_event=arrays["atom_event"],
        health={key.removeprefix("health/"): array for key, array in arrays.items() if key.startswith("health/")},
        calibration=decode_calibration(meta["upload"]),
        **{name: fitted[name] for name in _PLAIN_FIELDS},
    )


_PLAIN_FIELDS = (
    "rates",
    "scaling",
    "atom_norm",
    "atom_distance",
    "fingerprint",
    "model",
    "warnings",
    "calibration_lapsed",
)
