"""Edge Impulse's recordings: the payload that its JSON and CBOR files share, and the decoding of CBOR."""

from typing import Any

import numpy as np

from app.readers.formats.confined.decoded import Decoded, RefusalError

_LONGEST_NUMBER_BYTES = 9


def decode(data: bytes, found: Decoded) -> None:
    """Add the sensors of an Edge Impulse CBOR file to `found`."""
    import cbor2

    # It cannot be counted before it is decoded, but no number takes more bytes than this.
    found.claim("samples", at_least := len(data) // _LONGEST_NUMBER_BYTES)
    document = cbor2.loads(data)
    found.used["samples"] -= at_least
    add_payload(document, found)


def add_payload(document: Any, found: Decoded) -> None:
    """Add each sensor of a parsed Edge Impulse document to `found`, with its rate and unit."""
    payload = document["payload"]
    sensors, values = payload["sensors"], payload["values"]
    found.claim("samples", len(values) * len(sensors))
    if values and isinstance(values[0], str):
        raise RefusalError("its samples are attached in binary; export it from Edge Impulse as JSON or WAV")
    # With one sensor, a row may be a bare number.
    rows = [row if isinstance(row, list) else [row] for row in values]
    if any(len(row) != len(sensors) or any(isinstance(value, list) for value in row) for row in rows):
        raise RefusalError(f"each row of its values needs a number for each of the {len(sensors)} sensors")
    if not 0 < float(payload["interval_ms"]) < np.inf or not all(sensor.get("name") for sensor in sensors):
        raise RefusalError("its payload needs a positive interval_ms, and a name for each sensor")
    rate = float(f"{1000 / float(payload['interval_ms']):.9g}")
    for sensor, samples in zip(sensors, np.array(rows, float).T, strict=True):
        found.add(str(sensor["name"]), samples, rate, str(sensor.get("units", "")))
