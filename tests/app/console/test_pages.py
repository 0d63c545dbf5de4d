"""Classifying and evaluating in the console, its keys, and its messages."""

import ast
import csv
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from solver.problem.models import MODELS
from tests.support.api import upload
from tests.support.browser import MARKUP, NARROW, visit
from tests.support.data import CLASSES, as_npz, disturbed, feature_events, interference, npz, signal_events, tone
from tests.support.files import archive, audio
from tests.support.scenes import knock_clips, knocking
from tests.support.servers import ROOT, environment, temporary_service
from tests.support.wearables import AXES, gestures

RANDOM = np.random.default_rng(3)


def bar_lengths(card):
    return [bar.bounding_box()["width"] for bar in card.locator(".track div").all()]


def test_an_answer_is_explained_and_survives_a_reload(browser, service, http, name, tmp_path):
    upload(http, name, [event.replace(label=MARKUP) if event.label == "buzz" else event for event in signal_events(6)])
    (tmp_path / "it's new.wav").write_bytes(audio(tone("buzz", RANDOM) * [[1], [0], [1]]))
    with visit(browser, service, f"#{name}/Classify") as console:
        page, answer = console.page, console.card("The answer")
        page.get_by_label("Drop recordings").set_input_files(tmp_path / "it's new.wav")
        expect(answer.locator(".verdict")).to_have_text(MARKUP)
        console.sees('Channel "right" was left out: it is flat.')
        expect(console.card("Your recording").get_by_role("img")).to_have_count(1)
        expect(console.card("The training events most like it").get_by_role("img")).to_have_count(3)
        console.look("classify")

        expect(page.locator("#snippet pre")).to_be_hidden()
        page.get_by_text("What you just did, from code").click()
        for language, runner in (("Python", [sys.executable, "-c"]), ("curl", ["bash", "-c"])):
            console.button(language).click()
            code = page.locator("#snippet pre").inner_text()
            printed = subprocess.run([*runner, code], cwd=tmp_path, env=environment(), capture_output=True, check=True)
            parse = json.loads if language == "curl" else ast.literal_eval
            assert parse(printed.stdout.decode())["results"][0]["sensors_dropped"] == {"right": "flat"}
            assert len(code.splitlines()) <= 5

        console.reload()
        expect(answer.locator(".verdict")).to_have_text(MARKUP)
        page.get_by_text("with another model").click()
        page.get_by_label("Model").select_option("ms-jsr+l")
        console.sees("A longer bar is a better fit")
        expect(answer.locator(".bars .tag").first).to_have_text(MARKUP)
        assert bar_lengths(answer) == sorted(bar_lengths(answer), reverse=True)
        for channel in ("left", "floor"):
            page.get_by_label(channel, exact=True).uncheck()
        expect(answer.locator(".verdict")).to_have_text("no answer")

        console.drop("Drop recordings", {"strange.wav": audio(tone("buzz", RANDOM, rate=330))})
        expect(answer.locator(".verdict")).to_have_text("unknown")
        expect(page.locator(".bars .tag")).to_have_count(0)
        page.get_by_label("True class").select_option("New class…")
        page.keyboard.type("rattle\n")
        console.button("Add to the dictionary").click()
        console.sees("Version 2 · 19 events · 4 classes")


def test_many_files_are_classified_at_once_and_a_test_set_gets_its_report(browser, service, http, name):
    upload(http, name, signal_events(6))
    with visit(browser, service, f"#{name}/classify") as console:
        page = console.page
        files = {f"{label}.wav": audio(tone(label, RANDOM)) for label in CLASSES}
        console.drop(
            "Drop recordings", {"cut.wav": audio()[:300], **files, "set.npz": as_npz(signal_events(1, seed=2))}
        )
        expect(console.rows("Answers").locator("td:nth-child(2)")).to_contain_text(
            ["buzz", "truncated", "hum", *CLASSES, "whine"]
        )
        for row, label in ((6, "whine"), (4, "buzz")):
            console.rows("Answers").nth(row).get_by_role("button").click()
            expect(page.locator(".verdict")).to_have_text(label)
        console.look("batch")
        rows = tone("buzz", RANDOM)
        parts = {"a.npz": npz(left=rows[0], right=rows[1], fs=1000), "b.npz": npz(floor=rows[2], fs=1000)}
        console.drop("Drop recordings", parts)
        console.button("Treat them as the sensors of one event").click()
        expect(console.rows("Answers")).to_have_count(0)
        expect(page.locator(".verdict")).to_have_text("buzz")

        console.tab("Evaluate")
        test_set = {f"{label}/{number}.wav": audio(tone(label, RANDOM)) for label in CLASSES for number in range(3)}
        console.drop("Drop a test set", {"test.zip": archive(test_set | {"hum/9.wav": files["buzz.wav"]})})
        expect(page.get_by_role("progressbar")).to_be_visible()
        console.reload()
        expect(page.locator(".verdict")).to_have_text("90% correct")
        expect(console.card("1 misclassified event")).to_contain_text("hum/9.wav")
        with page.context.expect_page() as report:
            page.get_by_role("link", name="Open the report").click()
        expect(report.value.get_by_role("heading", name=name)).to_be_visible()
        report.value.close()
        page.get_by_label("Time limit").select_option("30")
        console.button("Tune").click()
        expect(page.get_by_text("The first became version 2")).to_be_visible(timeout=240_000)
        console.sees("Version 2 · 18 events")
        console.look("evaluate")

        console.tab("Events")
        console.button("Add events").click()
        page.get_by_label("Their class").select_option("whine")
        console.drop("Drop more events", {"more.wav": audio(tone("whine", RANDOM))})
        console.sees("Version 3 · 19 events · 3 classes")


def test_a_list_of_answers_marks_failed_channels_sorts_across_pages_and_is_saved(browser, service, http, name):
    upload(http, name, signal_events(), features="spectrum")
    files = {f"{number}.wav": audio(tone("hum", RANDOM)) for number in range(11)}
    files |= {"=ü.wav": audio(tone("hum", RANDOM)), "z.wav": audio(tone("buzz", RANDOM) * [[1], [0], [1]])}
    with visit(browser, service, f"#{name}/classify") as console:
        console.drop("Drop recordings", files)
        console.sees("1 with failed channels")
        console.button("Next").click()
        console.button("Failed channels").click()
        expect(console.rows("Answers").first).to_contain_text(re.compile(r"z\.wavbuzz.*right \(flat\)"))
        console.look("answers")
        with console.page.expect_download() as saved:
            console.button("Save as CSV").click()
        first, *others = csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines())
        assert (first["recording"], first["label"], first["failed_channels"]) == ("z.wav", "buzz", "right (flat)")
        assert {row["recording"] for row in others} == {*(f"{number}.wav" for number in range(11)), "'=ü.wav"}


def test_names_in_other_scripts_and_long_ones_stay_apart(browser, service, http):
    labels = {label: f"bearing fault of the outer race, {label}, at full load" for label in CLASSES}
    events = [event.replace(label=labels[event.label]) for event in signal_events()]
    with visit(browser, service, "#+") as console:
        console.drop("Drop a data set", {"Шаги 脚步.npz": as_npz(events)})
        expect(console.page.get_by_role("heading", level=1)).to_have_text("Shagi-Jiao-Bu")
        headings = console.page.get_by_role("table", name="Confusion matrix").locator("th")
        expect(headings).to_contain_text(sorted(CLASSES) * 2)
        assert not any(one.evaluate("node => node.scrollWidth > node.clientWidth") for one in headings.all())
        console.look("long-names")
        console.tab("Events")
        expect(console.rows("Events").first.get_by_role("option")).to_contain_text(sorted(CLASSES))
        console.look("long-names-events")
    http.delete("/dictionaries/Shagi-Jiao-Bu")


def test_on_a_phone_the_page_starts_high_and_a_drag_beside_a_stretch_marks_another(browser, service, http, name):
    upload(http, name, knock_clips(), features="spectrum")
    with visit(browser, service, f"#{name}/classify", viewport=NARROW, has_touch=True, is_mobile=True) as console:
        page, stretches = console.page, console.rows("Stretches")
        assert page.locator(".card").first.bounding_box()["y"] < 200
        console.tab("Build")
        console.tab("Label")
        console.drop("Drop a long recording", {"a.wav": audio(knocking(6)[0])})
        timeline, device = page.locator("[data-ready=true]"), page.context.new_cdp_session(page)

        def drag(start, end):
            timeline.scroll_into_view_if_needed()
            box = timeline.bounding_box()
            for kind, x in (("touchStart", start), *(("touchMove", x) for x in np.linspace(start, end, 6)[1:])):
                point = {"x": box["x"] + x, "y": box["y"] + 100, "radiusX": 12, "radiusY": 12}
                device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
                page.wait_for_timeout(40)
            device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

        drag(40, 100)
        expect(stretches).to_have_count(1)
        first = stretches.first.get_by_role("button").inner_text()
        drag(99, 160)
        expect(stretches.get_by_role("button")).to_have_text([first, re.compile("to")])
        timeline.tap(position={"x": 70, "y": 100})
        expect(page.locator("[part~=region-handle]")).to_have_count(2)
        drag(43, 10)
        expect(stretches.first).not_to_contain_text(first)
        expect(stretches).to_have_count(2)
        console.button("Menu").click()
        page.get_by_role("link", name="New dictionary").click()
        expect(page.get_by_role("link", name="Keys")).to_be_hidden()


def test_an_upload_takes_the_options_of_the_views_and_its_evaluation_shows_each_person(browser, service, http, name):
    events = gestures(4, people=2)
    columns = {"X": [list(event.channels.values()) for event in events], "channels": AXES, "sample_rate": 50}
    files = {
        f"{name}.npz": npz(y=[event.label for event in events], groups=[event.group for event in events], **columns)
    }
    with visit(browser, service, "#+", expected_errors=["422"]) as console:
        box = console.page.get_by_label("Pretrained views of sound")
        box.check()
        console.drop("Drop a data set", files)
        console.sees("untick “Pretrained views of sound”")
        console.look("upload")
        box.uncheck()
        console.page.get_by_label("Sensors with three axes").select_option("any")
        console.drop("Drop a data set", files)
        console.sees("Taken for axes that may be turned: acc_x")
        assert http.get(f"/dictionaries/{name}").json()["features"]["orientation"] == "any"

        console.tab("Evaluate")
        console.drop("Drop a test set", files)
        expect(console.rows("Groups")).to_contain_text(["person 0", "person 1"])
        console.sees("Not all events are of a group that was held out whole")
        console.look("groups")


def test_interference_can_be_heard_and_an_absent_channel_is_not_ticked(browser, service, http, name):
    upload(http, name, signal_events(8))
    left, right, _ = disturbed(signal_events(seed=1)[1:2], -8)[0].channels.values()
    with visit(browser, service, f"#{name}/classify") as console:
        page = console.page
        console.drop("Drop recordings", {"noisy.npz": npz(left=left, right=right, fs=1000)})
        expect(page.locator(".verdict")).to_have_text("buzz")
        expect(console.card("Interference")).to_contain_text("of the recording's power was taken out")
        console.note_sounds()
        for count, what in enumerate(("the cleaned signal", "the interference"), 1):
            console.button(f"Play {what}").click()
            assert console.sounds(count) == pytest.approx([len(left) / 4000] * count, abs=0.002)

        page.get_by_text("with another model").click()
        expect(page.get_by_label("floor (absent)")).not_to_be_checked()
        expect(page.get_by_label("left", exact=True)).to_be_checked()
        console.look("interference")

        console.tab("Evaluate")
        console.drop("background noise", {"road.wav": audio(0.1 * interference(3, 4000, RANDOM))})
        console.drop("Drop a test set", {"test.npz": as_npz(signal_events(2, seed=2))})
        expect(console.rows("Under noise")).to_have_count(2 + len(MODELS))
        console.look("under-noise")
        page.get_by_label("Default model", exact=True).select_option("ms-jsr")
        console.button("Use it").click()
        console.sees("It is now ms-jsr.")


def test_a_version_of_an_earlier_release_offers_to_be_learned_again(browser):
    with temporary_service() as service:
        shutil.copytree(ROOT / "tests/models_store/format-2/store", service.store, dirs_exist_ok=True)
        with visit(browser, service, "#knocks") as console:
            console.sees("it would take interference out")
            console.look("outdated")
            console.button("Learn it again").click()
            console.sees("Version 2")
            expect(console.button("Learn it again")).to_have_count(0)


def test_every_page_serves_a_dictionary_of_ready_features(browser, service, http, name):
    upload(http, name, feature_events(1))
    with visit(browser, service, f"#{name}") as console:
        for title, text in {
            "Overview": "That is not known yet",
            "Events": "3 of 3 events",
            "Scan": "This needs a dictionary of signals",
            "Label": "This needs a dictionary of signals",
            "Live": "This needs a dictionary of signals",
        }.items():
            console.tab(title)
            console.sees(text)
            console.look(f"features-{title}")


def test_the_read_only_key_is_told_what_needs_the_full_one(browser, tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d" / "a-whine.wav").write_bytes(audio(tone("whine", RANDOM)))
    with temporary_service(api_key="s3cret", read_only_api_key="reader", samples=tmp_path) as service:
        service.http.headers["Authorization"] = "Bearer s3cret"
        upload(service.http, "d", signal_events(), features="spectrum")
        with visit(browser, service, "#d/classify", expected_errors=["401", "403"]) as console:
            page = console.page
            for key, text in (("wrong", "The key is missing or wrong."), ("reader", "Drop recordings")):
                console.give_key(key)
                console.sees(text)
            console.button("a whine").click()
            expect(page.locator(".verdict")).to_have_text("whine")
            console.tab("Review")
            console.sees("This needs the full key")
            console.button("Use another key").click()
            console.give_key("s3cert")
            console.sees("The key is missing or wrong.")
            console.button("Cancel").click()
            console.tab("Classify")
            console.reload()
            expect(page.locator(".verdict")).to_have_text("whine")
            console.tab("Review")
            console.button("Use another key").click()
            console.give_key("s3cret")
            console.sees("Review recent classifications")
            console.button("Sign out").click()
            console.sees("It is kept in this tab only.")


def test_a_message_leads_to_the_reading_option_that_mends_it(browser, service, name):
    knocks = np.zeros(6000)
    knocks[1000::1000] = 1
    table = "\n".join(
        f"{value + 0.001 * noise:.4f}" for value, noise in zip(knocks, RANDOM.normal(size=6000), strict=True)
    )
    with visit(browser, service, "#+", expected_errors=["422"]) as console:
        page = console.page
        page.get_by_label("Name of the dictionary").fill(name)
        page.get_by_text("Reading options").click()
        page.get_by_label("Split").select_option("bursts")
        page.get_by_text("Reading options").click()
        console.drop("Drop a data set", {"set.zip": archive({"a/1.csv": table, "b/1.csv": table + "\n0"})})
        expect(page.get_by_role("alert")).to_contain_text("Set “Sample rate” in the reading options.")
        page.get_by_label("Sample rate").fill("1000 Hz")
        console.button("Try again").click()
        console.sees("10 events · 2 classes")


def messages_in_source():
    """Every text that may be a message, with a word in the place of each value."""
    for folder in ("app/readers", "app/jobs", "app/report", "solver", "models_store"):
        for file in (ROOT / folder).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
            apart = {node.value for node in nodes if isinstance(node, ast.Expr)}
            apart |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
            for node in nodes:
                if isinstance(node, ast.JoinedStr | ast.Constant) and node not in apart:
                    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
                    text = "".join(str(part.value) if isinstance(part, ast.Constant) else "X" for part in parts)
                    if text.count(" ") > 3 and not re.search(r"[<{\\\n]", text):
                        yield text


@pytest.fixture
def plain(browser, service):
    with visit(browser, service) as console:
        script = "async (texts) => texts.map((await import('./console/core/wording.js')).plain)"
        yield lambda texts: console.page.evaluate(script, texts)


def test_no_message_is_left_in_the_terms_of_the_api(plain):
    of_the_api = re.compile(r'SPARSEFUSE_|\b(GET|POST|PUT)\b| /[a-z]|[a-z]_[a-z]|([Gg]ive|[Ss]et) "[a-z]+"')
    assert [text for text in plain(list(messages_in_source())) if of_the_api.search(text)] == []


def test_users_text_is_left_as_it_is(plain):
    name = r'"a_b; send \"layout\" GET /x"'
    assert plain([f"file {name}: it is empty; send another"]) == [f"File {name}: it is empty. Choose another."]


def test_a_count_agrees_with_its_noun(browser, service):
    script = """async () => {
      const { count } = await import("./console/core/format.js");
      return [0, 1, 2].map((number) => `${count(number, "event")}, ${count(number, "class", "classes")}`);
    }"""
    with visit(browser, service) as console:
        assert console.page.evaluate(script) == ["0 events, 0 classes", "1 event, 1 class", "2 events, 2 classes"]


def test_each_library_comes_with_its_licence(http):
    libraries = [folder.name for folder in (ROOT / "app/console/static/vendor").iterdir()]
    assert "wavesurfer" in libraries
    assert all("Copyright" in http.get(f"/console/vendor/{own}/LICENSE").text for own in libraries)


def test_a_scan_says_what_to_do_about_an_unknown_event(browser, service, http, name):
    upload(http, name, knock_clips())
    rows = np.random.default_rng(0).normal(0, 0.002, (2, 4000))
    rows[:, 2000:2300] += np.sin(2.9 * np.arange(300)) / 2
    with visit(browser, service, f"#{name}/scan") as console:
        console.drop("Drop a long recording", {"strange.wav": audio(rows)})
        expect(console.rows("Stretches")).to_contain_text(["unknown"])
        console.sees("give it its class, and train on it")
