"""Staging and keys in the console."""

import numpy as np
from playwright.sync_api import expect

import sparsefuse
from tests.support.api import ask, bearer, make_key, upload
from tests.support.browser import MARKUP, visit
from tests.support.data import as_npz, signal_events, tone
from tests.support.files import audio
from tests.support.scenes import humming
from tests.support.servers import FULL_KEY

EVENTS, TEST = signal_events(4), signal_events(1, seed=1)
RENAMED = [event.replace(label="drone") if event.label == "hum" else event for event in EVENTS]


def test_a_version_is_staged_compared_named_promoted_and_undone(browser, service, http, name):
    upload(http, name, EVENTS)
    with visit(browser, service, f"#{name}/versions") as console:
        console.page.get_by_label("Note").fill(MARKUP)
        console.drop("Drop a data set to stage", {"new.npz": as_npz(RENAMED)})
        expect(console.rows("Versions").first).to_contain_text("staged")
        expect(console.rows("Versions").first).to_contain_text(MARKUP)
        console.sees("“hum” renamed “drone”; 4 events relabelled")
        assert ask(http, name, TEST[0]).json()["label"] == "hum"

        console.drop("Drop a test set", {"test.npz": as_npz(TEST)})
        console.sees("1 of 3 answers would change: 0 fixed, 1 broken.")
        expect(console.rows("Changed answers")).to_contain_text("drone")
        console.page.get_by_role("textbox", name="Alias").fill("candidate")
        console.button("Set the alias").click()
        expect(console.button("Remove the alias candidate")).to_be_visible()
        assert ask(http, name, TEST[0], version="candidate").json()["label"] == "drone"
        console.look("staging")

        console.button("Put version 2 in use").click()
        console.sees("This is version 2")
        assert ask(http, name, TEST[0]).json()["label"] == "drone"
        console.button("Undo").click()
        console.sees("Version 1 · 12 events")

        with console.page.expect_download() as saved:
            console.button("Download for a device").click()
        assert saved.value.suggested_filename == f"{name}-v1.sparsefuse"
        assert sparsefuse.load(saved.value.path()).classify(TEST[0]).label == "hum"


def test_a_dictionary_that_is_only_staged_offers_its_promotion(browser, service, http, name):
    upload(http, name, EVENTS, activate=False)
    with visit(browser, service, f"#{name}/overview") as console:
        console.sees("No version is in use yet")
        console.button("Promote version 1").click()
        expect(console.page.get_by_role("link", name="Classify")).to_be_visible()


def test_a_key_is_made_shown_once_and_revoked(browser, locked, name):
    with visit(browser, locked, "#+keys", expected_errors=["401", "403"]) as console:
        page = console.page
        console.give_key(make_key(locked, "write"))
        console.sees("has only the role write")
        console.button("Use another key").click()
        console.give_key(FULL_KEY)
        page.get_by_label("Name", exact=True).fill(name)
        page.get_by_role("combobox", name="Dictionaries").fill("north, south")
        page.get_by_label("Expires").fill("2999-01-01T12:00")
        console.button("Make the key").click()
        key = console.card(f"The secret of {name}").locator("pre").inner_text()
        assert locked.http.get("/dictionaries", headers=bearer(key)).json()["scope"] == ["north", "south"]
        expect(console.rows("Keys").last).to_contain_text("2999")
        console.look("keys")

        console.reload()
        console.button(f"Revoke {name}").click()
        assert key not in page.content()
        page.get_by_role("dialog").get_by_role("button", name="Revoke").click()
        expect(console.button(f"Revoke {name}")).to_have_count(0)
        assert locked.http.get("/dictionaries", headers=bearer(key)).status_code == 401


def test_a_key_for_one_dictionary_does_not_wipe_the_unsaved_work_on_others(browser, locked):
    store = "(await import('./console/vendor/idb-keyval/idb-keyval.js'))"
    with visit(browser, locked, expected_errors=["401"]) as console:
        console.page.evaluate(f"async () => {store}.setMany([['hidden/marks', [1]], ['deleted/marks', [1]]])")
        console.reload()
        console.give_key(make_key(locked, "read", ["deleted"]))
        console.sees("Start with some labelled events")
        assert console.page.evaluate(f"async () => {store}.keys()") == ["hidden/marks"]


def assert_untroubled(page):
    expect(page.locator(".loading")).to_have_count(0)
    expect(page.get_by_role("dialog").or_(page.get_by_role("alert"))).to_have_count(0)


def test_a_key_that_may_only_classify_gets_its_answers_without_being_asked_for_another(browser, locked, name):
    sparsefuse.Client(locked.url, api_key=FULL_KEY).upload(name, EVENTS, features="spectrum")
    with visit(browser, locked, f"#{name}/classify", expected_errors=["401", "403"]) as console:
        page = console.page
        console.give_key(make_key(locked, "classify"))
        console.drop("Drop recordings", {"a.wav": audio(tone("hum", np.random.default_rng(0)))})
        expect(console.card("The training events most like it")).to_contain_text("of the match")
        assert_untroubled(page)
        console.tab("Scan")
        console.drop("Drop a long recording", {"long.wav": audio(humming()[0])})
        expect(console.rows("Stretches").first).to_be_visible()
        assert_untroubled(page)
        console.tab("Events")
        console.sees("has only the role classify")
        console.button("Use another key").click()
        console.give_key(FULL_KEY)
        expect(console.rows("Events")).to_have_count(12)
