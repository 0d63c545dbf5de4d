"""Files whose names end in a word that comes back: the sensors of one event, or the speakers of several."""

from itertools import product

import numpy as np
import pytest

from tests.support.data import knock
from tests.support.files import audio, read, table

NAMES = ("anna", "ben", "cleo")


def clip(start, samples, seed):
    sound = 0.002 * np.random.default_rng(seed).normal(size=(1, samples))
    sound[:, start : start + 300] += knock("hum", np.random.default_rng(seed), 300)[:1]
    return sound


def files(content, names=NAMES, pattern="{label}/{label}_{take}_{name}.wav"):
    """`content` is given a number for the take, and one for the name."""
    takes = enumerate(product(("yes", "no"), (1, 2, 3)))
    return {
        pattern.format(label=label, take=take, name=name): content(number, at)
        for (number, (label, take)), (at, name) in product(takes, enumerate(names))
    }


def counts(given, **options):
    events = read(given, **options).events
    return len(events), len(events[0].channels)


def chance(*seed):
    return np.random.default_rng(seed)


def spoken(take, at):
    return audio(clip(0, chance(take, at).integers(400, 800), take))


@pytest.mark.parametrize("pattern", ["{label}/{label}_{take}_{name}.wav", "{label}/take{take}/{name}.wav"])
def test_speakers_differ_in_duration(pattern):
    given = files(spoken, pattern=pattern)
    assert counts(given) == (18, 1)
    assert "they differ in duration" in read(given).warnings[0]
    assert counts(given, files="sensors") == (6, 3)


def test_speakers_in_clips_of_one_length_speak_at_unrelated_times():
    assert counts(files(lambda take, at: audio(clip(chance(take, at).integers(1500), 2000, take)))) == (18, 1)


def as_table(signal, name="x", first_second=0):
    return table([["time", name], *([f"{first_second + n / 1000:.3f}", f"{v:.5f}"] for n, v in enumerate(signal[0]))])


SENSORS = {
    "bursts that move together": lambda take, at: audio(clip(chance(take).integers(1500) + 9 * at, 2000, at)),
    "bursts at a trigger": lambda take, at: audio(clip(200, 2000, take + at)),
    "one duration for each take": lambda take, at: audio(clip(0, 400 + 90 * take + at, at)),
    "other rates": lambda take, at: audio(clip(0, 900, take)[:, :: at + 1], 6000 // (at + 1)),
    "other rates, not stated": lambda take, at: "\n".join(map(str, clip(0, 600 + 60 * take, at)[0, :: at + 1])),
    "other channels": lambda take, at: as_table(clip(0, 400 + 200 * at, take), name="xyz"[at]),
    "one clock": lambda take, at: as_table(clip(0, 400 + 200 * at, take), first_second=900 + 10 * take),
}


@pytest.mark.parametrize("kind", SENSORS)
def test_sensors_are_joined_whatever_they_are_called(kind):
    assert counts(files(SENSORS[kind], names=("north", "south", "roof"))) == (6, 3)


@pytest.mark.parametrize("names", [("mic", "geophone"), ("phone", "watch")])
def test_the_names_of_sensors_need_no_further_evidence(names):
    assert counts(files(spoken, names=names)) == (6, 2)


def test_files_of_one_length_that_are_dated_an_hour_apart_are_events():
    given = files(lambda take, at: as_table(clip(0, 400, take), first_second=1_700_000_000 + 3600 * at))
    assert counts(given) == (18, 1)


def test_a_stray_file_does_not_part_the_others():
    given = files(SENSORS["bursts at a trigger"]) | {"yes/lock": b""}
    assert counts(given, leave_out_bad=True) == (6, 3)
