"""A detector through the service: uploads, exports, scans of one recording and of many, streams and the commands."""

import csv
import io
import json
import re
import subprocess
from collections import Counter

import numpy as np
import pytest
import soundfile

from sparsefuse import Client
from tests.support.api import refusal, result_of
from tests.support.cli import run
from tests.support.data import RATE
from tests.support.files import archive, audio, marked_files, read
from tests.support.scenes import chorus, event_f1, label_track
from tests.support.servers import COMMAND, environment
from tests.support.sockets import END, as_frames, events, exchange

ROWS, TRUTH = chorus(9)
OTHER = chorus(10)[0]
TRAINING = marked_files(map(chorus, range(3)))
QUICK = {"features": '{"kind": "fused", "views": ["spectrum"]}'}


def parts(files):
    return [("file", item) for item in files.items()]


@pytest.fixture(scope="module")
def summary(service):
    return service.http.put("/dictionaries/chorus", files=parts(TRAINING), data=QUICK).json()


@pytest.fixture
def scan(http, summary):
    def post(files=None, path="/scan", **fields):
        return http.post(path, files=parts(files or {"rec.wav": audio(ROWS)}), data={"dictionary": "chorus", **fields})

    return post


def test_the_upload_says_how_well_it_scans_and_does(summary, scan):
    expected, found = summary["expected_detection"], scan(scores="true").json()
    assert (expected["method"], found["method"], len(summary["classes"])) == ("detector", "detector", 2)
    assert min(expected["f1"], event_f1(found["events"], TRUTH)) > 0.95
    assert all(round(event["start"], 3) == event["start"] for event in found["events"])
    step, scores = found["scores"]["step"], found["scores"]["classes"]
    assert all(scores[label][int((start + end) / 2 / step)] > 50 for start, end, label in TRUTH)
    assert len(scores["hum"]) * step == pytest.approx(12)
    assert "sensitivity" in refusal(scan(sensitivity="2"), 422)


def test_an_export_makes_the_same_detector_also_as_a_job(http, name, summary, scan):
    export = http.get("/dictionaries/chorus/export").content
    copy = result_of(http, http.post(f"/dictionaries/{name}/upload", files={"file": export}))
    assert (copy["digest"], copy["expected_detection"]) == (summary["digest"], summary["expected_detection"])
    assert scan(dictionary=name).json()["events"] == scan().json()["events"]


def test_an_added_span_says_nothing_of_the_rest_but_an_empty_label_track_does(http, name, summary, scan):
    http.put(f"/dictionaries/{name}", files={"file": http.get("/dictionaries/chorus/export").content})
    path, (rows, truth) = f"/dictionaries/{name}/events", chorus(4, seconds=60)
    added = http.post(path, files=parts({"more.wav": audio(rows)}), data={"spans": json.dumps([truth[5]])}).json()
    assert (added["expected_detection"]["f1"] > 0.95, added["expected_detection"]["missed_marks"]) == (True, [])

    # A machine with the pitch of a hum, and an overtone.
    time = np.arange(8 * RATE)
    machine = chorus(5, seconds=8, labels=())[0] + np.sin(0.4 * time) * np.sin(0.8 * time) * (time % 700 < 200) * 2
    assert scan({"rec.wav": audio(machine)}, dictionary=name).json()["events"]
    quiet = http.post(path, files=parts({"machine.wav": audio(machine), "machine.txt": b""}))
    assert (quiet.status_code, quiet.json()["version"]) == (201, added["version"] + 1)
    assert scan({"rec.wav": audio(machine)}, dictionary=name).json()["events"] == []


def test_an_event_is_explained_by_the_sparse_model(scan):
    event = next(
        one for one in scan().json()["events"] if sum(abs(start - one["start"]) < 0.3 for start, *_ in TRUTH) == 1
    )
    fields = {"spans": json.dumps([event]), "event_index": "0", "explain": "true"}
    answer = scan(path="/classify", **fields).json()
    assert answer["label"] == answer["explanation"]["events"][0]["label"] == event["label"]


def test_an_evaluation_has_the_scans_own_precision_and_its_curve(http, summary):
    # A mark in four is missing, so that scans have false alarms where cut-out events have no error.
    files = marked_files([(ROWS, [mark for number, mark in enumerate(TRUTH) if number % 4])])
    started = http.post("/dictionaries/chorus/evaluate", files=parts(files), data={"compare": "false"})
    timeline = result_of(http, started)["timeline"]
    assert (timeline["precision"], timeline["recall"]) == (pytest.approx(0.75, abs=0.05), pytest.approx(1, abs=0.05))
    assert timeline["false_alarms_per_hour"] == pytest.approx(300 * timeline["false_alarms"])
    assert timeline["curve"][5]["classes"]["hum"].items() <= timeline["classes"]["hum"].items()
    page = http.get(f"{started.headers['Location']}/report").text
    assert "Scans against the sensitivity" in page
    assert f"precision {timeline['precision']:.1%}" in page


def test_a_batch_goes_past_a_bad_file_and_each_scan_is_as_if_alone(scan):
    files = {"bad.wav": audio(ROWS)[:-999], "a.wav": audio(ROWS), "a.txt": label_track(TRUTH).encode()}
    files["more.zip"] = archive({"b.flac": audio(OTHER / 4, format="FLAC", subtype="PCM_24")})
    files |= {f"c_{number}.wav": audio(ROWS[:1]) for number in (1, 2)}
    answer = scan(files, "/scan/batch").json()
    results = {result["file"]: result for result in answer["results"]}
    assert list(results) == ["bad.wav", "a.wav", "b.flac", "c_1.wav", "c_2.wav"]
    assert [name for name, result in results.items() if result["error"]] == ["bad.wav", "c_1.wav", "c_2.wav"]
    assert results["a.wav"] == scan().json() | {"file": "a.wav", "error": None}
    assert answer["warnings"] == ['left out files of labels: "a.txt"']
    rows = list(csv.DictReader(io.StringIO(scan(files, "/scan/batch", format="events_csv").text)))
    assert (rows[0]["file"], rows[0]["status"]) == ("bad.wav", "error")
    assert sum(row["file"] == "a.wav" for row in rows) == len(results["a.wav"]["events"])


def test_a_raven_table_reads_back_with_the_date_and_time(scan):
    files = {"site_20260501_053000.wav": audio(ROWS)}
    found, table = scan(files).json(), scan(files, format="raven").text
    spans = read({"rec.wav": audio(ROWS), "rec.Table.1.selections.txt": table}).recordings[0].spans
    assert [(span.start / RATE, span.label) for span in spans] == [
        (one["start"], one["label"]) for one in found["events"]
    ]
    first = next(csv.DictReader(io.StringIO(table), delimiter="\t"))
    assert (first["High Freq (Hz)"], found["datetime"]) == ("500.0", "2026-05-01T05:30:00.000")
    assert (
        first["Begin Date Time"] == found["events"][0]["datetime"] == f"2026-05-01T05:30:{spans[0].start / RATE:06.3f}"
    )


def test_long_sound_is_scanned_in_blocks_as_if_it_were_whole(service, summary, scan, tmp_path):
    """Its 8.6 million samples are more than are held at once, and its bytes more than a body in memory."""
    rate, repeats = 8000, 30
    rows, truth = chorus(9, rate=rate)
    path = tmp_path / "night.wav"
    soundfile.write(path, np.tile(rows.T, (repeats, 1)) / 8, rate, "PCM_16")
    whole = scan({"rec.wav": path.read_bytes()}, spans="[[0, 1, null]]").json()["events"]
    assert event_f1(whole[-len(truth) :], [(start + 348, end + 348, label) for start, end, label in truth]) > 0.9

    with path.open("r+b") as file:  # as after a power cut
        file.seek(40)
        file.write((6000).to_bytes(4, "little"))
    path.with_suffix(".txt").write_text(label_track(truth))
    with Client(service.url) as client:
        found = client.scan("chorus", [path, path.with_suffix(".txt")])
    assert (found.to_dict()["events"], found.timeline[-1].end) == (whole, 360)
    assert any("power cut" in warning for warning in found.warnings)
    assert any("left out files of labels" in warning for warning in found.warnings)


def test_a_stream_announces_starts_only_when_asked_and_resumes_amid_events(service, summary):
    opening = {"dictionary": "chorus", "sample_rate": RATE}
    plain, _ = exchange(service, opening, [*as_frames(ROWS, 777), END])
    assert {message["type"] for message in plain} == {"now", "event"}
    assert (plain[0]["method"], plain[0]["delay"] < 1) == ("detector", True)
    assert event_f1(events(plain), TRUTH) > 0.95

    told, _ = exchange(service, opening | {"announce": True}, [*as_frames(ROWS, 50), END])
    assert events(told) == events(plain)
    order = [(message["type"], message["start"], message["label"]) for message in told]
    assert all(
        order.index(("start", one["start"], one["label"])) < order.index(("event", one["start"], one["label"]))
        for one in events(told)
    )

    at = next(at for at, message in enumerate(told) if len(message.get("resume", {}).get("ongoing", ())) == 2)
    resume = told[at]["resume"]
    rest, _ = exchange(service, opening | {"resume": resume}, [*as_frames(ROWS[:, resume["sample"] :], 999), END])
    assert events(told[:at]) + events(rest) == events(plain)
    for ongoing in ([0, 9, 9, 0.9], [0, 5, 10**9, 0.9], [7, 1, 2, 0.9]):
        refused, _ = exchange(service, opening | {"resume": resume | {"ongoing": [ongoing]}}, [END])
        assert "does not fit the detector" in json.dumps(refused)


def test_listen_announces(service, summary):
    command = [*COMMAND, "listen", "chorus", "--announce", "--json"]
    done = subprocess.run(
        command, input=audio(ROWS), env=environment(url=service.url), capture_output=True, timeout=120, check=True
    )
    lines = list(map(json.loads, done.stdout.splitlines()))
    assert (lines[0]["type"], 2 * len(events(lines))) == ("start", len(lines))


def test_a_season_goes_into_one_table_past_a_bad_file_and_resumes(service, summary, scan, tmp_path):
    folder, output = tmp_path / "season", tmp_path / "events.csv"
    (folder / "june").mkdir(parents=True)
    (folder / "20260501_053000.wav").write_bytes(audio(ROWS))
    (folder / "broken.wav").write_bytes(audio(OTHER)[:-999])
    (folder / "june/=b.wav").write_bytes(audio(OTHER))
    (folder / "labels.csv").write_text("file,start,end,label\nbroken.wav,1,2,hum\n")

    def scanned(*more):
        return run("scan", "chorus", folder, "--output", *more, url=service.url)

    first = scanned(output)
    assert (first.returncode, "broken.wav" in first.stderr, "of 2 recordings" in first.stdout) == (1, True, True)
    written = output.read_bytes()
    rows = list(csv.DictReader(io.StringIO(written.decode())))
    assert [float(row["start"]) for row in rows if row["datetime"]] == [one["start"] for one in scan().json()["events"]]

    output.write_bytes(written + b"season/broken.wav,0.5,0.")  # as if it had been killed there
    (folder / "broken.wav").write_bytes(audio(OTHER))
    second = scanned(output)
    assert second.returncode == 0
    assert re.search("of 1 recording .* 2 had been scanned", second.stdout)
    assert output.read_bytes().startswith(written)
    files = [row["file"] for row in csv.DictReader(io.StringIO(output.read_text()))]
    assert files.count("season/broken.wav") == files.count("season/june/=b.wav") > 0

    # A recording is replaced by one of the same size, and scanned alone. The others' rows stay.
    (folder / "20260501_053000.wav").write_bytes(audio(OTHER))
    assert run("scan", "chorus", folder / "20260501_053000.wav", "--output", output, url=service.url).returncode == 0
    files = Counter(row["file"] for row in csv.DictReader(io.StringIO(output.read_text())))
    assert list(files.values()) == [files["season/broken.wav"]] * 3

    output.write_bytes(edited := output.read_bytes().replace(b"hum", b"HUM", 1))
    assert ("has been changed" in scanned(output).stderr, output.read_bytes()) == (True, edited)
    assert "is a folder" in scanned(tmp_path).stderr
    changed = scanned(output, "--sensitivity", "0.9")
    assert (changed.returncode, "--force" in changed.stderr) == (2, True)
    assert scanned(tmp_path / "raven", "--format", "raven").returncode == 0
    table = (tmp_path / "raven/june/=b.Table.1.selections.txt").read_bytes()
    assert table == scan({"b.wav": audio(OTHER)}, format="raven").content


def test_a_few_files_are_sensors_only_if_each_lacks_channels(service, summary, tmp_path):
    def scanned(*rows):
        paths = [tmp_path / f"{letter}.wav" for letter, _ in zip("abc", rows, strict=False)]
        for path, own in zip(paths, rows, strict=True):
            path.write_bytes(audio(own))
        return run("scan", "chorus", *paths, "--json", url=service.url)

    joined = scanned(ROWS[:1], ROWS[1:2], ROWS[2:])
    assert "--files events" in joined.stderr
    apart = scanned(ROWS[:1], OTHER)
    assert [result["file"].rpartition("/")[2] for result in json.loads(apart.stdout)["results"]] == ["b.wav"]
