"""The export of a dictionary: an .npz of its events and options. What was fitted is fitted again on upload."""

import io
import json

import numpy as np

from app.readers.file import Context
from app.readers.formats.content import Content
from app.readers.formats.numpy_files import arrays_in, is_npz
from app.readers.formats.probe import Probe
from models_store.bundle import FORMAT
from models_store.codec import decode_conformal, decode_upload, encode_portable
from solver import Dictionary, Event, InvalidInputError, Recipe
from solver.events.recording import Recording
from solver.frontend.kinds import Fused

MANIFEST = "sparsefuse_export"


def write_export(dictionary: Dictionary) -> bytes:
    meta, arrays = encode_portable(dictionary)
    arrays[MANIFEST] = np.frombuffer(json.dumps({"format": FORMAT, **meta}).encode(), np.uint8)
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **arrays)
    return stream.getvalue()


def matches(probe: Probe) -> bool:
    return is_npz(probe) and f"{MANIFEST}.npy" in probe.members


def read(data: bytes, context: Context) -> Content:
    arrays = arrays_in(data, context)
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
    return Content(list(map(Recording, events)), recipe, calibration)


def _as_in_format_1(recipe: Recipe, events: list[Event]) -> Recipe:
    """There, no options meant a single front end. It is spelt out, so that a backup answers as it did."""
    if recipe.features or recipe.scaling:
        return recipe
    shortest = [min(len(event.channels[name]) for event in events) for name in events[0].channels]
    return recipe.model_copy(update={"features": Fused().plain(shortest)})
