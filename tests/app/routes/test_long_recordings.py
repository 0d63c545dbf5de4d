import csv

import pytest

from app.demo import write_scenes
from tests.support.api import refusal, result_of
from tests.support.cli import run
from tests.support.files import audio, read
from tests.support.scenes import assert_found, humming, label_track, labelled_table

ROWS, TRUTH = humming(["whine", "hum", None, "buzz"], seconds=1.5, seed=5)


@pytest.fixture(scope="module")
def send(service):
    rows, truth = humming(["hum", "buzz", None, "whine"] * 6, seconds=0.5)
    fields = {"label_column": "activity", "background_label": "0"}
    fields["features"] = '{"kind": "fused", "views": ["spectrum"], "segment_length": 128}'
    summary = service.http.put(
        "/dictionaries/long", files={"file": labelled_table(rows, truth, "0")}, data=fields
    ).json()
    assert summary["class_counts"] == {"hum": 6, "buzz": 6, "0": 6, "whine": 6}
    assert (summary["mode"], summary["background_label"]) == ("states", "0")

    def post(path, files=None, **fields):
        parts = [("file", item) for item in (files or {"rec.wav": audio(ROWS)}).items()]
        return service.http.post(path, files=parts, data=fields | ({} if "long" in path else {"dictionary": "long"}))

    return post


def test_a_labelled_table_in_and_events_out(send):
    found = send("/scan", {"rec.csv": labelled_table(ROWS, TRUTH)}).json()
    assert_found(found["events"], TRUTH, slack=0.1)
    assert [(one["label"], one["status"]) for one in found["timeline"]][2] == (None, "background")
    assert send("/classify", {"rec.csv": labelled_table(ROWS[:, :1400], [(0, 1, "a")])}).json()["label"] == "whine"


def test_events_come_as_csv_and_as_a_label_track_that_reads_back(send):
    events = send("/scan").json()["events"]
    lines = list(csv.DictReader(send("/scan", format="events_csv").text.splitlines()))
    assert [float(line["probability"]) for line in lines] == [event["probability"] for event in events]
    spans = read({"rec.wav": audio(ROWS), "rec.txt": send("/scan", format="audacity").text}).recordings[0].spans
    assert_found(events, [(span.start / 1000, span.stop / 1000, span.label) for span in spans], slack=1e-3)


@pytest.mark.slow
def test_a_scan_as_a_job_keeps_the_recordings_clock(send, http):
    late = labelled_table(ROWS, TRUTH).replace("\n5.", "\n65.")
    result = result_of(http, send("/dictionaries/long/scan", {"rec.csv": late}))
    assert result["timeline"] == send("/scan", {"rec.csv": late}).json()["timeline"]
    assert result["events"][-1]["end"] == pytest.approx(66)
    assert "2 channels" in refusal(send("/dictionaries/long/scan", {"rec.wav": audio(ROWS[:2])}), 422)


@pytest.mark.slow
def test_evaluate_scans_labelled_recordings(send, service, tmp_path):
    (tmp_path / "rec.wav").write_bytes(audio(ROWS))
    (tmp_path / "rec.txt").write_text(label_track(TRUTH[:2]))
    result = run("evaluate", "long", tmp_path, "--no-compare", url=service.url)
    assert "100.0% of 2 events" in result.stdout
    assert "event F1 80.0%, precision 66.7%, recall 100.0%, 1 false alarm (600.0 an hour), 7" in result.stdout


def test_an_export_keeps_spans_and_the_background(send, http, name):
    original = http.get("/dictionaries/long").json()
    copy = http.put(f"/dictionaries/{name}", files={"file": http.get("/dictionaries/long/export").content}).json()
    assert [copy[key] for key in ("digest", "atoms", "mode")] == [original[key] for key in ("digest", "atoms", "mode")]


def test_the_demos_long_sample_has_quiet_gaps(http, name, tmp_path):
    for scene in write_scenes(tmp_path):
        classes = http.put(f"/dictionaries/{name}", files={"file": scene.training.read_bytes()}).json()["classes"]
        (sample,) = scene.sample.parent.glob("long*")
        timeline = http.post("/scan", data={"dictionary": name}, files={"file": sample.read_bytes()}).json()["timeline"]
        assert [stretch["label"] for stretch in timeline[1::2]] == classes * 2
        assert {stretch["status"] for stretch in timeline[::2]} == {"background"}
