"""What a page shows is of the dictionary as it is now, or says that it is not."""

import numpy as np
from playwright.sync_api import expect

from tests.support.api import upload
from tests.support.browser import labels_in, visit
from tests.support.data import feature_events, signal_events, tone
from tests.support.files import archive, audio
from tests.support.scenes import knock_clips, knocking

QUICK = {"features": "spectrum"}
RANDOM = np.random.default_rng(0)


def test_no_result_outlasts_its_dictionary_or_shows_under_another_or_under_a_failure(browser, service, http, name):
    for own in (name, f"{name}-other"):
        upload(http, own, signal_events(), **QUICK)
    with visit(browser, service, f"#{name}/evaluate", expected_errors=["422"]) as console:
        page, hum = console.page, {"a.wav": audio(tone("hum", RANDOM))}
        console.button("Cross-validate instead").click()
        console.sees("its own 12 events, by 4-fold cross-validation")
        console.tab("Classify")
        console.drop("Drop recordings", hum)
        expect(page.locator(".verdict")).to_have_text("hum")
        console.drop("Drop recordings", {"cut.wav": hum["a.wav"][:300]})
        expect(page.get_by_role("alert")).to_be_visible()
        expect(page.locator(".verdict")).to_have_count(0)
        console.drop("Drop recordings", hum)
        expect(page.locator(".verdict")).to_have_text("hum")

        console.sees("What you just did")
        page.get_by_role("link", name=f"{name}-other").click()
        console.lacks("What you just did")
        page.go_back()
        expect(console.card("The answer").locator(".verdict")).to_have_text("hum")
        expect(page.locator(".loading")).to_have_count(0)
        with console.stale():
            http.delete(f"/dictionaries/{name}")
            upload(http, name, signal_events(5), **QUICK)
        console.reload()
        console.sees("Version 1 · 15 events")
        expect(page.locator(".verdict, #snippet")).to_have_count(0)
        console.tab("Evaluate")
        console.sees("Measure accuracy")
        expect(page.locator(".verdict")).to_have_count(0)


def test_a_pending_label_follows_its_class_through_a_merge_a_renaming_and_a_prune(browser, service, http, name):
    events = [event.replace(id=f"e{index}") for index, event in enumerate(feature_events())]
    upload(http, name, events)
    with visit(browser, service, f"#{name}/events") as console:
        console.page.get_by_label("Class of e0").select_option("buzz")
        with console.stale():
            for renaming in ({"buzz": "whine"}, {"whine": "shrill"}):
                http.patch(f"/dictionaries/{name}/events", json={"rename": renaming}).raise_for_status()
            http.delete(f"/dictionaries/{name}/versions?keep=1")
        console.reload()
        console.button("Apply").click()
        console.sees("Version 4 · 9 events · 2 classes")
    assert labels_in(http, name)["e0"] == "shrill"


def test_an_old_scan_is_saved_and_corrected_with_the_classes_of_today(browser, service, http, name):
    upload(http, name, knock_clips(), **QUICK)

    def rename(old, new):
        http.patch(f"/dictionaries/{name}/events", json={"rename": {old: new}}).raise_for_status()
        http.delete(f"/dictionaries/{name}/versions?keep=1")

    with visit(browser, service, f"#{name}/scan") as console:
        console.drop("Drop a long recording", {"later.wav": audio(knocking(3, labels=["hum"])[0])})
        expect(console.rows("Stretches")).to_contain_text(["hum"] * 3)
        rename("hum", "drone")
        console.reload()
        console.sees("This scan is from version 1")
        with console.page.expect_download() as saved:
            console.button("Save as a label track").click()
        assert saved.value.path().read_text().count("\tdrone\n") == 3
        expect(console.rows("Stretches")).to_contain_text(["drone"] * 3)
        rename("drone", "growl")
        console.button("Correct these").click()
        expect(console.rows("Stretches")).to_contain_text(["growlproposed"] * 3)


def test_an_evaluation_names_foreign_classes_plays_its_mistakes_and_its_report_reloads(browser, service, http, name):
    upload(http, name, signal_events(), **QUICK)
    test_set = {f"Hum and more/{samples}.wav": audio(tone("hum", RANDOM, samples)) for samples in (400, 800)}
    with visit(browser, service, f"#{name}/evaluate") as console:
        page = console.page
        console.drop("Drop a test set", {"test.zip": archive(test_set | {"BUZZING/1.wav": audio()})})
        expect(page.locator(".verdict")).to_have_text("0% correct")
        console.sees("3 of the 3 test events count as wrong whatever the answer, since the dictionary has no class")
        console.look("foreign-classes")
        console.reload()
        console.note_sounds()
        console.button("Play Hum and more/800.wav").click()
        assert console.sounds(1) == [800 / 4000]
        with page.context.expect_page() as report:
            page.get_by_role("link", name="Open the report").click()
        page.close()
        report.value.reload()
        expect(report.value.get_by_role("heading", name=name)).to_be_visible()
