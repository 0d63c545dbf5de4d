"""Undo takes back one change, the user's own, and says only what it did."""

from playwright.sync_api import expect

from tests.support.api import upload
from tests.support.browser import labels_in, visit
from tests.support.data import as_json, as_npz, feature_events, signal_events
from tests.support.files import audio
from tests.support.scenes import knock_clips, knocking, label_track

LAPTOP = {"width": 1280, "height": 800}


def merge(console, source, target):
    console.page.get_by_label("The class to rename").select_option(source)
    console.page.get_by_label("What it becomes").select_option(target)
    console.button("Merge", exact=True).click()
    console.sees(f"“{source}” was merged into “{target}”")


def test_each_undo_goes_further_back_and_is_in_view(browser, service, http, name):
    upload(http, name, [event.replace(label="abcd"[index % 4]) for index, event in enumerate(feature_events(4))])
    with visit(browser, service, f"#{name}", expected_errors=["404"], viewport=LAPTOP) as console:
        undo = console.button("Undo", exact=True)
        merge(console, "a", "b")
        merge(console, "c", "d")
        console.page.get_by_role("img", name="Map of the events").scroll_into_view_if_needed()
        expect(console.page.get_by_role("heading", name=name)).not_to_be_in_viewport()
        expect(undo).to_be_in_viewport(ratio=1)
        for version in (2, 1):
            undo.click()
            console.sees(f"The change was undone. This is version {version}")
        expect(undo).to_have_count(0)
        assert http.get(f"/dictionaries/{name}").json()["classes"] == list("abcd")
        console.button("Redo").click()
        console.sees("“a” was merged into “b”. This is version 2")
        console.button("Redo").click()
        console.sees("“c” was merged into “d”. This is version 3")
        undo.click()
        console.sees("The change was undone. This is version 2")

        expect(undo).to_be_visible()
        http.delete(f"/dictionaries/{name}/versions?keep=1")
        expect(undo).to_have_count(0)
        console.tab("Versions")
        expect(console.rows("Versions")).to_contain_text(["“c” merged into “d”", "“a” merged into “b”"])


def test_undo_leaves_what_somebody_else_has_added(browser, service, http, name):
    upload(http, name, signal_events(), features="spectrum")
    events = f"/dictionaries/{name}/events"

    def rival_adds(seed):
        http.post(events, json={"events": list(map(as_json, signal_events(1, seed=seed)))}).raise_for_status()

    def after_a_rival(route):
        rival_adds(1)
        route.continue_()

    with visit(browser, service, f"#{name}/events?add=1", expected_errors=["412"]) as console:
        console.page.route(lambda url: url.endswith(events), after_a_rival, times=1)
        console.drop("Drop more events", {"mine.npz": as_npz(signal_events(2, seed=2))})
        console.sees("Version 3 · 21 events")
        console.button("Undo", exact=True).click()
        console.sees("Version 2 · 15 events")
        console.button("Redo").click()
        console.sees("Version 3 · 21 events")

        with console.stale():
            rival_adds(3)
            with console.page.expect_response("**/current"):
                console.button("Undo", exact=True).click()
        console.sees("That was version 3, and the dictionary has been changed since.")
        console.sees("so this was not applied")
        expect(console.button("Undo", exact=True)).to_have_count(0)
    assert len(labels_in(http, name)) == 24


def test_stretches_are_not_taken_for_those_of_another_recording_at_the_same_times(browser, service, http, name):
    upload(http, name, knock_clips())
    (hums, truth), (whines, _) = (knocking(4, labels=[label]) for label in ("hum", "whine"))
    with visit(browser, service, f"#{name}/label") as console:
        stretches = console.rows("Stretches")
        found = http.post("/scan", data={"dictionary": name}, files={"file": audio(whines)}).json()["events"]
        marks = label_track([(event["start"], event["end"], "hum") for event in found])
        console.drop("Drop a long recording", {"take.wav": audio(hums), "take.txt": marks.encode()})
        console.button("Train on 4 stretches").click()
        expect(stretches).to_contain_text(["humin the dictionary"] * len(truth))

        console.tab("Scan")
        console.drop("Drop a long recording", {"take.wav": audio(whines)})
        console.button("Correct these").click()
        console.button("Accept 4 classified proposals").click()
        console.button("Train on 4 stretches").click()
        expect(stretches).to_contain_text(["whinein the dictionary"] * 4)
        console.button("Undo", exact=True).click()
        expect(stretches).to_contain_text(["whinelabelled"] * 4)
        expect(console.button("Train on 4 stretches")).to_be_enabled()


def test_unsaved_labels_come_back_with_a_merge_that_is_undone_after_a_lost_answer(browser, service, http, name):
    upload(http, name, knock_clips(), features="spectrum")
    rows, truth = knocking(3)
    with visit(browser, service, f"#{name}/label", expected_errors=["ERR_FAILED"]) as console:
        console.drop("Drop a long recording", {"a.wav": audio(rows), "a.txt": label_track(truth).encode()})
        expect(console.rows("Stretches")).to_have_count(3)
        console.tab("Overview")
        console.lose_answer("/current")
        for outcome in ("may or may not have been saved", "The change was undone. This is version 1"):
            merge(console, "hum", "buzz")
            console.button("Undo", exact=True).click()
            console.sees(outcome)
            console.reload()
        console.tab("Label")
        expect(console.rows("Stretches").locator(".tag")).to_have_text(["hum", "buzz", "whine"])
