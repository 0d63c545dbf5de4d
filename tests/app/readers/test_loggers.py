"""Tables as loggers write them: counters, clocks, headers, rates, order and gaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.readers.file import DictionaryInfo
from app.readers.inspection import inspection
from app.readers.tables import bulk
from solver import InvalidInputError
from tests.support.data import CHANNELS, npz
from tests.support.files import SIGNAL, TIME, audio, only_event, read, rows, samples, table
from tests.support.loggers import LOGS

HEADER, *DATA = rows()


def stamped(times, name="time"):
    return table([[name, *CHANNELS], *([str(time), *row[1:]] for time, row in zip(times, DATA, strict=True))])


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("kind", LOGS)
def test_every_kind_of_log_gives_the_same_samples(kind, end):
    log = LOGS[kind]
    event, warnings = only_event(log.text.replace("\n", end))
    assert list(event.channels) == log.names
    np.testing.assert_allclose(samples(event), SIGNAL, atol=1e-8)
    assert event.rates == (pytest.approx(dict.fromkeys(log.names, log.rate), rel=1e-3) if log.rate else {})
    assert event.units == (dict.fromkeys(log.names, log.unit) if log.unit else {})
    assert log.says in warnings


def test_inspect_gives_each_columns_role_and_why():
    lines = [[str(n), f"{n / 50}", f"{np.sin(n):.3f}", "ok", "ab"[n // 20]] for n in range(40)]
    columns = inspection(read(table([["Frame", "t", "x (g)", "note", "label"], *lines]))).columns
    assert [(column.number, column.name, column.unit, column.role) for column in columns] == [
        (1, "Frame", "", "counter"),
        (2, "t", "", "time"),
        (3, "x", "g", "channel"),
        (4, "note", "", "text"),
        (5, "label", "", "label"),
    ]
    assert len({column.reason for column in columns}) == 5


def test_sensors_that_are_named_or_shaped_like_counters_stay_channels():
    random = np.random.default_rng(0)
    columns = {
        "index": 500 + np.cumsum(random.choice([0, 0, 0, 1, -1], 99)),
        "frame": random.integers(-900, 900, 99),
        "count": random.integers(0, 2, 99),
        "steps": np.arange(99) // 7,
        "RR (ms)": random.integers(700, 900, 99),
        "min": random.integers(0, 9, 99),
        "s": random.integers(0, 9, 99),
    }
    event, _ = only_event(table([list(columns), *(list(map(str, row)) for row in zip(*columns.values(), strict=True))]))
    assert list(event.channels) == [name.removesuffix(" (ms)") for name in columns]


STEADY = np.arange(256)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("T", 30 - STEADY / 100),
        ("EDA (\N{MICRO SIGN}S)", 5 + STEADY / 100),
        ("time_to_failure", 99 - TIME),
        ("longitude", 1_400_000_000 + 3 * STEADY),
        ("wind_ms", STEADY * 7 % 11),
        ("Line 0", STEADY // 64 % 2),
        ("1.8V", SIGNAL[0]),
        ("acc/x", SIGNAL[0]),
        ("angle", STEADY),
    ],
    ids=range(9),
)
def test_a_channel_beside_a_true_clock_stays_one(name, values):
    lines = [[str(n), str(value), str(other)] for n, value, other in zip(STEADY, values, SIGNAL[1], strict=True)]
    event, warnings = only_event(table([["Device", "IMU", "wrist"], ["time_s", name, "x"], *lines]))
    assert (samples(event).tolist(), set(event.rates.values())) == ([values.tolist(), SIGNAL[1].tolist()], {1})
    assert ("goes up by one" in warnings) == (name == "angle")


@pytest.mark.parametrize("note", ['{"battery": 97}', "gain=2 range=4 mode=1"])
def test_a_column_of_named_values_does_not_replace_the_table(note):
    event, _ = only_event(table([[*HEADER, "note"], *([*row, note] for row in DATA)], "\t"))
    assert list(event.channels) == CHANNELS


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("Sample rate: 10 ms", 100),
        ("Sample interval: 1,000 us", 1000),
        ("Sampling rate: 60 samples/min", 1),
        ("Sample Rate: 2.5MSa/s", 2.5e6),
        ("Epoch Period (hh:mm:ss) 00:00:10", 0.1),
        ("data rate: 115200 baud", None),
        ("Rate: 5 mm/min", None),
        ("FS: 16 g", None),
    ],
)
def test_a_rate_in_a_title_is_read_with_its_unit(title, rate):
    event, _ = only_event(table([[title], CHANNELS, *(row[1:] for row in DATA)], "\t"))
    assert event.rates.get("left") == rate


@pytest.mark.parametrize(
    "times",
    [
        [f"2024-03-0{1 + n // 128} 10:0{1 - n // 128}:{n % 128 * 60 / 128:06.3f}" for n in range(256)],
        np.where(STEADY == 99, 0, 0.01 + TIME),
        (TIME + np.random.default_rng(0).normal(0, 0.0006, 256)).round(6),
        (500 + 1000 * STEADY / 256) % 1000,
    ],
    ids=["another day", "a lost stamp", "jitter", "one whole period"],
)
def test_faults_of_the_clock_move_no_row(times):
    np.testing.assert_allclose(samples(only_event(stamped(times))[0]), SIGNAL, atol=1e-8)


def test_the_options_and_the_dictionary_overrule_a_role():
    text = LOGS["a counter that skips"].text
    for options in (
        {"column_roles": {"1": "channel"}},
        {"known": DictionaryInfo({"Packet number": ("Packet number",)})},
    ):
        assert "Packet number" in only_event(text, **options)[0].channels
    event, _ = only_event(stamped(TIME, "when"), column_roles={"When": "time", "right": "ignored"})
    assert event.rates == {"left": 1000, "floor": 1000}
    with pytest.raises(InvalidInputError, match='"column_roles" names "wen"'):
        read(text, column_roles={"wen": "time"})


@given(st.permutations(range(8)), st.booleans())
def test_blocks_out_of_order_are_sorted(blocks, is_each_row_a_block):
    order = np.arange(256).reshape(8, -1)[list(blocks)].ravel()
    order = np.random.default_rng(blocks).permutation(256) if is_each_row_a_block else order
    text = table([HEADER, *(DATA[row] for row in order)])
    event, warnings = only_event(text)
    np.testing.assert_allclose(samples(event), SIGNAL, atol=1e-8)
    assert ("row_order" in warnings) == (np.diff(order) < 0).any()
    np.testing.assert_allclose(samples(only_event(text, row_order="file")[0]), SIGNAL[:, order], atol=1e-8)


def test_the_newest_row_may_come_first():
    for data in (table([HEADER, *DATA[::-1]]), npz(t=TIME[::-1], **dict(zip(CHANNELS, SIGNAL[:, ::-1], strict=True)))):
        event, warnings = only_event(data)
        np.testing.assert_allclose(samples(event), SIGNAL, atol=1e-8)
        assert (event.rates["left"], "newest first" in warnings) == (1000, True)


@pytest.mark.parametrize(
    "milliseconds",
    [np.arange(256) % 128, np.arange(256) % 128 + 0.5 * (np.arange(256) >= 128), (65_400 + np.arange(256)) % 2**16],
    ids=["starts again", "starts again between its ticks", "overflows"],
)
def test_a_clock_that_steps_back_moves_no_row(milliseconds):
    event, warnings = only_event(stamped(milliseconds, "time (ms)"))
    np.testing.assert_allclose(samples(event), SIGNAL, atol=1e-8)
    assert (event.rates["left"], "steps back" in warnings) == (1000, True)


def test_bursts_of_fast_sampling_are_not_packets():
    event, _ = only_event(stamped((TIME + np.arange(256) // 64).round(3)))
    assert event.rates["left"] == 1000


def test_fractions_may_be_milliseconds():
    text = stamped(np.arange(256) / 2)
    event, warnings = only_event(text)
    assert (event.rates["left"], "rather than milliseconds" in warnings) == (2, True)
    assert only_event(text, known=DictionaryInfo({"left": ("left",)}, {"left": 2000}))[0].rates["left"] == 2000
    assert only_event("Sample rate: 2 kHz\n" + text)[0].rates["left"] == 2000
    assert only_event(stamped(2.5 * np.arange(256)))[0].rates["left"] == 400


def test_a_doubtful_rate_does_not_count_against_a_dictionary():
    text = LOGS["a frequency in a title"].text
    assert only_event(text, known=DictionaryInfo({"left": ("left",)}, {"left": 50}))[0].rates == {}


@pytest.mark.parametrize("padding", ["", "0"])
@pytest.mark.parametrize("has_clocks", [False, True])
def test_a_slower_column_ends_early(has_clocks, padding):
    lines = [[f"{TIME[n]}", f"{SIGNAL[0, n]}", f"{n / 125}", f"{SIGNAL[1, n]}"] for n in range(256)]
    lines = [line if n < 32 else [*line[:2], padding, padding] for n, line in enumerate(lines)]
    cells = [["X[s]", "emg", "X[s]", "acc"], *lines]
    if not has_clocks:
        cells = [["emg", "acc"], ["1000.0 Hz", "125.0 Hz"], *(line[1::2] for line in lines)]
    event, _ = only_event(table(cells))
    assert event.rates == {"emg": 1000, "acc": 125}
    assert [values.tolist() for values in event.channels.values()] == [SIGNAL[0].tolist(), SIGNAL[1, :32].tolist()]


def with_gap(start, stop, cell=""):
    return table([HEADER, *([*row[:3], cell] if start <= n < stop else row for n, row in enumerate(DATA))])


def test_a_short_gap_is_interpolated_and_in_a_long_one_the_sensor_is_stuck():
    event, warnings = only_event(with_gap(50, 70, "NaN"))
    np.testing.assert_allclose(event.channels["floor"][49:71], np.linspace(*SIGNAL[2, [49, 70]], 22), atol=1e-8)
    assert 'column "floor" lacks 20 of 256 values, most from row 52 on' in warnings
    event, warnings = only_event(with_gap(50, 200))
    np.testing.assert_allclose(event.channels["floor"][49:200], SIGNAL[2, 49], atol=1e-8)
    assert "stuck" in warnings


@pytest.mark.parametrize("cell", ["", "ERR"])
def test_a_column_that_is_not_chosen_does_no_harm(cell):
    event, warnings = only_event(with_gap(50, 70, cell), channels=["left", "right"])
    assert (list(event.channels), "floor" in warnings) == (["left", "right"], False)


def test_a_second_table_is_left_out_aloud():
    event, warnings = only_event(table() + "\nTrajectories\n100\nFrame,X\n" + "1,5.5\n" * 30)
    assert (samples(event).shape, "a second table, from row 259" in warnings) == ((3, 256), True)


def test_halves_of_two_rows_do_not_become_one_number():
    with pytest.raises(InvalidInputError, match="is not a number"):
        read(table([HEADER, *DATA[:99]]) + "0.1,2\0\0\0\x005.5,1,2\n" + table(DATA[100:]))


@pytest.mark.parametrize(
    ("cells", "labels"),
    [(["1", "1.0", "2.00", "2"], ["1", "2"]), (["0.5", "0.500", "1.5", "1.5"], ["0.5", "1.5"])],
)
def test_labels_that_are_floats(cells, labels):
    events = read(table([["x", "label"], *([row[1], cells[n // 64]] for n, row in enumerate(DATA))])).events
    assert [event.label for event in events] == labels


def test_a_recorders_settings_are_no_recording():
    settings = "Device ID        : 00A1\n\nSample rate (Hz) : 16000\nGain             : Medium\n"
    reading = read(
        {f"{label}/{name}": data for label in "ab" for name, data in [("1.WAV", audio()), ("CONFIG.TXT", settings)]}
    )
    assert (len(reading.events), "CONFIG.TXT" in reading.warnings[0]) == (2, True)
    with pytest.raises(InvalidInputError, match=r"b/2\.txt"):
        read({"a/1.WAV": audio(), "b/2.txt": "just\nwords\n"})


ODDITIES = ["", "# paused", "{names}", "{empty}", "{gap}", "{text}", "{total}", "{wide}", "{quoted}", "{nan}"]


@given(
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", "."), ("   ", ".")]),
    st.sampled_from(["{s:.3f}", "2024-03-05T09:00:{s:06.3f}"]),
    st.lists(st.tuples(st.integers(420, 1399), st.sampled_from(ODDITIES)), max_size=3),
)
def test_reading_in_bulk_gives_what_reading_row_by_row_does(marks, stamp, oddities):
    separator, decimal = marks
    names, values = ["time", "x", "y", "label"], np.random.default_rng(0).normal(size=(1400, 2))
    lines = [[stamp.format(s=n / 100), *map(repr, row), "ab"[n // 350 % 2]] for n, row in enumerate(values.tolist())]
    for row, oddity in oddities:
        time, x, y, label = lines[row] if len(lines[row]) == 4 else lines[0]
        kinds = {"names": names, "empty": [""] * 4, "gap": [time, "NA", y, label], "text": [time, "ERR", y, label]}
        kinds |= {"total": ["Total", x, y, label], "wide": [time, x, y, label, "7"], "nan": ["nan"] * 3 + [label]}
        kinds |= {"quoted": [time, f'"{x}"', y, '"a b"']}
        lines[row] = kinds.get(oddity.strip("{}"), [oddity])
    text = table([names, *lines], separator).replace(".", decimal)

    def outcome(**constants):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in constants.items():
                patch.setattr(bulk, name, value)
            try:
                reading = read(text)
            except InvalidInputError as error:
                return str(error)
        return [
            (event.id, event.label, event.rates, samples(event).tolist()) for event in reading.events
        ], reading.warnings

    assert outcome(_PIECE_CHARACTERS=5000, _LEAST_CHARACTERS=1) == outcome(_LEAST_CHARACTERS=10**9)


def test_a_long_table_is_read_exactly_and_in_bulk(monkeypatch):
    values, blocks, plain_block = np.random.default_rng(0).normal(size=(3000, 2)), [], bulk.plain_block
    monkeypatch.setattr(bulk, "plain_block", lambda *given: blocks.append(plain_block(*given)) or blocks[-1])
    event, _ = only_event(table([list(map(repr, row)) for row in values.tolist()]))
    assert samples(event).T.tolist() == values.tolist()
    assert len(blocks[0].row_numbers) > 2500
