"""Damaged files give events or a clean refusal, and nothing else. FUZZ_ROUNDS makes the run longer."""

import os
import random

import pytest

from solver import InvalidInputError, LimitError
from tests.support.data import signal_events
from tests.support.files import FORMATS, archive, audio, read, ts

SEEDS = {name: data for name, (data, _) in FORMATS.items()}
SEEDS |= {"ts": ts(signal_events(1, 20)).encode(), "zip": archive({"a/1.wav": audio(), "b/2.csv": SEEDS["csv"]})}


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 3, 10])):
        at = chance.randrange(min(len(data), chance.choice([64, 700, 10**9])) or 1)
        action = chance.randrange(5)
        if action == 0:
            del data[at + 1 :]
        elif action == 1:
            del data[at : at + chance.randrange(40)]
        elif action == 2:
            data[at:at] = chance.choice([b"\n", b",", b'"', b";", b"\0", b"e999", b"nan", b"-", b"\xff\xfe"])
        else:
            data[at : at + 4] = chance.choice([chance.randbytes(4), b"\xff\xff\xff\x7f", bytes(4)])
    return bytes(data)


@pytest.mark.parametrize("kind", SEEDS)
def test_damage_is_refused_cleanly(kind):
    chance, refusals = random.Random(kind), []
    # Each MATLAB file starts a process.
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", 60)) // (10 if kind.startswith("mat") else 1)):
        try:
            assert read({"sample": damaged(SEEDS[kind], chance)}).events
        except (InvalidInputError, LimitError) as error:
            refusals.append(str(error))
    assert refusals
    assert all(len(refusal) < 600 and refusal.startswith(("file ", "there is no", "event ")) for refusal in refusals)
