"""When a recording began, and how far it was marked."""

import struct

import pytest

from solver import InvalidInputError
from tests.support.files import SIGNAL, audio, read


def with_chunk(name, content):
    wav = audio() + name + struct.pack("<I", len(content)) + content + b"\0" * (len(content) % 2)
    return wav[:4] + struct.pack("<I", len(wav) - 8) + wav[8:]


def stamped(stamp):
    return "time,x\n" + "".join(f"{stamp(row)},{value}\n" for row, value in enumerate(SIGNAL[0, :50]))


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("S4A0123_20260501_053000.wav", audio(), "2026-05-01T05:30:00.000"),
        ("20260501T053000Z.wav", audio(), "2026-05-01T05:30:00.000+00:00"),
        ("2026-05-01 05.30.00.wav", audio(), "2026-05-01T05:30:00.000"),
        ("20261399_053000.wav", audio(), None),
        ("serial_120260501_053000.wav", audio(), None),
        (
            "20200101_000000.wav",
            with_chunk(b"guan", b"GUANO|Version: 1.0\nTimestamp: 2026-05-01T05:30:00-04:00\n"),
            "2026-05-01T05:30:00.000-04:00",
        ),
        (
            "a.wav",
            with_chunk(b"LIST", b"INFOICMT\x40\0\0\0Recorded at 05:30:00 01/05/2026 (UTC+2) by AudioMoth"),
            "2026-05-01T05:30:00.000+02:00",
        ),
        ("a.wav", with_chunk(b"bext", bytes(320) + b"2026-05-0105:30:00" + bytes(264)), "2026-05-01T05:30:00.000"),
        ("a.csv", stamped(lambda row: 1777613400250 + 10 * row), "2026-05-01T05:30:00.250+00:00"),
        ("a.csv", stamped(lambda row: f"2026-05-01 05:30:00.{25 + row}0"), "2026-05-01T05:30:00.250"),
        ("a.csv", "# saved 2026-06-02 10:00:00\n" + stamped(lambda row: row / 100), None),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_the_start_of_a_recording(name, data, expected):
    assert read({name: data}).recordings[0].datetime_at(0) == expected


@pytest.mark.parametrize(
    ("until", "ignored_from"),
    [(0.15, 150), ("last_mark", 100), ("end", 256), (9, 256), ({"a.wav": 0.15}, 150), ({"a": "last_mark"}, 100)],
)
def test_time_after_marked_until_is_ignored_and_gets_no_background_label(until, ignored_from):
    reading = read({"a.wav": audio(), "a.txt": "0.05\t0.1\thum\n"}, marked_until=until, background_label="quiet")
    assert [span[:2] for span in reading.marked[0].ignored] == [(ignored_from, 256)] * (ignored_from < 256)
    assert max(event.origin.stop for event in reading.events) == ignored_from


def test_marked_until_must_name_a_recording():
    with pytest.raises(InvalidInputError, match=r'names "b\.wav"'):
        read({"a.wav": audio(), "a.txt": "0.05\t0.1\thum\n"}, marked_until={"b.wav": 1})


def test_marked_until_without_marks_is_warned_of():
    assert read({"a.wav": audio()}, marked_until=0.1).warnings == [
        '"marked_until" applies to recordings that come with marks, and none does'
    ]
