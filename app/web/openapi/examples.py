"""The examples in /docs. They work as they stand, once the first has been sent."""

from typing import Any


def _event(mic: list[float], geophone: list[float], **fields: str) -> dict[str, Any]:
    return {**fields, "segments": {"mic": [mic], "geophone": [geophone]}}


UPLOAD = {
    "events": [
        _event([0.9, 0.1, 0.2], [0.8, 0.3], label="human"),
        _event([1.0, 0.2, 0.1], [0.7, 0.2], label="human"),
        _event([0.1, 0.8, 0.9], [0.2, 0.9], label="animal"),
        _event([0.2, 0.9, 0.7], [0.1, 0.8], label="animal"),
    ]
}
ADD = {"events": [_event([0.8, 0.2, 0.3], [0.9, 0.2], label="human")]}
CORRECT = {"relabel": {"1": "animal"}}
CLASSIFY = {"dictionary": "footsteps", **_event([0.9, 0.2, 0.2], [0.7, 0.3])}
BATCH = {
    "dictionary": "footsteps",
    "events": [_event([0.9, 0.2, 0.2], [0.7, 0.3]), _event([0.1, 0.9, 0.8], [0.2, 0.8])],
}
INFER = {"inputs": [{"name": "mic", "shape": [1, 3], "datatype": "FP32", "data": [0.9, 0.2, 0.2]}]}
COMPARE = {"version": 1, "events": [_event([0.9, 0.2, 0.2], [0.7, 0.3], label="human")]}
KEY = {"name": "post-1", "role": "classify", "dictionaries": ["footsteps"]}
