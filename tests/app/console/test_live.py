"""From an empty service to a live answer, with no files. The sounds and the movements are simulated."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.signal import lfilter

from solver import Event
from tests.support.api import upload
from tests.support.browser import OFFLINE, visit
from tests.support.files import audio
from tests.support.links import SlowLink
from tests.support.servers import temporary_service, wait_for

RATE = 16_000
# That of Chromium's simulated microphone.
FULL_RATE = 44_100
SECONDS_APART = 0.9


def sound(kind, random):
    if kind == "traffic":
        return 2 * np.hanning(RATE // 4) * lfilter([0.03], [1, -0.97], random.normal(size=RATE // 4))
    if kind == "clap":
        return random.normal(size=RATE // 8) * np.exp(-np.arange(RATE // 8) / random.uniform(200, 350)) / 4
    time = np.arange(round(RATE * random.uniform(0.25, 0.35))) / RATE
    return 0.3 * np.hanning(len(time)) * np.sin(2 * np.pi * random.uniform(1500, 1900) * (time + time**2 / 4))


def play(microphone, kinds, seed):
    """Returns its length in milliseconds. A second and a half of faint hiss comes first."""
    random = np.random.default_rng(seed)
    signal = random.normal(0, 0.001, round(RATE * (2 + SECONDS_APART * len(kinds))) + 60 * RATE)
    for turn, kind in enumerate(kinds):
        own, start = sound(kind, random), round(RATE * (1.5 + SECONDS_APART * turn))
        signal[start : start + len(own)] += own
    microphone.write_bytes(audio(signal[None], RATE, subtype="PCM_16"))
    return 1000 * (2 + SECONDS_APART * len(kinds))


# It notes every track of the microphone that is opened.
NOTE_TRACKS = """() => {
  const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
  window.tracks = [];
  navigator.mediaDevices.getUserMedia = async (wanted) => {
    const stream = await open(wanted);
    tracks.push(...stream.getTracks());
    return stream;
  };
}"""


def record(console, label, milliseconds):
    console.button(f"Record {label}").click()
    expect(console.button(f"Stop recording {label}")).to_be_enabled()
    console.page.wait_for_timeout(milliseconds)


def test_claps_are_told_from_whistles_and_traffic_through_every_mishap(browser, microphone):
    with (
        temporary_service(api_key="s3cret") as service,
        SlowLink(service.port, 1000) as link,
        visit(browser, link, expected_errors=["401", *OFFLINE]) as console,
    ):
        page = console.page
        console.give_key("s3cret")
        console.sees("Start with some labelled events")
        console.look("start")
        console.tab("Record live")
        clap, whistle, background = (page.get_by_role("group", name=f"Class {number}") for number in (1, 2, 3))

        record(console, "clap", play(microphone, ["clap"] * 6, 1))
        link.cut()
        console.button("Stop recording clap").click()
        console.sees("The take is kept")
        link.is_down = False
        console.reload()
        expect(clap).to_contain_text("6 examples recorded")

        record(console, "whistle", play(microphone, ["whistle"] * 6, 2))
        console.tab("Upload files")
        console.tab("Record live")
        expect(whistle).to_contain_text("6 examples recorded")

        console.sees("Also record 20 seconds of the background")
        record(console, "background", 1000 + play(microphone, ["traffic"] * 4, 3))
        console.look("record")
        console.reload()
        expect(background).to_contain_text("s recorded")

        kinds = ["whistle", "traffic", "clap", "traffic", "clap", "whistle"]
        play(microphone, kinds, 4)
        console.button("Train and listen").click()
        console.sees("3 classes · 1 channel")
        expect(console.rows("Detections")).to_have_count(1)
        link.answers.clear()
        expect(page.locator(".verdict")).to_have_text("Reconnecting…")
        link.cut()
        page.wait_for_timeout(1200)
        link.is_down = False
        expect(console.rows("Detections").locator(".tag")).to_have_text(["whistle", "clap", "clap", "whistle"])
        expect(page.locator(".verdict")).to_have_text("whistle")
        console.look("live")
        console.button("Stop listening").click()
        console.reload()
        expect(console.rows("Detections")).to_have_count(4)
        assert "s3cret" not in page.content()


def motor(seconds, hisses, random, rate=FULL_RATE):
    spectrum = np.fft.rfft(random.normal(size=round(seconds * rate)))
    hiss = np.fft.irfft(spectrum * (np.abs(np.fft.rfftfreq(round(seconds * rate), 1 / rate) - 13_000) < 2000))
    hum = 0.2 * np.sin(2 * np.pi * (300 * np.arange(len(hiss)) / rate + random.random()))
    return hum + 0.0002 * random.normal(size=len(hiss)) + random.uniform(0.05, 0.2) * hisses * hiss


def test_the_microphone_has_the_dictionarys_rate_and_is_never_left_on(browser, microphone, service, http, name):
    random, labels = np.random.default_rng(0), ["fine", "leak"] * 4
    events = [
        Event(signals={"mic": motor(0.25, own == "leak", random)}, sample_rate=FULL_RATE, label=own) for own in labels
    ]
    upload(http, name, events, features="spectrum")
    microphone.write_bytes(audio(motor(30, True, random)[None], FULL_RATE, subtype="PCM_16"))
    with SlowLink(service.port, 1000) as link, visit(browser, link, f"#{name}/live", OFFLINE) as console:
        page, listen = console.page, console.button("Listen", exact=True)
        expect(listen).to_be_visible()
        page.evaluate(NOTE_TRACKS)
        link.cut()
        listen.click()
        expect(page.get_by_role("alert")).to_contain_text("The service does not answer")
        assert page.evaluate("tracks.map((track) => track.readyState)") == ["ended"]
        link.is_down = False
        console.button("Try again").click()
        expect(page.locator(".verdict")).to_have_text("leak")

        page.evaluate("tracks.at(-1).stop()")
        expect(page.locator(".verdict")).to_have_text("No signal")
        console.button("Stop listening").click()

        link.cut()
        listen.click()
        expect(page.locator(".verdict")).to_have_text("Reconnecting…")
        console.look("reconnecting")
        console.button("Stop listening").click()
        page.wait_for_function("() => tracks.every((track) => track.readyState === 'ended')")


# Readings at uneven times, as a phone gives them, and a hundred times as fast.
MOVE = """async ([pace, seconds]) => {
  for (const end = (window.clock ??= 0) + 1000 * seconds; clock < end; clock += 12 + 10 * Math.random()) {
    const swing = (phase) => 3 * Math.sin(pace * clock / 1000 + phase) + 0.2 * Math.random();
    const event = new DeviceMotionEvent("devicemotion", {
      accelerationIncludingGravity: { x: swing(0), y: swing(1), z: 9.8 + swing(2) },
      rotationRate: { alpha: 20 * swing(3), beta: 20 * swing(4), gamma: 20 * swing(5) },
    });
    dispatchEvent(Object.defineProperty(event, "timeStamp", { value: clock }));
    if (clock % 1000 < 20) await new Promise((done) => setTimeout(done, 10));
  }
}"""


AT_REST = """async (z) => {
  const { SENSORS } = await import("./console/pages/live/sensors.js");
  const rotationRate = { alpha: 5, beta: 0, gamma: 0 };
  const reading = { accelerationIncludingGravity: { x: z / 10, y: 0, z }, rotationRate };
  setInterval(() => dispatchEvent(new DeviceMotionEvent("devicemotion", reading)), 15);
  return new Promise((done) => SENSORS.motion.open((rows) => done([...rows.slice(0, 6)]), {}));
}"""


@pytest.mark.parametrize(("system", "face_up"), [("Linux; Android 14", 10), ("iPhone; CPU iPhone OS 18_0", -10)])
def test_every_phone_gives_its_acceleration_the_same_sign(browser, service, system, face_up):
    with visit(browser, service, "#+/live", user_agent=f"Mozilla/5.0 ({system})") as console:
        assert console.page.evaluate(AT_REST, face_up) == [1, 0, 10, 5, 0, 0]


def test_a_phone_tells_states_apart_and_no_take_is_learned_twice(browser, service, http, name):
    paces = {"walk": 6, "run": 19}
    with SlowLink(service.port, 1000) as link, visit(browser, link, "#+/live", OFFLINE) as console:
        page = console.page
        page.get_by_label("Record with").select_option("motion")
        page.get_by_label("Events").select_option("states")
        console.button("Record shake").click()
        console.sees("This device has no motion sensors")
        page.evaluate(f"window.resting = setInterval(() => ({MOVE})([window.pace ?? 1, 0.05]), 50)")

        def move(number, label, seconds):
            page.evaluate(f"window.pace = {paces[label]}")
            record(console, label, 0)
            page.evaluate(MOVE, [paces[label], seconds])
            console.button(f"Stop recording {label}").click()
            expect(page.get_by_role("group", name=f"Class {number}")).to_contain_text("s recorded")

        for number, label in enumerate(paces, 1):
            page.get_by_role("group", name=f"Class {number}").get_by_role("textbox").fill(label)
            move(number, label, 20)
        page.get_by_label("Name of the dictionary").fill(name)
        console.button("Train and listen").click()
        expect(page.locator(".verdict")).to_have_text("run")
        page.evaluate("window.pace = 6")
        expect(page.locator(".verdict")).to_have_text("walk")

        move(1, "run", 8)
        page.route("**/events", lambda route: (link.answers.clear(), route.continue_()), times=1)
        with page.expect_request("**/events"):
            console.button("Train and listen").click()
        wait_for(lambda: page.wait_for_timeout(30) or http.get(f"/dictionaries/{name}").json()["version"] == 2)
        link.cut()
        console.sees("may or may not have been saved")
        link.is_down = False
        move(2, "walk", 8)
        console.button("Train and listen").click()
        console.sees("Version 3 · 4 events")
    summary = http.get(f"/dictionaries/{name}").json()
    assert (summary["sample_rate"], summary["units"]["az"], summary["units"]["gz"]) == (50, "m/s^2", "deg/s")
