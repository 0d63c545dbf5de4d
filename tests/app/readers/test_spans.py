"""Long recordings with labels, in every form that people bring, give the same events."""

import json
from collections import Counter

import numpy as np
import pytest

from app.readers.file import DictionaryInfo
from solver import InvalidInputError
from tests.support.data import CLASSES, RATE, knock, npz
from tests.support.files import archive, audio, read, table
from tests.support.scenes import humming, knocking, label_track, labelled_table, somewhere

ROWS, TRUTH = humming(["hum", "buzz", None, "hum"], seconds=0.25)
WAV = audio(ROWS)


def raven(truth=TRUTH):
    header = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tHigh Freq (Hz)\tSound\n"
    lines = (
        f"{number}\t{view} 1\t1\t{start}\t{end}\t20.0\t400.0\t{label}\n"
        for number, (start, end, label) in enumerate(truth, 1)
        for view in ("Waveform", "Spectrogram")
    )
    return header + "".join(lines)


def regions(kind="labels", shift=0):
    return [{"start": start + shift, "end": end + shift, kind: [label]} for start, end, label in TRUTH]


def label_studio(target, values):
    cancelled = {"was_cancelled": True, "result": []}
    annotations = [{"result": [{"value": value} for value in values]}, cancelled]
    return json.dumps([{"id": 1, "annotations": annotations, "data": {"audio": target}}])


def listed(header, line):
    return header + "\n" + "".join(line.format(start=start, end=end, label=label) + "\n" for start, end, label in TRUTH)


SHIFTED = table([["time", "a", "b", "c"], *([f"{8 + n / RATE:.3f}", *map(str, row)] for n, row in enumerate(ROWS.T))])
IN_SAMPLES = "".join(f"rec.wav;{start * RATE:.0f};{end * RATE:.0f};{label}\n" for start, end, label in TRUTH)
FORMS = {
    "label column": {"rec.csv": labelled_table(ROWS, TRUTH)},
    "audacity": {"rec.wav": WAV, "rec.txt": label_track(TRUTH)},
    "audacity, in another folder": {"audio/rec.wav": WAV, "labels/rec_labels.txt": label_track(TRUTH)},
    "audacity, by its default name": {"rec.wav": WAV, "Labels 1.txt": label_track(TRUTH).encode("utf-16")},
    "audacity, with frequencies": {
        "rec.wav": WAV,
        "rec.txt": label_track(TRUTH).replace("\n", "\r\n\\\t20.0\t90.0\r\n"),
    },
    "audacity, with decimal commas": {"rec.wav": WAV, "rec.txt": label_track(TRUTH).replace(".", ",")},
    "raven": {"rec.wav": WAV, "rec.Table.1.selections.txt": raven()},
    "start and end": {"rec.wav": WAV, "rec.csv": listed("onset,offset,class", "0:00:0{start:.2f},{end},{label}")},
    "end and start": {"rec.wav": WAV, "rec.csv": listed("end,start,label", "{end},{start},{label}")},
    "audacity, through a spreadsheet": {"rec.wav": WAV, "rec.csv": listed("", "{start:.3E},{end:.3E},{label}")},
    "manifest": {"rec.wav": WAV, "list.csv": listed("file,start,end,label", "rec.wav,{start},{end},{label}")},
    "manifest of durations": {
        "rec.wav": WAV,
        "list.csv": listed("file,start,duration,label", "rec.wav,{start},0.25,{label}"),
    },
    "manifest in samples": {"rec.wav": WAV, "list.csv": "file;start_sample;end_sample;label\n" + IN_SAMPLES},
    "label studio": {"rec.wav": WAV, "all.json": label_studio("/data/upload/3/0a1b2c3d-rec.wav", regions())},
    "label studio, short": {"rec.wav": WAV, "all.json": json.dumps([{"audio": "x/rec.wav", "label": regions()}])},
    "label studio, CSV": {
        "rec.wav": WAV,
        "all.csv": 'annotation_id,audio,id,label\n1,x/rec.wav,1,"{}"\n'.format(
            json.dumps(regions()).replace('"', '""')
        ),
    },
    "label studio, time series": {
        "rec.csv": SHIFTED,
        "all.json": label_studio("/data/local-files/?d=a/rec.csv", regions("timeserieslabels", shift=8)),
    },
}


def counts(reading):
    return dict(Counter(event.label for event in reading.events))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_spans(form):
    events = read(FORMS[form]).events
    assert [event.label for event in events] == ["hum", "buzz", "hum"]
    assert {(event.is_span, event.group.rpartition("/")[2][:4]) for event in events} == {(True, "rec.")}
    for event, (start, end, _) in zip(events, TRUTH, strict=True):
        np.testing.assert_allclose(
            list(event.channels.values()), ROWS[:, int(start * RATE) : int(end * RATE)], atol=1e-5
        )
    assert counts(read(archive(FORMS[form]), background_label="quiet")) == {"hum": 2, "buzz": 1, "quiet": 1}
    assert counts(read(FORMS[form], ignore_labels=["buzz"], background_label="quiet")) == {"hum": 2, "quiet": 1}
    (whole,) = read(FORMS[form], split="none").events
    assert [len(signal) for signal in whole.channels.values()] == [1000] * 3


@pytest.mark.parametrize(
    "text", [label_track(TRUTH), label_track([(0, 1, 7), (2, 3, 4)]), raven(), label_studio("a.wav", [])]
)
def test_an_annotation_file_is_never_a_recording(text):
    with pytest.raises(InvalidInputError, match="holds labels, not samples"):
        read(text)


def test_a_table_of_samples_is_never_an_annotation_file():
    lines = [[f"{n / 100:.6f}", f"{5 + np.sin(n):.6f}", str(n % 7)] for n in range(200)]
    reading = read({"a/rec.wav": WAV, "a/rec.txt": table(lines, "\t")}, files="events")
    assert [len(event.channels) for event in reading.events] == [3, 2]


def test_tracks_in_class_folders_may_leave_the_label_to_the_folder():
    files = {
        f"{label}/rec.{suffix}": data for label in "ab" for suffix, data in [("wav", WAV), ("txt", "0.1\t0.2\t\n")]
    }
    assert counts(read(files)) == {"a": 1, "b": 1}


@pytest.mark.parametrize(
    ("track", "cause"),
    [
        ("0\t0.5\ta\n0.9\t0.6\tb\n", 'rec.txt": line 2: the label ends at 0.6'),
        ("0\t500\ta\n", "lies outside its recording, which has 1 s"),
        ("0\t0.5\ta\n" * 9 + "0.5\tsoon\tb\n", "line 10"),
    ],
)
def test_a_bad_label_is_named(track, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read({"rec.wav": WAV, "rec.txt": track})


def test_what_is_left_out_is_said():
    files = {"rec.wav": WAV, "rec.txt": label_track([*TRUTH, (0.5, 0.5, "click")]), "other.wav": WAV}
    reading = read(files)
    assert len(reading.events) == 3
    assert all(words in " ".join(reading.warnings) for words in ("a point", "line 4", '"other.wav"'))


def with_column(name, values):
    lines = [[*(f"{value:.4f}" for value in row), str(label)] for row, label in zip(ROWS.T, values, strict=True)]
    return table([["x", "y", "z", name], *lines] if name else lines)


@pytest.mark.parametrize("name", ["label", "Class", "activityID", "activity_id", "gesture"])
def test_a_label_column_is_no_channel_even_where_it_never_changes(name):
    (event,) = read({"walk/1.csv": with_column(name, [3] * 1000)}).events
    assert list(event.channels) == ["x", "y", "z"]


@pytest.mark.parametrize(("name", "choice"), [("", "4"), ("phase", "phase"), ("phase", 4)])
def test_a_column_that_looks_like_labels_is_pointed_out(name, choice):
    text = with_column(name, np.repeat(["0", "1.0", "2", "1", "0"], 200))
    assert '"label_column"' in " ".join(read(text).warnings)
    reading = read(text, label_column=choice, ignore_labels=0)
    assert (counts(reading), len(reading.events[0].channels)) == ({"1": 2, "2": 1}, 3)


@pytest.mark.parametrize(
    ("choice", "cause"), [("pase", 'the table has "x"'), (9, "the table has"), ("x", "row to row")]
)
def test_a_wrong_label_column_is_refused(choice, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(with_column("phase", [1] * 1000), label_column=choice)


def test_a_marker_in_single_rows_cuts_nothing():
    (event,) = read(with_column("label", ["tap" if n % 100 == 0 else "" for n in range(1000)])).events
    assert len(event.channels["x"]) == 1000


def test_a_second_column_of_labels_is_no_channel():
    lines = [[f"{np.sin(n):.3f}", "ab"[n // 50 % 2], str(n // 50 % 2), str(1 + n // 100)] for n in range(200)]
    reading = read(table([["x", "activity", "number", "user"], *lines]))
    assert list(reading.events[0].channels) == ["x", "user"]
    assert 'column "user" looks like labels' in " ".join(reading.warnings)


@pytest.mark.parametrize(("name", "options"), [("activityID", {}), ("label", {}), ("cue", {"label_column": "cue"})])
def test_labels_among_variables(name, options):
    data = npz(x=ROWS[0], y=ROWS[1], **{name: np.repeat([1.0, 2, 1, 2], 250)})
    reading = read(data, **options)
    assert (counts(reading), list(reading.events[0].channels)) == ({"1": 2, "2": 2}, ["x", "y"])
    assert ("looks like labels" in " ".join(read(data).warnings)) == bool(options)


def test_a_track_goes_to_its_own_recording_only():
    files = {"take1.wav": WAV, "take1.txt": label_track(TRUTH), "take2.wav": WAV, "take2.txt": ""}
    assert counts(read(files, background_label="quiet")) == {"hum": 2, "buzz": 1, "quiet": 2}
    with pytest.raises(InvalidInputError, match="take1-c"):
        read(files | {"take1-c.txt": label_track(TRUTH)})


def test_a_slip_in_one_row_makes_no_class():
    reading = read(with_column("label", ["a"] * 500 + ["A"] + ["b"] * 499))
    assert (counts(reading), '"row 502"' in " ".join(reading.warnings)) == ({"a": 1, "b": 1}, True)


def test_each_subject_of_one_table_is_a_group():
    lines = [[f"s{n // 40}", "ab"[n // 20 % 2], f"{np.sin(n):.3f}"] for n in range(80)]
    events = read(table([["subject", "activity", "x"], *lines])).events
    assert [(event.group, event.label) for event in events] == [("s0", "a"), ("s0", "b"), ("s1", "a"), ("s1", "b")]


def test_a_slower_sensor_and_semicolons_that_end_rows():
    lines = [
        ["7", "ab"[n // 50], str(10**12 + n * 5 * 10**7), "NaN" if n % 9 else "90", f"{np.sin(n):.3f};"]
        for n in range(100)
    ]
    reading = read(table(lines), label_column=2)
    assert (counts(reading), set(reading.events[0].rates.values())) == ({"a": 1, "b": 1}, {20})
    assert "only every 9 rows" in " ".join(reading.warnings)


def test_a_pause_in_the_stamps_moves_the_labels_after_it():
    seconds = np.arange(200) / 100 + 60 * (np.arange(200) >= 100)
    text = table([["time", "x"], *([f"{second:.2f}", f"{row}.5"] for row, second in enumerate(seconds))])
    events = read({"rec.csv": text, "rec.txt": label_track([(0.2, 0.4, "a"), (61.5, 61.7, "b")])}).events
    assert [(event.channels["x"][0], len(event.channels["x"])) for event in events] == [(20.5, 20), (150.5, 20)]


def gestures(count, clock=False):
    lines = [[*[f"{n / 50:.2f}"] * clock, f"{np.sin(n):.3f}", f"{np.cos(n):.3f}"] for n in range(20 * count)]
    return table([[*["time"] * clock, "aX", "aY"]]) + "\n".join(
        table(lines[n : n + 20]) for n in range(0, len(lines), 20)
    )


def test_gestures_between_blank_lines_are_events_named_by_their_files():
    files = {"data/punch.csv": gestures(13), "data/flex.csv": gestures(4)}
    assert counts(read(files)) == {"punch": 13, "flex": 4}
    assert counts(read(files, split="none")) == {"data": 2}
    assert len(read(gestures(13, clock=True)).events) == 1
    assert len(read(gestures(2), split="blank_lines").events) == 2


def test_names_label_files_only_where_they_can_mean_nothing_else():
    files = {f"cough/{name}.wav": WAV for name in ("wave.0a", "wave.1b", "idle_01", "idle_02")}
    assert counts(read(files)) == {"wave": 2, "idle": 2}
    assert counts(read(files, known=DictionaryInfo(classes=["sneeze", "wave"]))) == {"cough": 4}
    assert counts(read({f"cough/take{n}.wav": WAV for n in range(3)})) == {"cough": 3}


def test_ten_knocks_are_ten_events():
    rows, truth = knocking(10, labels=CLASSES[:1])
    events = read({"hum/all.wav": audio(rows)}, split="bursts").events
    assert [event.label for event in events] == ["hum"] * 10
    assert [np.abs(event.channels["#1"]).max() for event in events] == [
        np.abs(rows[0, int(start * RATE) : int(end * RATE)]).max() for start, end, _ in truth
    ]
    with pytest.raises(InvalidInputError, match="no burst stands out"):
        read(audio(humming(["hum"])[0]), split="bursts")


@pytest.mark.parametrize(("knocks", "pieces"), [(0, 12), (3, 15)])
def test_a_take_of_the_background_gives_its_bursts_and_even_pieces_as_long_as_the_events(knocks, pieces):
    background = somewhere(
        {3300 * turn + 1700: knock("whine", np.random.default_rng(turn)) for turn in range(knocks)}, 12_000
    )
    files = {"street/all.wav": audio(background), "hum/all.wav": audio(knocking(5, labels=["hum"])[0])}
    events = read(files, split="bursts", background_label="street").events
    street = [event.channels["#1"] for event in events if event.label == "street"]
    assert (len(street), len(events)) == (pieces, pieces + 5)
    assert {len(signal) for signal in street} == {len(events[-1].channels["#1"])}
    assert sum(np.abs(signal).max() > 0.3 for signal in street) >= knocks
