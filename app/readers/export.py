"""The export of a dictionary: an .npz of its events and options. What was fitted is fitted again on upload."""

import io
import json

import numpy as np

from app.readers.file import Context
from models_store.bundle import FORMAT
from models_store.codec import decode_conformal, decode_upload, encode_portable
from solver import Dictionary, Event, InvalidInputError, Recipe
from solver.common.arrays import Arrays
from solver.confidence.conformal import ConformalCalibration
from solver.frontend.kinds import Fused

MANIFEST = "sparsefuse_export"


def write_export(dictionary: Dictionary) -> bytes:
    meta, arrays = encode_portable(dictionary)
    arrays[MANIFEST] = np.frombuffer(json.dumps({"format": FORMAT, **meta}).encode(), np.uint8)
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **arrays)
    return stream.getvalue()


def read_export(arrays: Arrays, context: Context) -> tuple[list[Event], Recipe, ConformalCalibration | None]:
    meta = json.loads(arrays[MANIFEST].tobytes())
    if meta["format"] > FORMAT:
        raise InvalidInputError("this export comes from a newer release; upgrade sparsefuse")
    context.check_channels(len(meta["channels"]))
    context.check_events(len(meta["events"]))
    calibration = decode_conformal(meta)
    if calibration and calibration.channels != meta["channels"]:
        raise InvalidInputError("its calibration does not fit its channels; export it again")
    events, recipe = decode_upload(meta, arrays)
    # The Python client sends arrays in this form too.
    if events and events[0].is_raw:
        context.warn_if_transposed(events[0].channels)
        # The client's are marked by having no options at all; a service always wrote "defaults".
        if meta["format"] == 1 and meta["recipe"]:
            recipe = _as_in_format_1(recipe, events)
    return events, recipe, calibration


def _as_in_format_1(recipe: Recipe, events: list[Event]) -> Recipe:
    """There, no options meant a single front end. It is spelt out, so that a backup answers as it did."""
    if recipe.features or recipe.scaling:
        return recipe
    shortest = [min(len(event.channels[name]) for event in events) for name in events[0].channels]
    return recipe.model_copy(update={"features": Fused().plain(shortest)})
