"""Stores of earlier formats scan and stream as they did.

`released_scans.json` holds what commit 6eee1db found in the simulated scenes below. Never write it again.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from models_store import Store
from tests.support.servers import Service
from tests.support.sockets import END, as_frames, events, exchange

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
RECORDED = json.loads((HERE / "released_scans.json").read_text(encoding="utf-8"))
FIELDS = ("start", "end", "label", "status", "windows", "probability")


def scene(dictionary, mode):
    """The dictionary's own events with faint hiss: each alone between pauses, or six times on end."""
    random = np.random.RandomState(0)  # unlike a Generator's, its numbers never change
    clips = [np.array(list(event.channels.values())) for event in dictionary.events[:6]]
    channels, length = clips[0].shape
    parts = [np.zeros((channels, 20 * length))]
    for clip in clips:
        parts += [np.tile(clip, 6 if mode == "states" else 1), np.zeros((channels, random.randint(4, 8) * length))]
    rows = np.hstack(parts)
    return (rows + 0.002 * random.normal(size=rows.shape)).astype(np.float32)


def found(service, name, version, mode):
    dictionary = Store(service.store).get(name, version).dictionary
    rows, asked = scene(dictionary, mode), {"dictionary": name, "version": version, "mode": mode}
    signals = dict(zip(dictionary.features, rows.tolist(), strict=True))
    scanned = service.http.post("/scan", json={**asked, "signals": signals}).json()["timeline"]
    streamed = events(exchange(service, asked, [*as_frames(rows, 100), END])[0])
    return [[[stretch[field] for field in FIELDS] for stretch in stretches] for stretches in (scanned, streamed)]


@pytest.mark.parametrize("format_name", ["format-1", "format-2"])
def test_scans_and_streams_find_what_the_release_found(tmp_path, format_name):
    with Service(shutil.copytree(HERE / format_name / "store", tmp_path / "store")) as service:
        for case in RECORDED[format_name]:
            now = found(service, *case["asked"])
            for stretches, recorded in zip(now, (case["scan"], case["stream"]), strict=True):
                assert [row[:-1] for row in stretches] == [row[:-1] for row in recorded], case["asked"]
                assert [row[-1] for row in stretches] == pytest.approx([row[-1] for row in recorded], abs=0.02)
