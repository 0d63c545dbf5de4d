"""The input of a job, in the form in which it is stored until the job ends."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

import numpy as np

from models_store import codec
from models_store.bundle import pack, unpack
from models_store.write_options import PLAIN_WRITE, WriteOptions
from solver import Dictionary, Event, Recipe
from solver.common.arrays import Arrays
from solver.events.recording import Recording, Span
from solver.frontend.encoder import Encoder

_RECORDINGS, _FITTED, _ENCODER = "recordings", "fitted", "encoder"


@dataclass(frozen=True)
class JobRequest:
    """The input of a job: the id of the version to work on, the options and the data."""

    version_id: str
    options: dict[str, Any]
    events: dict[str, list[Event]]
    """The events by their role, such as "background"."""
    warnings: list[str]
    """The warnings from reading those events."""
    recordings: list[Recording] = field(default_factory=list)
    write: WriteOptions = PLAIN_WRITE
    """How the version that the job makes is to be stored."""
    fitted: Dictionary | None = None
    """The dictionary of an upload that needs no learning."""
    encoder: Encoder | None = None
    """That which an uploaded export brought."""

    def to_bytes(self) -> bytearray:
        """Serialise the request as one bundle."""
        described: dict[str, list[dict[str, Any]]] = {}
        arrays: Arrays = {}
        for role, members in {**self.events, _RECORDINGS: [one.event for one in self.recordings]}.items():
            # Each on its own: unlike training events, these need not share their channels.
            encoded = [codec.encode_upload([event], Recipe()) for event in members]
            described[role] = [meta for meta, _ in encoded]
            arrays |= {f"{role}/{i}/{name}": a for i, (_, parts) in enumerate(encoded) for name, a in parts.items()}
        for index, recording in enumerate(self.recordings):
            described[_RECORDINGS][index]["spans"] = recording.spans and list(map(list, recording.spans))
            described[_RECORDINGS][index]["began"] = recording.began and recording.began.isoformat()
            described[_RECORDINGS][index]["marked_until"] = recording.marked_until
            if recording.stamps is not None:
                arrays[f"{_RECORDINGS}/{index}/stamps"] = recording.stamps
        meta = {"version_id": self.version_id, "options": self.options, "events": described, "warnings": self.warnings}
        # The idempotency key is spent on starting the job, which then writes once.
        meta["write"] = asdict(replace(self.write, idempotency=None))
        if self.fitted:
            arrays[_FITTED] = np.frombuffer(pack(*codec.encode_whole(self.fitted)), np.uint8)
        if self.encoder:
            meta[_ENCODER] = self.encoder.name
            arrays |= {f"{_ENCODER}/{part}": array for part, array in self.encoder.weights.items()}
        return pack(meta, arrays)

    @classmethod
    def from_bytes(cls, data: bytes) -> "JobRequest":
        """Rebuild a request from the bundle that `to_bytes` made."""
        meta, arrays = unpack(data)
        parts: dict[str, Arrays] = defaultdict(dict)
        for key, array in arrays.items():
            owner, _, name = key.rpartition("/")
            parts[owner][name] = array
        events = {
            role: [codec.decode_upload(described, parts[f"{role}/{i}"])[0][0] for i, described in enumerate(members)]
            for role, members in meta["events"].items()
        }
        recordings = []
        for index, event in enumerate(events.pop(_RECORDINGS, [])):
            described = meta["events"][_RECORDINGS][index]
            listed, began = described["spans"], described.get("began") and datetime.fromisoformat(described["began"])
            spans = None if listed is None else tuple(Span(*fields) for fields in listed)
            stamps = parts[f"{_RECORDINGS}/{index}"].get("stamps")
            recordings.append(Recording(event, spans, stamps, began=began, marked_until=described.get("marked_until")))
        write = WriteOptions(**meta.get("write", {}))
        fitted = codec.decode(*unpack(arrays[_FITTED].data)) if _FITTED in arrays else None
        encoder = Encoder(meta[_ENCODER], parts[_ENCODER]) if _ENCODER in meta else None
        return cls(meta["version_id"], meta["options"], events, meta["warnings"], recordings, write, fitted, encoder)
