"""Damaged files give events or a clean refusal, and nothing else. FUZZ_ROUNDS makes the run longer."""

import os
import random
import re

import pytest

from solver import Event, InvalidInputError, LimitError
from tests.support.data import signal_events
from tests.support.files import FORMATS, archive, audio, read, ts
from tests.support.instruments import FIELD_FORMATS, SOUNDS, gzipped, tar
from tests.support.loggers import LOGS

SEEDS = {name: data for name, (data, *_) in (FORMATS | FIELD_FORMATS).items()} | SOUNDS
SEEDS |= {name: log.text.encode() for name, log in LOGS.items()}
MEMBERS = {"a/1.wav": audio(), "b/2.csv": SEEDS["csv"]}
SEEDS |= {"ts": ts(signal_events(1, 20)).encode(), "zip": archive(MEMBERS), "tar": tar(MEMBERS)}
SEEDS |= {"gzip": gzipped(SEEDS["csv"]), "long csv": SEEDS["csv"] + 5 * SEEDS["csv"].partition(b"\n")[2]}
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 20))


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
@pytest.mark.slow
def test_damage_is_refused_cleanly(kind):
    """All in one request that keeps going, so that one helper process serves them and must outlive each."""
    chance = random.Random(kind)
    files = {f"{round}": damaged(SEEDS[kind], chance) for round in range(ROUNDS)} | {"whole": SEEDS[kind]}
    events = list(events_in(files))
    assert not events[-1].defect
    refusals = [event.defect for event in events if event.defect]
    assert refusals
    assert all(len(refusal) < 600 and re.match("file |event ", refusal) for refusal in refusals)


def events_in(files):
    """What ends a whole request, such as a limit, is narrowed down to its file."""
    try:
        yield from read(files, keep_going=True, files="events", split="none").events
    except (InvalidInputError, LimitError) as error:
        names = list(files)
        if len(names) == 1:
            yield Event.unreadable(f"file {error}")
            return
        for half in (names[: len(names) // 2], names[len(names) // 2 :]):
            yield from events_in({name: files[name] for name in half})
