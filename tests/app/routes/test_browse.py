import io

import numpy as np
import pytest
import soundfile

from solver import Event
from tests.support.api import refusal, upload
from tests.support.data import CLASSES, as_npz, feature_events, knock_events, signal_events
from tests.support.files import audio
from tests.support.scenes import knocking


def test_the_map_puts_classes_apart_and_waveforms_keep_their_peaks(http, name):
    upload(http, name, feature_events(5))
    events = http.get(f"/dictionaries/{name}/events").json()["events"]
    positions = np.array([event["position"] for event in events])
    nearest = np.argsort(np.linalg.norm(positions[:, None] - positions, axis=2), axis=1)[:, 1]
    assert [events[index]["label"] for index in nearest] == CLASSES * 5
    assert http.get(f"/dictionaries/{name}/events/0").json()["spectrogram"] is None
    assert "ready features" in refusal(http.get(f"/dictionaries/{name}/events/0/sound"), 422)
    signals = signal_events(samples=5000)
    upload(http, name, signals)
    trace = http.get(f"/dictionaries/{name}/events/4", params={"points": 100}).json()["channels"]["left"]
    assert len(trace["y"]) <= 100
    assert (max(trace["y"]), min(trace["y"])) == (signals[4].channels["left"].max(), signals[4].channels["left"].min())


def test_an_event_is_drawn_and_heard_at_its_own_pitch(http, name):
    time = np.arange(4000) / 8000
    rising = 5 + 0.01 * np.sin(2 * np.pi * np.where(time < 0.25, 1000, 3000) * time)
    signals = [{"dead": 0 * time, "mic": rising}, {"dead": time, "mic": time}]
    upload(
        http, name, [Event(signals=own, sample_rate=8000, label=at) for at, own in enumerate(signals)], scaling="unit"
    )
    event = f"/dictionaries/{name}/events/0"
    drawn = http.get(event).json()["spectrogram"]
    levels = np.array(drawn["levels"])
    pitches = (levels.argmax(axis=1) + 1) / levels.shape[1] * drawn["highest"]
    assert (drawn["channel"], pitches[0], pitches[-1]) == ("mic", 1000, 3000)
    assert np.max(http.get(event, params={"channel": "dead"}).json()["spectrogram"]["levels"]) == 0
    assert 'no channel "x"' in refusal(http.get(event, params={"channel": "x"}), 422)

    heard, rate = soundfile.read(io.BytesIO(http.get(f"{event}/sound").content))
    assert (rate, heard[:, 0].any()) == (8000, False)
    np.testing.assert_allclose(heard[:, 1], 90 * (rising - 5), atol=1e-3)


def test_a_recording_is_heard_on_its_own_clock_with_its_pause(http):
    times = np.concatenate([np.arange(300), 500 + np.arange(300)]) / 100
    table = "time,x\n" + "".join(f"{time:.2f},{int(time == 6)}\n" for time in times)
    heard, _ = soundfile.read(io.BytesIO(http.post("/recordings/sound", content=table).content))
    seconds = http.post("/recordings/inspect", content=table).json()["seconds"]
    assert seconds == pytest.approx(8, abs=0.02)
    assert heard.argmax() / len(heard) * seconds == pytest.approx(6, abs=0.02)


def test_one_event_can_be_taken_from_many_as_a_batch_counts_them(http, name):
    upload(http, name, signal_events())
    files = [("file", ("cut.wav", audio()[:300])), ("file", ("set.npz", as_npz(signal_events(1, seed=1))))]

    def classify(index):
        return http.post("/classify/batch", data={"dictionary": name, "event_index": index}, files=files)

    assert [result["label"] for result in classify(2).json()["results"]] == ["buzz"]
    assert http.post("/classify", data={"dictionary": name, "event_index": 3}, files=files).json()["label"] == "whine"
    assert "truncated" in refusal(classify(0), 422)
    assert "the files hold 4" in refusal(classify(4), 422)


def test_the_spectrogram_of_a_long_recording_misses_no_short_burst(http):
    signal = np.random.default_rng(0).normal(0, 1e-4, 1_000_000)
    for start in range(23_456, len(signal), 50_000):
        signal[start : start + 300] += np.sin(np.arange(300))
    drawn = http.post("/recordings/inspect?preview=1200", content=audio(signal[None])).json()["spectrogram"]
    is_loud = np.max(drawn["levels"], axis=1) > 50
    assert np.count_nonzero(np.diff(is_loud.astype(int)) == 1) == 20


def test_an_event_names_the_recording_that_it_was_marked_in_whatever_its_file_is_called(http, name):
    upload(
        http,
        name,
        [Event(signals={"mic": one.channels["left"]}, label=one.label, sample_rate=1000) for one in knock_events()],
    )
    stereo, other = (audio(knocking(2, seed=seed)[0]) for seed in (1, 2))
    http.post(f"/dictionaries/{name}/events", data={"spans": '[[1, 1.5, "hum"]]'}, files={"file": ("a.wav", stereo)})
    *clips, marked = http.get(f"/dictionaries/{name}/events").json()["events"]
    same, different = (
        http.post("/recordings/inspect", data={"dictionary": name}, files={"file": ("b.wav", data)}).json()["recording"]
        for data in (stereo, other)
    )
    assert marked["origin"] == {"recording": same, "start": 1000, "stop": 1500}
    assert (different != same, {clip["origin"] for clip in clips}) == (True, {None})
