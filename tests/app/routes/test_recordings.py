import csv
import json

import numpy as np
import pytest

from tests.support.api import ask, refusal, upload
from tests.support.cli import run
from tests.support.data import CHANNELS, CLASSES, RATE, mapped, signal_events, tone
from tests.support.files import FORMATS, SIGNAL, archive, audio, rows, table


@pytest.fixture(scope="module")
def send(service):
    upload(service.http, "recorded", signal_events(6))

    def post(files, path="/classify", **fields):
        parts = [("file", item) for item in (files if isinstance(files, dict) else {"wrong.ext": files}).items()]
        return service.http.post(path, files=parts, data={"dictionary": "recorded", **fields})

    return post


@pytest.fixture(scope="module")
def expected(send, service):
    signals = dict(zip(CHANNELS, SIGNAL.tolist(), strict=True))
    return service.http.post("/classify", json={"dictionary": "recorded", "signals": signals}).json()["residuals"]


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_gives_the_same_answer(send, expected, kind):
    data, precision = FORMATS[kind]
    answer = send(data).json()
    assert answer["label"] == "buzz"
    assert answer["residuals"] == pytest.approx(expected, abs=1e-6 + 30 * precision)


def test_channels_match_by_name_then_by_position(send, expected):
    data = rows()[1:]
    shuffled = [[" FLOOR ", "spare", "Left (g)", "R ight"], *([row[3], row[1], row[1], row[2]] for row in data)]
    per_sensor = {f"run7_{name}.wav": audio(SIGNAL[m]) for m, name in reversed(list(enumerate(CHANNELS)))}
    foreign = table([["time", "a", "b", "c"], *data])
    for response, warning in [
        (send(table(shuffled)), '"spare"'),
        (send(per_sensor), ""),
        (send(audio()), "by position"),
        (send(table([row[1:] for row in rows()])), "no sample rate"),
        (send(foreign, channels=json.dumps(dict(zip("abc", CHANNELS, strict=True)))), ""),
    ]:
        assert response.json()["residuals"] == pytest.approx(expected, abs=1e-5)
        assert warning in " ".join(response.json()["warnings"])
    assert send({"floor.wav": audio(SIGNAL[2])}).json()["sensors_used"] == ["floor"]
    assert 'unknown sensor "a"' in refusal(send(foreign), 422)
    assert "2 channels and the dictionary has 3" in refusal(send(audio(SIGNAL[:2])), 422)
    assert "very short" in send(audio(SIGNAL[:, :50])).json()["warnings"][1]


@pytest.mark.parametrize("rate", [997, 2500, 44_100])
def test_another_rate_is_resampled(send, rate):
    answer = send(audio(tone("whine", np.random.default_rng(0), round(256 * rate / RATE), rate), rate)).json()
    assert answer["label"] == "whine"
    assert f"resampled from {rate} Hz to the dictionary's 1000 Hz" in answer["warnings"]


def test_unequal_lengths_and_a_rate_per_sensor(http, name):
    random, files = np.random.default_rng(0), {}
    for number, label in enumerate(CLASSES * 4):
        samples = 2 * random.integers(200, 400)
        files[f"{label}/{number}/mic.wav"] = audio(tone(label, random, 2 * samples, 2000)[0], 2000)
        files[f"{label}/{number}/geophone.wav"] = audio(tone(label, random, samples)[1])
    summary = http.put(f"/dictionaries/{name}", files={"file": archive(files)}).json()
    assert summary["sample_rate"] == {"geophone": 1000, "mic": 2000}
    results = http.post("/classify/batch", data={"dictionary": name}, files={"file": archive(files)}).json()["results"]
    assert [result["label"] for result in results] == sorted(CLASSES * 4)


def test_the_papers_preset_finds_the_event_wherever_it_is(http, name):
    def buried(event, start):
        quiet = np.random.default_rng(start).normal(0, 0.01, 6000)
        return mapped(event, lambda x: quiet + np.pad(x * np.hanning(len(x)), (start, 6000 - len(x) - start)))

    training = [buried(event, 150 * index) for index, event in enumerate(signal_events(6, 600))]
    summary = upload(http, name, training, features="paper-transient")
    assert (summary["atoms"], summary["segment_lengths"]["left"], summary["feature_lengths"]["left"]) == (18, 1000, 50)
    upload(http, name, training, features={"kind": "spectrum", "segment_length": 200, "segments": 3})
    for event, start in zip(signal_events(1, 600, seed=3), (0, 3333, 5400), strict=True):
        assert ask(http, name, buried(event, start)).json()["label"] == event.label


def test_a_scan_gives_a_timeline(send):
    random = np.random.default_rng(0)
    recording = audio(np.hstack([tone(label, random, 3000) for label in CLASSES]))
    timeline = send(recording, "/scan").json()["timeline"]
    long = [stretch for stretch in timeline if stretch["windows"] > 3]
    assert [stretch["label"] for stretch in long] == CLASSES
    assert [stretch["start"] for stretch in long] == pytest.approx([0, 3, 6], abs=0.26)
    assert [stretch["end"] for stretch in timeline] == [stretch["start"] for stretch in timeline[1:]] + [9]


def test_a_label_cannot_become_a_formula(http, send, name):
    upload(http, name, [event.replace(label=f"={event.label};@x") for event in signal_events()])
    text = send(audio(), "/scan", dictionary=name, format="csv").text
    assert list(csv.reader(text.splitlines()))[1] == ["0.0", "0.256", "'=buzz;'@x", "ok"]


def test_inspect(http):
    found = http.post("/recordings/inspect", files={"file": table()}).json()
    assert (found["channels"], found["samples"], found["sample_rate"]) == (CHANNELS, 256, 1000)


def test_one_bad_file_stops_the_upload_and_archive_paths_stay_text(http, name, tmp_path):
    files = {"../a/1.wav": audio(), f"{tmp_path}/2.wav": audio(), "b/3.wav": audio()[:500]}
    assert "b/3.wav" in refusal(http.put(f"/dictionaries/{name}", files={"file": archive(files)}), 422)
    refusal(http.get(f"/dictionaries/{name}"), 404)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_from_a_folder_to_an_answer_on_the_command_line(service, name, tmp_path):
    lines = ["file,label"]
    for number, event in enumerate(signal_events()):
        path = tmp_path / "set" / event.label / f"größe {number}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(audio(np.array(list(event.channels.values()))))
        lines.append(f"{path.relative_to(tmp_path)},{event.label.upper()}")
    (tmp_path / "list.csv").write_text("\n".join(lines), encoding="utf-8")

    def answer(*arguments):
        result = run(*arguments, "--json", url=service.url)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    assert sorted(answer("upload", name, tmp_path / "list.csv")["classes"]) == ["BUZZ", "HUM", "WHINE"]
    assert answer("upload", name, tmp_path / "set")["class_counts"] == dict.fromkeys(CLASSES, 4)
    for count in (5, 6):
        assert answer("upload", name, path, "--add", "--label", "hum")["class_counts"]["hum"] == count
    results = answer("classify", name, tmp_path / "set" / "b*" / "*.wav")["results"]
    assert (results[0]["id"], results[0]["label"]) == ("buzz/größe 1.wav", "buzz")
    assert answer("inspect", path, "--channels", "a,b,c")["channels"] == list("abc")
    assert run("scan", name, tmp_path / "set/buzz/größe 1.wav", "--csv", url=service.url).stdout.endswith("buzz,ok\n")
