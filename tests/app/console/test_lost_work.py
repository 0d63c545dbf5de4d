"""Nothing that the user has done is lost or done twice, and every failure is shown."""

from playwright.sync_api import expect

from tests.support.api import ask, upload
from tests.support.browser import OFFLINE, labels_in, visit
from tests.support.data import as_npz, feature_events, signal_events
from tests.support.files import audio
from tests.support.links import SlowLink
from tests.support.scenes import knock_clips, knocking, label_track
from tests.support.servers import wait_for

QUICK = {"features": "spectrum"}


def added_to(http, name):
    return {own.split()[0]: label for own, label in labels_in(http, name).items() if not own.startswith("#")}


def keep_queries(http, name, *ids, keep=200):
    """Gives the id under which each is kept."""
    http.put(f"/dictionaries/{name}/review", json={"keep": keep})
    for own in ids:
        ask(http, name, signal_events(1, seed=sum(own.encode()))[0], id=own)
    review = f"/dictionaries/{name}/review"

    def kept():
        return {query["event_id"]: query["id"] for query in http.get(review).json()["queries"]}

    wait_for(lambda: kept().keys() >= set(ids))
    return kept()


def test_a_decision_that_had_no_effect_says_so_and_cannot_be_taken_back(browser, service, http, name):
    upload(http, name, signal_events(), **QUICK)
    review, kept = f"/dictionaries/{name}/review", keep_queries(http, name, "first", keep=1)
    with visit(browser, service, f"#{name}/review", expected_errors=["404", "422"]) as console:
        page = console.page
        cases = [("first", "hum", "Somebody else had just added it"), ("second", "buzz", 'has been added as "buzz"')]
        for (own, label, reason), following in zip(cases, ("second", "third"), strict=True):
            expect(console.card("Least confident first")).to_contain_text(own)
            http.post(review, json={"add": {kept[own]: label}}).raise_for_status()
            console.sees(f"This one has been added as “{label}” in the meantime.")
            page.keyboard.press("2")
            page.keyboard.press("z")
            expect(page.get_by_role("alert").filter(has_text=f"{own} was not added as “hum”")).to_contain_text(reason)
            expect(console.button("Undo decision")).to_have_count(0)
            expect(page.locator(".loading")).to_have_count(0)
            kept = keep_queries(http, name, following, keep=1)
            if closed := console.button("Go on").all():
                closed[0].click()

        expect(console.card("Least confident first")).to_contain_text("third")
        keep_queries(http, name, "fourth", keep=1)
        page.keyboard.press("2")
        console.sees("third was not added as “hum”. Newer queries have pushed it out")
        console.look("refused")
    assert added_to(http, name) == {"first": "hum", "second": "buzz"}


def test_a_decision_made_offline_is_shown_and_sent_from_any_page(browser, service, http, name):
    upload(http, name, signal_events(), **QUICK)
    keep_queries(http, name, "only")
    with visit(browser, service, f"#{name}/review", expected_errors=OFFLINE) as console:
        expect(console.card("Least confident first").get_by_role("img")).to_be_visible()
        console.page.route("**/review", lambda route: route.abort())
        console.page.keyboard.press("2")
        console.tab("Versions")
        console.sees("1 decision is not saved yet")
        console.reload()
        console.sees("1 decision is not saved yet")
        console.page.unroute("**/review")
        console.sees("Added 1 query. This is version 2")
        console.lacks("not saved yet")
    assert added_to(http, name) == {"only": "hum"}


def test_a_decision_whose_answer_is_lost_until_its_version_is_pruned_holds_up_nothing(browser, service, http, name):
    upload(http, name, signal_events(), **QUICK)
    keep_queries(http, name, "one", "two")
    with visit(browser, service, f"#{name}/review", expected_errors=["409", *OFFLINE]) as console:

        def apply_and_prune(route):
            if route.request.method == "GET":
                return route.fallback()
            route.fetch()
            http.patch(f"/dictionaries/{name}/events", json={"remove": [0]})
            http.delete(f"/dictionaries/{name}/versions?keep=1")
            return route.abort()

        console.sees("Least confident first: 1 of 2")
        with console.stale():
            console.page.route("**/review", apply_and_prune)
            console.page.keyboard.press("2")
            console.sees("1 decision is not saved yet")
        console.page.keyboard.press("2")
        console.sees("Added 1 query. This is version 4")
        expect(console.page.get_by_role("alert")).to_have_count(0)
    assert added_to(http, name) == {"one": "hum", "two": "hum"}


def test_of_two_copies_the_likelier_label_stays_and_a_close_call_is_left_to_the_user(browser, service, http, name):
    events = [event.replace(id=f"{event.label}/{index}") for index, event in enumerate(feature_events(6))]
    between = {own: (rows + events[4].channels[own]) / 2 for own, rows in events[3].channels.items()}
    unclear = [events[3].replace(channels=between, label=label, id=f"{label}/unclear") for label in ("hum", "buzz")]
    upload(http, name, [events[2].replace(label="buzz", id="buzz/wrong"), *events, *unclear])
    with visit(browser, service, f"#{name}/events?show=duplicates") as console:
        console.sees("For 1 recording, the copies have different labels")
        console.button("Remove all duplicates").click()
        console.look("duplicates")
        console.button("Apply").click()
        console.sees("1 event removed.")
    assert labels_in(http, name).keys() == {event.id for event in [*events, *unclear]}


def test_marks_outlast_their_file_and_a_second_tab_and_are_learned_once(browser, service, http, name, tmp_path):
    upload(http, name, knock_clips())
    rows, truth = knocking(4)
    recording, labels = (tmp_path / f"Audio 2026-12-20 at 10.32.11.{ending}" for ending in ("wav", "txt"))
    recording.write_bytes(audio(rows))
    labels.write_text(label_track(truth[:3]))
    with visit(browser, service, f"#{name}/label") as console:
        stretches, second = console.rows("Stretches"), console.another_tab()
        console.page.get_by_label("Drop a long recording").set_input_files([recording, labels])
        expect(stretches).to_have_count(3)
        renamed = recording.rename(tmp_path / "renamed.wav")
        for count, tab in enumerate((second, console), 4):
            tab.button("Add a stretch").click()
            expect(stretches).to_have_count(count)
        second.page.close()
        console.reload()
        expect(stretches).to_have_count(5)

        console.button("Train on 3 stretches").click()
        console.sees("Version 2 · 21 events")
        console.reload()
        expect(stretches.filter(has_text="in the dictionary")).to_have_count(3)
        console.button("Open another recording").click()
        (tmp_path / "renamed.txt").write_text(label_track(truth))
        console.page.get_by_label("Drop a long recording").set_input_files([renamed, tmp_path / "renamed.txt"])
        expect(stretches.filter(has_text="in the dictionary")).to_have_count(3)
        console.button("Train on 1 stretch").click()
        console.sees("Version 3 · 22 events")


def test_an_upload_reports_from_wherever_the_user_has_gone(browser, service, http, name):
    with visit(browser, service, "#+/upload", expected_errors=["422"]) as console:
        page, held = console.page, []
        page.route(f"**/dictionaries/{name}", lambda route: held.append(route))
        outcomes = {"did not finish": b"no data set", "The dictionary was trained": as_npz(signal_events())}
        for outcome, data in outcomes.items():
            console.tab("Upload files")
            with page.expect_request(f"**/dictionaries/{name}"):
                console.drop("Drop a data set", {f"{name}.npz": data})
            console.tab("Record live")
            console.sees("Training is still under way")
            held.pop().continue_()
            console.sees(outcome)
            assert page.url.endswith("#+/live")
        console.look("left-behind")
        console.card("Last change").get_by_role("link", name=name).click()
        console.sees("Version 1 · 12 events")


def test_an_addition_whose_answer_is_lost_is_made_once(browser, service, http, name):
    upload(http, name, signal_events(), **QUICK)
    with SlowLink(service.port, 1000) as link, visit(browser, link, f"#{name}/events?add=1", OFFLINE) as console:
        expect(console.rows("Events").get_by_role("img")).to_have_count(24)
        link.answers.clear()
        console.drop("Drop more events", {"more.npz": as_npz(signal_events(1, seed=1))})
        wait_for(lambda: http.get(f"/dictionaries/{name}").json()["version"] == 2)
        link.cut()
        console.sees("may or may not have been saved")
        link.is_down = False
        console.button("Try again").first.click()
        console.sees("The events were added. This is version 2")
    assert len(labels_in(http, name)) == 15


def test_a_name_that_was_just_taken_is_not_replaced_unasked(browser, service, http, name):
    with visit(browser, service, "#+/upload", expected_errors=["412", *OFFLINE]) as console:
        console.page.route(f"**/dictionaries/{name}", lambda route: route.abort(), times=1)
        console.drop("Drop a data set", {f"{name}.npz": as_npz(signal_events(2))})
        console.sees("may or may not have been saved")

        def after_a_rival(route):
            upload(http, name, feature_events())
            route.continue_()

        console.page.route(f"**/dictionaries/{name}", after_a_rival, times=1)
        console.drop("Drop a data set", {f"{name}.npz": as_npz(signal_events())})
        console.sees(f"There is already a dictionary called {name}")
        console.button("Cancel").click()
    assert http.get(f"/dictionaries/{name}").json()["version"] == 1
