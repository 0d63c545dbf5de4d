import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.readers.file import DictionaryInfo
from solver import InvalidInputError
from tests.support.data import CHANNELS, RATE
from tests.support.files import SIGNAL, TIME, read, rows, table, xlsx

HEADER, *DATA = rows()


def check(data, names=CHANNELS, rate=RATE, **options):
    reading = read(data, **options)
    (event,) = reading.events
    assert list(event.channels) == names
    assert np.allclose(list(event.channels.values()), SIGNAL, atol=1e-8)
    assert event.rates == (pytest.approx(dict.fromkeys(names, rate), rel=1e-4) if rate else {})
    return " ".join(reading.warnings)


def with_time(name, values):
    return [[name, *CHANNELS], *([str(value), *row[1:]] for value, row in zip(values, DATA, strict=True))]


def with_cells(cells):
    changed = rows()
    for (row, column), cell in cells.items():
        changed[row][column] = cell
    return table(changed)


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([",", ";", "\t", "|", " "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Messung für Pumpe 7"], ["Logger, model 3; v2.1", "", "Channels: 3", "2024"], ["# 1 2 3"]]),
    st.lists(st.booleans(), min_size=5, max_size=5),
)
def test_a_table_reads_the_same_however_it_is_saved(encoding, separator, end, titles, choices):
    comma, quoted, units, gaps, trailing = choices
    header = ["Time (s)", *(f"{name} [m/s²]" for name in CHANNELS)] if units else HEADER
    cells = [header, *([cell.replace(".", ",") if comma else cell for cell in row] for row in DATA)]
    if quoted or (comma and separator == ","):
        cells = [[f'"{cell}"' for cell in row] for row in cells]
    if gaps:
        cells = [*cells[:1], [""], *cells[1:50], [""] * 4, *cells[50:], [""]]
    text = "".join(title + end for title in titles) + table([row + [""] * trailing for row in cells], separator, end)
    check(text.encode(encoding))


START = datetime(2024, 2, 1, 23, 59, 59, 900_000)
STAMPS = [START + timedelta(seconds=float(time)) for time in TIME]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Time (ms)", np.arange(256)),
        ("time_us", 1000 * np.arange(256)),
        ("t", TIME + 5),
        ("Timestamp", 1729260574556450300 + 10**6 * np.arange(256)),
        ("Tempo (s)", TIME),
        ("when", [stamp.isoformat(timespec="milliseconds") + "+02:00" for stamp in STAMPS]),
        ("Date", [stamp.strftime("%d/%m/%Y %I:%M:%S.%f %p") for stamp in STAMPS]),
    ],
)
def test_time_columns_give_the_rate(name, values):
    assert "time columns" in check(table(with_time(name, values)))


def test_what_is_left_out_is_named():
    cells = [
        ["", "Date", *HEADER, "pose", "Label"],
        *([str(i), "2024-10-17", *row, "up", ""] for i, row in enumerate(DATA)),
    ]
    warnings = check(table([*cells, ["End of export"]], ";"))
    assert all(name in warnings for name in ("column 1", "Date", "time", "pose", "Label", "below the table"))


def test_headers_of_other_shapes():
    unnamed, values = ["#1", "#2", "#3"], [row[1:] for row in DATA]
    check(table(DATA), unnamed)
    check(table(values), unnamed, rate=None)
    check(table([["0", "1", "2"], *values]), unnamed, rate=None)
    check(table([["Sample rate: 1 kHz"], CHANNELS, *values]))
    check(table([HEADER, ["s", "g", "g", "m/s"], *DATA]))
    check(table([["# time", *CHANNELS], *DATA[:9], ["# paused"], ["# time", *CHANNELS], *DATA[9:]]))
    check("sep=;\n" + table(separator=";"))
    check(xlsx([HEADER, *([stamp, *row[1:]] for stamp, row in zip(STAMPS, DATA, strict=True))]))
    assert "sample_rate" in check(table(with_time("time", range(256))), rate=None)


def test_channels_with_timely_names_stay_channels():
    names = ["T", "DE_time", "s"]
    check(table([names, *(row[1:] for row in DATA)]), names, rate=None)


def test_a_code_page_is_announced_or_given():
    text = table([["time", "лево", "право", "пол"], *DATA]).encode("cp1251")
    assert "encoding" in " ".join(read(text).warnings)
    check(text, ["лево", "право", "пол"], encoding="cp1251")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a;b\n1.234,5;\N{MINUS SIGN}2\n3;4,25\n", {}, [[1234.5, 3], [-2, 4.25]]),
        ('a,b\n"1,234.5",2\n"1,000",4\n', {}, [[1234.5, 1000], [2, 4]]),
        ("a;b\n1 234,5;2\n3;4\n", {}, [[1234.5, 3], [2, 4]]),
        ("a;b\n1,234;2\n3;4\n", {"decimal": ","}, [[1.234, 3], [2, 4]]),
        ("a\n1,5\n3,25\n", {}, [[1.5, 3.25]]),
        ("a,b\n1,5\n3,25\n", {}, [[1, 3], [5, 25]]),
        ("1,5\n3,25\n", {"decimal": "."}, [[1, 3], [5, 25]]),
    ],
)
def test_numbers_as_spreadsheets_write_them(text, options, expected):
    assert [values.tolist() for values in read(text, **options).events[0].channels.values()] == expected


def test_a_few_empty_cells_are_interpolated():
    reading = read(with_cells({(10, 2): "", (20, 2): "#N/A", (30, 0): "#DIV/0!"}) + "Total,1,2,3\n")
    assert len(reading.events[0].channels["left"]) == 256
    assert reading.events[0].channels["right"][9] == pytest.approx(SIGNAL[1, [8, 10]].mean())
    assert 'interpolated 2 empty cells in column "right"' in reading.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_cells({(100, 3): "ERR"}), 'row 101, column "floor": "ERR"'),
        (with_cells({(1, 3): "ERR"}), 'row 2, column "floor"'),
        (with_cells({(2, 1): "x", (2, 2): "x", (2, 3): "x"}), 'row 3, column "left"'),
        (with_cells({(7, 3): "1,2"}), "row 8 has 5 cells"),
        ("time,x\n0.1,ERR\n0.2,5\n0.3,4\n0.4,5\n", 'row 2, column "x"'),
        ("a,b\nERR,1\n2,5\n3,4\n1,5\n", 'row 2, column "a"'),
        ("0.5,ERR\n0.2,5\n0.3,4\n0.1,5\n", "row 1, column 2"),
        (table()[:-20], "truncated"),
        ("a;b\n1,234;2\n3;4\n", '"decimal"'),
        ("1,5\n3,25\n", '"decimal"'),
        ("just\nwords\n", "no table of numbers"),
        ("größe,maß\n1.5,2\n".encode() + b"\xff", "line 3 is not UTF-8"),
        ("", "empty"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_bad_table_is_refused_by_row_and_column(text, cause):
    with pytest.raises(InvalidInputError, match=f'^file "run.csv": .*{re.escape(cause)}'):
        read({"run.csv": text})


def only_event(text, **options):
    (event,) = read(text, **options).events
    return event


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Sample rate: 44,100 Hz", 44_100),
        ("Sample rate: 48 000 Hz", 48_000),
        ("Sample rate (kHz): 10", 10_000),
        ("Sampling rate: 1e3 Hz", 1000),
        ("Sample rate: 2,5 kHz", 2500),
        ("fs = 99.5", 99.5),
        ("Range: 2 g FS, 16 bit", None),
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_a_rate_in_a_title_row(title, rate, separator):
    check(table([[title], CHANNELS, *(row[1:] for row in DATA)], separator), rate=rate)


def test_coarse_or_doubtful_stamps_give_the_right_rate_or_none():
    check(table(with_time("Time", [f"12:00:{(n + 30) // 50:02d}" for n in range(256)])), rate=50)
    check(table(with_time("Time", [f"12:00:00:{n:03d}" for n in range(256)])))
    for values in ([f"12:00:0{n // 128}" for n in range(256)], np.arange(256)):
        assert "gives no sample rate" in check(table(with_time("time", values)), rate=None)
    assert "counts over" in check(table(), rate=500, sample_rate=500)


@pytest.mark.parametrize(("step", "unit"), [(10, "milli"), (10_000, "micro"), (10_000_000, "nano")])
def test_whole_stamps_without_a_unit_are_guessed_aloud_but_not_against_a_dictionary(step, unit):
    text = table(with_time("time", 120_000 + step * np.arange(256)))
    assert f"for {unit}seconds" in check(text, rate=100)
    assert read(text, known=DictionaryInfo({"left": ("left",)}, {"left": 0.1})).events[0].rates == {}


def test_channels_with_clocks_of_their_own():
    wide = only_event(
        table([["t1 (s)", "a", "t2 (s)", "b"], *([str(n / 100), "0.5", str(n / 10), "1.5"] for n in range(9))])
    )
    assert wide.rates == {"a": 100, "b": 10}
    lines = [[str(n / rate), name, "1.5", "2.5"] for n in range(9) for name, rate in (("acc", 100), ("gyro", 50))]
    assert only_event(table([["time", "sensor", "x", "y"], *lines])).rates == {
        "acc.x": 100,
        "acc.y": 100,
        "gyro.x": 50,
        "gyro.y": 50,
    }
    numbered = only_event(table([["channel", "value"], *([str(n % 2), str(n + 0.5)] for n in range(6))]))
    assert {name: values.tolist() for name, values in numbered.channels.items()} == {
        "0": [0.5, 2.5, 4.5],
        "1": [1.5, 3.5, 5.5],
    }


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("0,1,2\n5,7,9\n4,8,1\n", ["#1", "#2", "#3"]),
        (",0\n0,5\n1,4\n", ["#1"]),
        (",a\n17,5\n3,4\n", ["a"]),
        ("time,101,102\n0.1,5,6\n0.2,4,7\n", ["101", "102"]),
        ("seq,Id,Iq\n1,5,0.5\n2,4.5,0.7\n", ["Id", "Iq"]),
        ("acc,acc,gyro,gyro\nx,y,x,y\n5,1,1,1\n4,2,2,2\n", ["acc.x", "acc.y", "gyro.x", "gyro.y"]),
    ],
)
def test_headers_that_pandas_and_loggers_write(text, names):
    channels = only_event(text).channels
    assert (list(channels), len(channels[names[0]]), channels[names[0]][0]) == (names, 2, 5)


def test_empty_rows_among_the_samples_are_announced():
    assert "skipped empty" in check(table([HEADER, *DATA[:9], [""] * 4, [""], *DATA[9:]]))
