"""From an empty service to a live answer, with no files. The sounds and the movements are simulated."""

import numpy as np
from playwright.sync_api import expect

from tests.support.browser import visit
from tests.support.files import audio
from tests.support.servers import temporary_service

RATE = 16_000
SECONDS_APART = 0.9


def sound(kind, random):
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


def test_claps_are_told_from_whistles(browser, microphone):
    with temporary_service(api_key="s3cret") as service, visit(browser, service, expected_errors=["401"]) as console:
        page = console.page
        console.give_key("s3cret")
        console.sees("Start with some labelled events")
        console.look("start")
        console.tab("Record live")
        for number, kind in enumerate(["clap", "whistle"], 1):
            length = play(microphone, [kind] * 7, number)
            console.button(f"Record {kind}").click()
            expect(console.button(f"Stop recording {kind}")).to_be_enabled()
            page.wait_for_timeout(length)
            console.button(f"Stop recording {kind}").click()
            expect(page.get_by_role("group", name=f"Class {number}")).to_contain_text("examples recorded")
        console.look("record")

        kinds = ["whistle", "clap", "clap", "whistle"]
        play(microphone, kinds, 3)
        console.button("Train and listen").click()
        console.sees("2 classes · 1 channel")
        expect(console.rows("Detections")).to_contain_text(kinds[::-1])
        expect(page.locator(".verdict")).to_have_text("whistle")
        console.look("live")
        console.button("Stop listening").click()
        console.reload()
        expect(console.rows("Detections")).to_have_count(4)
        assert "s3cret" not in page.content()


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


def test_a_phone_tells_states_apart(browser, service, http, name):
    paces = {"walk": 6, "run": 19}
    with visit(browser, service, "#+/live") as console:
        page = console.page
        page.get_by_label("Record with").select_option("motion")
        page.get_by_label("Events").select_option("states")
        console.button("Record shake").click()
        console.sees("This device has no motion sensors")
        page.evaluate(f"window.resting = setInterval(() => ({MOVE})([window.pace ?? 1, 0.05]), 50)")
        for number, (label, pace) in enumerate(paces.items(), 1):
            page.get_by_role("group", name=f"Class {number}").get_by_role("textbox").fill(label)
            page.evaluate(f"window.pace = {pace}")
            console.button(f"Record {label}").click()
            expect(console.button(f"Stop recording {label}")).to_be_enabled()
            page.evaluate(MOVE, [pace, 20])
            console.button(f"Stop recording {label}").click()
            expect(page.get_by_role("group", name=f"Class {number}")).to_contain_text("s recorded")
        page.get_by_label("Name of the dictionary").fill(name)
        console.button("Train and listen").click()
        expect(page.locator(".verdict")).to_have_text("run")
        page.evaluate("window.pace = 6")
        expect(page.locator(".verdict")).to_have_text("walk")
    summary = http.get(f"/dictionaries/{name}").json()
    assert (summary["sample_rate"], summary["units"]["az"], summary["units"]["gz"]) == (50, "m/s^2", "deg/s")
