"""Text that has numbers in rows, but no samples; and tables of samples with other things among them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import InvalidInputError
from tests.support.data import CHANNELS, RATE
from tests.support.files import SIGNAL, only_event, read, rows, samples, table

RANDOM = np.random.default_rng(0)
ONSETS, WORDS = np.cumsum(RANDOM.uniform(0.1, 2, 60)).round(3), RANDOM.choice(["kick", "snare", "hat"], 60)
WRAPPED = table([[f"{value:.6f}" for value in row] for row in np.sin(0.3 * np.arange(600)).reshape(-1, 5)], " ")
BANNER = "Board v2 starting\nSettings:\ngain = 4.5\noffsets\n0.00\n0.00\n"


def lines(pattern, header=""):
    marks = enumerate(zip(ONSETS, WORDS, strict=True))
    return header + "".join(pattern.format(n=n, start=at, end=at + 0.1, word=word) + "\n" for n, (at, word) in marks)


NO_SAMPLES = {
    "onsets": (lines("{start}\t{word}"), "labelled times"),
    "RTTM": (lines("SPEAKER rec 1 {start} 0.{n} <NA> <NA> {word} <NA> <NA>"), "labelled times"),
    "wide marks": (
        lines("{word},{start},{end},{n},0.{n},{n}00,1", "kind,start,end,n,score,hz,ok\n"),
        "labelled times",
    ),
    "stretches with numbers for labels": (lines("{start} {end} 0 {n}"), "labelled times"),
    "starts and stops": (lines("{start},25,{word},START", "Time,FPS,Behavior,Status\n"), "labelled times"),
    "a list of files": (lines("clip{n}.wav,{n}.5,0.{n}", "clip,snr,gain\n"), "lists files"),
    "participants": (lines("P{n},{n}.5,1{n}", "who,age,height\n"), "lists files or settings"),
    "a phone's metadata": ("version,device,started,platform\n3,Phone,2024-03-01_09-00-00,ios", "mostly text"),
    "a header": (
        "Amplifier\nsetup\nof\ntoday\nwith\ncaps\nNo Gain Offset\n1 0.1 20\n2 0.1 30\n3 0.2 10\n",
        "mostly text",
    ),
    "sections": ("".join(f"[channel]\nname\ngain={n} offset=0\n" for n in range(6)), "mostly text"),
    "button presses": ("1709283604.25\n1709283608.5\n", "times, but no samples"),
    "a wrapped series": ("A strong-motion record\nin cm/s\n" + WRAPPED, "wrapped"),
    "PEER": ("RECORD\nSite, 90\nVELOCITY\nNPTS=  600, DT= .0100 SEC\n" + WRAPPED, "PEER"),
    "BrainVision": ("Brain Vision Data Exchange Header File Version 1.0\n1 0.1 5\n2 0.1 5\n", "BrainVision"),
    "Axivity": (b"MD\xfc\x03" + bytes(1020), "Axivity"),
    "C3D": (b"\x02\x50\x02\0" + bytes(1020), "C3D"),
    "enDAQ": (b"\x1a\x45\xdf\xa3\x9f\x42\x82\x84mide" + bytes(99), "enDAQ"),
}


@pytest.mark.parametrize("kind", NO_SAMPLES)
def test_it_is_refused_for_what_it_is(kind):
    content, cause = NO_SAMPLES[kind]
    with pytest.raises(InvalidInputError, match=cause):
        read(content)


def logged(header, pattern):
    """`x` is noise, and `slow` a signal that wanders."""
    noise = np.random.default_rng(1).normal(size=len(ONSETS)).round(3)
    cells = enumerate(zip(noise, WORDS, strict=True))
    rows = (
        pattern.format(n=n, t=n / 10, end=(n + 1) / 10, x=x, slow=np.sin(n / 3), word=word) for n, (x, word) in cells
    )
    return "\n".join([header, *rows])


SAMPLES = {
    "a meter's intervals": (logged("start_time,end_time,a,b,x", "{t},{end},1{n}.5,{slow},{x}"), "x"),
    "start and stop buttons": (logged("time,start,stop,a,b,x", "{t},{n},9{n},{x},{x},{x}"), "x"),
    "the least and the most": (logged("tmin,tmax,a,b,x", "{x},9{n},{x},{x},{x}"), "tmin"),
    "a picture for each row": (logged("time,image,x", "{t},frame{n}.png,{x}"), "x"),
    "the same with no clock": (logged("image,speed", "frame{n}.png,{slow}"), "speed"),
    "a total beside a word": (logged("time,rain,wind", "{t},1{n:02}.5,{word}"), "rain"),
    "a sweep beside a word": (logged("position,x,status", "{t},{x},{word}"), "x"),
    "values as large as dates": ("hertz\n" + "\n".join(map(str, RANDOM.integers(1.42e9, 1.43e9, 60))), "hertz"),
    "inputs read in turn": ("A logger\nof today\na b c d e\n" + WRAPPED, "e"),
    "a file's name before each row": (logged("", "run.csv,{t},{x},walk"), "#1"),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_samples_that_resemble_something_else_are_read(kind):
    content, channel = SAMPLES[kind]
    assert channel in only_event(content)[0].channels


def test_naming_its_channels_says_that_it_holds_samples():
    text, _ = NO_SAMPLES["participants"]
    assert list(only_event(text, channels=["age"])[0].channels) == ["age"]
    assert list(only_event(text, sensors={"age": ("age",)})[0].channels) == ["age"]


@given(length=st.integers(2, 80), width=st.integers(1, 8), titles=st.integers(0, 2), has_time=st.booleans())
def test_no_plain_table_is_doubted(length, width, titles, has_time):
    values = np.random.default_rng(length).normal(size=(length, width)).cumsum(axis=0).round(4) + 0.00001
    names = ["time"] * has_time + [f"s{at}" for at in range(width)]
    cells = [[str(row / 100)] * has_time + list(map(str, own)) for row, own in enumerate(values)]
    np.testing.assert_array_equal(samples(only_event("A run\n" * titles + table([names, *cells]))[0]), values.T)


def test_what_an_app_saves_beside_its_sensors_is_left_out():
    beside = {"Metadata.csv": NO_SAMPLES["a phone's metadata"][0], "Annotation.csv": "", "tags.csv": "1709283604.25\n"}
    beside |= {"IBI.csv": "1709283600.0, IBI\n" + lines("{start},0.7{n}"), "info.txt": "What these files hold.\n"}
    event, said = only_event({"acc.csv": table(), "gyro.csv": table(), **beside}, files="sensors")
    assert list(event.channels) == [f"{sensor}.{name}" for sensor in ("acc", "gyro") for name in CHANNELS]
    assert all(name in said for name in beside)
    assert len(read({"a/info.csv": table(), "b/device.csv": table()}).events) == 2


def test_an_apps_notes_are_no_label_track():
    notes = "time,seconds_elapsed,text\n" + lines("17092836{n:02}000000000,{start},{word}")[:300].rpartition("\n")[0]
    given = {
        f"{label}/run/{name}.csv": text for label in "ab" for name, text in [("acc", table()), ("Annotation", notes)]
    }
    assert [event.label for event in read(given).events] == ["a", "b"]


@pytest.mark.parametrize("before", ["", "\n"])
def test_a_banner_after_a_reset_is_left_out(before):
    event, said = only_event(table(rows()[:100]) + before + BANNER + table(rows()[100:]))
    np.testing.assert_allclose(samples(event), SIGNAL, atol=1e-9)
    assert "messages among the samples" in said


def test_rows_that_hold_only_a_note_are_no_samples():
    header, *data = rows()
    cells = [[*row, ""] for row in data]
    cells[50:50] = [["0.0495", "", "", "", "Logged"]]
    event, said = only_event(table([[*header, "Button"], *cells, ["0.2555", "", "", "", "Logged"]]))
    np.testing.assert_allclose(samples(event), SIGNAL, atol=1e-9)
    assert (event.rates["left"], '"row 52", "row 259"' in said) == (RATE, True)


def test_a_date_that_a_spreadsheet_has_rounded_is_no_channel():
    header, *data = rows()
    event, _ = only_event(table([["bagTimestamp", *header], *(["1.71E+18", *row] for row in data)]))
    assert (list(event.channels), event.rates["left"]) == (CHANNELS, RATE)


def test_markers_stand_over_their_coordinates():
    header = [["PathFileType", "4"], ["Frame#", "Time", "HEEL", "", ""], ["", "", "X1", "Y1", "Z1"], []]
    event, _ = only_event(table([*header, *([str(n), *row] for n, row in enumerate(rows()[1:], 1))], "\t"))
    assert (list(event.channels), event.rates["HEEL.X1"]) == (["HEEL.X1", "HEEL.Y1", "HEEL.Z1"], RATE)
