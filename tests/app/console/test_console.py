"""The console in a real headless Chromium. SCREENSHOTS names a folder to keep pictures in."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.api import upload
from tests.support.data import CLASSES, feature_events, signal_events, tone
from tests.support.files import archive, audio
from tests.support.servers import environment, temporary_service

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no Chromium on PATH")

MARKUP = "<b>it's<br><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield (launched := playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"]))
        launched.close()


@contextmanager
def visit(browser, service, expected_errors=(), **options):
    """Fails on any console error, dialog, or request to another origin."""
    trouble = []
    with browser.new_context(**options) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("dialog", lambda dialog: trouble.append("a dialog"))
        page.on("request", lambda request: request.url.startswith(service.url) or trouble.append(request.url))
        assert "script-src 'self';" in page.goto(service.url).headers["content-security-policy"]
        yield page
    assert [entry for entry in trouble if not any(code in entry for code in expected_errors)] == []


def drop(page, title, name, data):
    page.get_by_label(title).set_input_files({"name": name, "mimeType": "application/octet-stream", "buffer": data})


def picture(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


def tab(page, title):
    page.get_by_role("link", name=title, exact=True).click()


def test_from_an_empty_service_to_an_explanation(browser, tmp_path):
    random = np.random.default_rng(0)
    data_set = archive(
        {f"{MARKUP if c == 'buzz' else c}/{n}.wav": audio(tone(c, random)) for c in CLASSES for n in range(6)}
    )
    (tmp_path / "it's new.wav").write_bytes(audio(tone("buzz", random) * [[1], [0], [1]]))
    with temporary_service() as service, visit(browser, service) as page:
        expect(page.get_by_role("heading", name="Start with some labelled events")).to_be_visible()
        picture(page, "empty")
        drop(page, "Drop a data set", "tones.zip", data_set)
        expect(page.get_by_text("18 events · 3 classes · 3 channels")).to_be_visible()
        expect(page.get_by_text("about 100% right on held-out events (optimistic without groups)")).to_be_visible()
        expect(page.locator(".legendtext").first).to_have_text(MARKUP)
        expect(page.get_by_role("img", name="Waveforms").locator(".scatterlayer .trace")).to_have_count(3)
        picture(page, "events")

        tab(page, "Tune")
        page.get_by_role("button", name="Tune").click()
        expect(page.get_by_role("progressbar")).to_be_visible()
        expect(page.locator(".verdict")).to_have_text("100% right", timeout=240_000)
        expect(page.locator(".matrix .cell")).to_have_text(list("6···6···6"))
        expect(page.get_by_text("all together")).to_be_visible()
        picture(page, "tune")

        tab(page, "Classify")
        drop(page, "Drop a recording", "it's new.wav", (tmp_path / "it's new.wav").read_bytes())
        expect(page.locator(".verdict")).to_contain_text(MARKUP)
        expect(page.get_by_role("heading", name="Probability")).to_be_visible()
        expect(page.get_by_text('channel "#2" was left out: it is flat')).to_be_visible()
        expect(page.locator("button.link").first).to_contain_text(".wav")
        page.get_by_label("Model").select_option("ms-jsr+l")
        expect(page.get_by_role("heading", name="What each class leaves unexplained")).to_be_visible()
        expect(page.get_by_role("heading", name="Channels that decided")).to_be_visible()
        expect(page.locator(".legendtext")).to_have_text(["this event", "rebuilt from the class"])
        picture(page, "classify")
        page.get_by_label("#3", exact=True).press("Space")
        expect(page.locator("#snippet pre")).to_contain_text("omit")
        for language, runner in (("curl", ["bash", "-c"]), ("Python", [sys.executable, "-c"])):
            page.get_by_role("button", name=language).click()
            code = page.locator("#snippet pre").inner_text().replace("response.json()", "response.text")
            printed = subprocess.run([*runner, code], cwd=tmp_path, env=environment(), capture_output=True, check=True)
            assert json.loads(printed.stdout)["sensors_dropped"] == {"#2": "flat"}
        page.get_by_label("#1", exact=True).uncheck()
        expect(page.locator(".verdict")).to_have_text("no answer")

        page.get_by_label("True class").fill("rattle")
        page.get_by_role("button", name="Add to dictionary").click()
        expect(page.get_by_text("Version 3 · 19 events · 4 classes")).to_be_visible()
        tab(page, "Versions")
        page.get_by_role("button", name="Use version 1").press("Enter")
        expect(page.get_by_text("Version 1 · 18 events")).to_be_visible()

        tab(page, "Scan")
        drop(
            page,
            "Drop a long recording",
            "long.wav",
            audio(np.hstack([tone(c, random, 2000) for c in ("hum", "whine")])),
        )
        expect(page.locator(".shapelayer path")).not_to_have_count(0)
        expect(page.get_by_role("row").last).to_contain_text("4whine")
        picture(page, "scan")


def test_the_key_samples_and_errors_on_a_narrow_dark_screen(browser, tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d" / "a-whine.wav").write_bytes(audio(tone("whine", np.random.default_rng(1))))
    options = {"viewport": {"width": 375, "height": 700}, "color_scheme": "dark"}
    with (
        temporary_service(api_key="s3cret", samples=tmp_path) as service,
        visit(browser, service, ["401", "422"], **options) as page,
    ):
        service.http.headers["Authorization"] = "Bearer s3cret"
        upload(service.http, "d", signal_events(), features="spectrum")
        for key, text in (("wrong", "missing or wrong"), ("s3cret", "Drop a recording")):
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
            expect(page.get_by_text(text)).to_be_visible()
        drop(page, "Drop a recording", "cut.wav", audio()[:300])
        expect(page.get_by_role("alert")).to_contain_text("truncated")
        page.get_by_role("button", name="a whine").click()
        expect(page.locator(".verdict")).to_have_text("whine")
        expect(page.locator(".legendtext")).to_have_count(2)
        page.get_by_label("Model").select_option("ms-jsr+l")
        expect(page.locator(".legendtext")).to_have_text(["this event", "rebuilt from the class", "interference"])
        assert "s3cret" not in page.content()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        picture(page, "narrow")


def test_a_page_streams_with_its_key_in_the_first_message(browser):
    script = """([key, samples]) => new Promise((done) => {
      const [socket, heard] = [new WebSocket(`ws://${location.host}/stream`), []];
      const frames = [JSON.stringify({ dictionary: "d", api_key: key }), new Float32Array(samples), '{"end": true}'];
      socket.onopen = () => frames.forEach((frame) => socket.send(frame));
      socket.onmessage = ({ data }) => heard.push(JSON.parse(data));
      socket.onclose = () => done(heard.filter(({ type }) => type !== "now").map(({ label, code }) => label ?? code));
    })"""
    samples = tone("buzz", np.random.default_rng(0), 1000).T.ravel().tolist()
    with temporary_service(api_key="s3cret") as service, visit(browser, service, ["401"]) as page:
        service.http.headers["Authorization"] = "Bearer s3cret"
        upload(service.http, "d", signal_events(), features="spectrum")
        assert page.evaluate(script, ["s3cret", samples]) == ["buzz"]
        assert page.evaluate(script, ["wrong", samples]) == ["unauthorized"]


def test_the_map_puts_classes_apart_and_waveforms_keep_their_peaks(http, name):
    upload(http, name, feature_events(5))
    events = http.get(f"/dictionaries/{name}/events").json()["events"]
    positions = np.array([event["position"] for event in events])
    nearest = np.argsort(np.linalg.norm(positions[:, None] - positions, axis=2), axis=1)[:, 1]
    assert [events[index]["label"] for index in nearest] == CLASSES * 5
    signals = signal_events(samples=5000)
    upload(http, name, signals)
    trace = http.get(f"/dictionaries/{name}/events/4", params={"points": 100}).json()["channels"]["left"]
    assert len(trace["y"]) <= 100
    assert (max(trace["y"]), min(trace["y"])) == (signals[4].channels["left"].max(), signals[4].channels["left"].min())
