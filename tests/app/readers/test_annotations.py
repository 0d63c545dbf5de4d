"""The files of labelling tools, laid out as their specifications and exports have them. All mark the same stretches."""

import json
import struct

import numpy as np
import pytest

from solver import InvalidInputError
from tests.support.files import audio, read, table

MARKS = [(0.1, 0.3, "dog"), (0.5, 0.9, 'a "bird"')]
SOUND = audio(np.arange(1000)[None] / 1000, subtype="DOUBLE")
WANTED = [("dog", 0.1, 200), ('a "bird"', 0.5, 400)]


def marked(files, **options):
    """Each event's label, the second at which it starts, and its samples."""
    events = read(files, **options).events
    return [(event.label, event.channels["#1"][0], len(event.channels["#1"])) for event in events]


def text_grid(tiers, short=False):
    lines = [("File type", '"ooTextFile"'), ("Object class", '"TextGrid"'), ("xmin", 0), ("xmax", 1)]
    lines += [(None, "<exists>" if short else "tiers? <exists>"), ("size", len(tiers))]
    for number, (name, marks) in enumerate(tiers.items(), 1):
        lines += [] if short else [(None, f"item [{number}]:")]
        lines += [("class", '"IntervalTier"'), ("name", f'"{name}"'), ("xmin", 0), ("xmax", 1)]
        lines += [("intervals: size", len(marks) + 1)]
        for at, (start, end, label) in enumerate([(0, 0.1, ""), *marks], 1):
            lines += [] if short else [(None, f"intervals [{at}]:")]
            lines += [("xmin", start), ("xmax", end), ("text", '"{}"'.format(label.replace('"', '""')))]
    keyed = (
        f"{value}" if key is None or (short and at > 1) else f"{key} = {value} "
        for at, (key, value) in enumerate(lines)
    )
    return "\n".join(keyed) + "\n"


def elan(origin=0):
    times = [round(1000 * time) - origin for mark in MARKS for time in mark[:2]]
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{at}" TIME_VALUE="{time}"/>' for at, time in enumerate(times))
    annotations = "".join(
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a{at}" TIME_SLOT_REF1="t{2 * at}" '
        f'TIME_SLOT_REF2="t{2 * at + 1}"><ANNOTATION_VALUE>{label}</ANNOTATION_VALUE>'
        "</ALIGNABLE_ANNOTATION></ANNOTATION>"
        for at, (*_, label) in enumerate(MARKS)
    )
    medium = f'<MEDIA_DESCRIPTOR MEDIA_URL="file:///rec.wav" MIME_TYPE="audio/x-wav" TIME_ORIGIN="{origin}"/>'
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT><HEADER>{medium}</HEADER>'
        f'<TIME_ORDER>{slots}</TIME_ORDER><TIER TIER_ID="default"/><TIER TIER_ID="who">{annotations}</TIER>'
        "</ANNOTATION_DOCUMENT>"
    )


def rows_of(header, pattern, separator="\t"):
    lines = [pattern.format(start=start, end=end, label=label) for start, end, label in MARKS]
    return table([line.split("|") for line in filter(None, [header, *lines])], separator)


def regions():
    return [{"start": start, "end": end, "labels": [label]} for start, end, label in MARKS]


def task(address, **annotation):
    return {
        "data": {"audio": address},
        "annotations": [{"result": [{"value": one} for one in regions()], **annotation}],
    }


BORIS = "Observation id|Observation date|Media file name|FPS|Subject|Behavior|Behavior type|Start (s)|Stop (s)|Comment"
FILES = {
    "Praat": {"rec.TextGrid": text_grid({"who": MARKS, "notes": []})},
    "Praat, short": {"rec.TextGrid": text_grid({"who": MARKS}, short=True)},
    "Praat, UTF-16": {"rec.TextGrid": text_grid({"wér": MARKS}).replace("\n", "\r\n").encode("utf-16")},
    "ELAN": {"rec.eaf": elan()},
    "ELAN with an origin": {"rec.eaf": elan(origin=100)},
    "BORIS": {"all.tsv": rows_of(BORIS, "one|2024-03-01 09:00|C:/films/rec.mp4|25|Rex|{label}|STATE|{start}|{end}|")},
    "BirdNET": {
        "rec.BirdNET.results.csv": rows_of(
            "Start (s)|End (s)|Scientific name|Common name|Confidence|File",
            "{start}|{end}|Canis|{label}|0.9|/card/rec.wav",
            ",",
        )
    },
    "DCASE with scenes": {"meta.txt": rows_of("", "audio/street/rec.wav|street|{start}|{end}|{label}|mix|a")},
    "DCASE": {"fold1.txt": rows_of("", "rec.wav|{start}|{end}|{label}") + "absent.wav\n"},
    "DCASE, quoted": {"a.csv": "Fold 1\n" + rows_of("", '"rec.wav"|"{start:e}"|"{end}"|{label}', ",")},
    "DESED": {"strong.tsv": rows_of("filename|onset|offset|event_label", "rec.wav|{start}|{end}|{label}")},
    "a manifest with ids": {
        "train.csv": rows_of("annotation_id|file|start|end|class", "7|rec.wav|{start}|{end}|{label}")
    },
}


@pytest.mark.parametrize("tool", FILES)
def test_each_tool_gives_the_same_events(tool):
    assert marked({"rec.wav": SOUND, **FILES[tool]}) == WANTED


@pytest.mark.parametrize("tool", FILES)
def test_alone_none_is_taken_for_a_recording(tool):
    with pytest.raises(InvalidInputError, match=r"holds labels|not among the files"):
        read(FILES[tool])


def test_one_of_several_tiers_is_asked_for():
    files = {"rec.wav": SOUND, "rec.TextGrid": text_grid({"phones": [(0.1, 0.2, "d")], "words": MARKS})}
    with pytest.raises(InvalidInputError, match='"phones", "words" may hold the labels'):
        read(files)
    assert marked(files, label_column="words") == WANTED


def test_a_text_grid_that_is_cut_short_is_refused():
    with pytest.raises(InvalidInputError, match="truncated"):
        read({"rec.wav": SOUND, "rec.TextGrid": text_grid({"who": MARKS})[:-60]})


def test_a_row_without_an_event_says_that_nothing_happens():
    files = {"rec.wav": SOUND, "calm.wav": SOUND, "strong.tsv": FILES["DESED"]["strong.tsv"] + "calm.wav\t\t\t\n"}
    assert marked(files) == WANTED
    assert marked(files, background_label="quiet")[-1] == ("quiet", 0, 1000)


def label_studio_csv(*rows):
    header = ["annotation_id", "annotator", "audio", "created_at", "id", "label", "was_cancelled"]
    cells = [
        ["1", "ann@example.org", f"/data/upload/1/0a1b2c3d-{name}", "2024-03-01T09:00:00.5Z", "1", found, cancelled]
        for name, marks, cancelled in rows
        for found in ['"{}"'.format(json.dumps(marks).replace('"', '""'))]
    ]
    return table([header, *cells])


def test_label_studios_csv_names_its_recording_after_its_annotator():
    dog, bird = regions()
    export = label_studio_csv(("dog.wav", [dog], "False"), ("bird.wav", [bird], "False"), ("dog.wav", [bird], "True"))
    assert marked({"dog.wav": SOUND, "export.csv": export}) == WANTED[:1]
    assert marked({"dog.wav": SOUND, "bird.wav": SOUND, "export.csv": export}) == WANTED


def test_label_studio_renames_its_uploads_and_skipped_tasks_are_left_out():
    tasks = [task("/data/upload/3/5c1d9e7a-site_1.wav"), task("/data/upload/b_Qx7bT2k.wav")]
    tasks += [task("/data/upload/c.wav", was_cancelled=True)]
    files = {"site (1).wav": SOUND, "b.wav": SOUND, "c.wav": SOUND, "export.json": json.dumps(tasks)}
    assert marked(files) == WANTED * 2
    assert "skipped" in " ".join(read(files).warnings)


def with_regions(wav, marks=MARKS):
    def chunk(name, content):
        return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)

    points, notes = struct.pack("<I", len(marks)), b"adtl"
    for number, (start, end, label) in enumerate(marks, 1):
        first, length = round(1000 * start), round(1000 * (end - start))
        points += struct.pack("<II4sIII", number, first, b"data", 0, 0, first)
        notes += chunk(b"labl", struct.pack("<I", number) + label.encode() + b"\0")
        notes += chunk(b"ltxt", struct.pack("<II4s8x", number, length, b"rgn "))
    return chunk(b"RIFF", wav[8:] + chunk(b"cue ", points) + chunk(b"LIST", notes))


def test_regions_within_a_wav_file_are_its_marks_unless_a_class_folder_labels_it():
    assert marked(with_regions(SOUND)) == WANTED
    assert marked(with_regions(SOUND), split="none") == [(None, 0, 1000)]
    in_folders = {"cat/1.wav": with_regions(SOUND), "cow/1.wav": SOUND}
    assert marked(in_folders) == [("cat", 0, 1000), ("cow", 0, 1000)]
    assert "left out the regions" in " ".join(read(in_folders).warnings)


@pytest.mark.parametrize(
    "regions", [MARKS[:1], [(0.1, 0.3, "Marker 01"), (0.5, 0.9, "Region 2")], [*MARKS, (7, 8, "cut off")]]
)
def test_an_editors_leftover_regions_are_no_marks(regions):
    assert marked(with_regions(SOUND, regions)) == [(None, 0, 1000)]


@pytest.mark.parametrize(
    "text",
    [
        "0.1\t0.3\tdog\t0.71\n",
        "0.1,0.3,2,dog\n",
        "rec.wav\t0.1\t0.3\t0.71\tdog\n",
        "onset_ms,duration_s,label\n100,0.2,dog\n",
        "start (s),end (ms),label\n0.1,300,dog\n",
    ],
)
def test_a_further_number_is_no_part_of_a_label_and_each_edge_has_its_own_unit(text):
    assert marked({"rec.wav": SOUND, "rec.txt": text}) == WANTED[:1]


def test_a_quoted_label_keeps_its_comma_beside_a_further_column():
    assert marked({"rec.wav": SOUND, "rec.csv": '0.1,0.3,"dog, 2",0.7\n'}) == [("dog, 2", 0.1, 200)]


@pytest.mark.parametrize("start", ["", "NaN", "#DIV/0!", "about 0.1"])
def test_a_broken_start_in_a_list_is_not_taken_for_a_scene(start):
    text = f"rec.wav,0.1,0.2,0.7,dog\nrec.wav,{start},0.3,0.7,dog\n"
    with pytest.raises(InvalidInputError, match=r"row 2: .* is not a file, two times and a label"):
        read({"rec.wav": SOUND, "list.csv": text})


def test_labels_that_name_another_recording_are_taken_with_a_warning():
    files = {"rec.wav": SOUND, "list.tsv": "other.wav\t0.1\t0.3\tdog\n"}
    assert 'the labels of "other.wav"' in " ".join(read(files).warnings)
