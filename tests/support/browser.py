"""The console in a real headless Chromium. SCREENSHOTS names a folder to keep pictures of its pages in."""

import os
import re
import shutil
from contextlib import contextmanager, suppress

from playwright.sync_api import Error, expect

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
MARKUP = "<b>it's<img src=x onerror=alert(1)>"
# What the browser logs when it cannot reach the service.
OFFLINE = ["ERR_", "WebSocket"]
WIDE, NARROW = {"width": 1360, "height": 900}, {"width": 390, "height": 800}

_OFF_SCREEN = """() => [...document.querySelectorAll("#console *")]
  .filter((node) => !node.closest("svg, .plot") && node.checkVisibility())
  .filter((node) => node.getBoundingClientRect().right > innerWidth + 1 || node.getBoundingClientRect().left < -1)
  .map((node) => node.outerHTML.slice(0, 120))"""
_NOTE_SOUNDS = """() => {
  const play = HTMLMediaElement.prototype.play;
  window.heard = [];
  HTMLMediaElement.prototype.play = function () {
    return play.call(this).then(() => window.heard.push(this.duration));
  };
}"""


class Console:
    def __init__(self, page):
        self.page = page

    def tab(self, title):
        self.page.get_by_role("navigation", name="Pages").get_by_role("link", name=title, exact=True).click()

    def button(self, name, **options):
        return self.page.get_by_role("button", name=name, **options)

    def card(self, title):
        return self.page.get_by_role("region", name=title)

    def rows(self, table):
        return self.page.get_by_role("table", name=table).locator("tbody tr")

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def lacks(self, text):
        expect(self.page.get_by_text(text)).to_have_count(0)

    def note_sounds(self):
        self.page.evaluate(_NOTE_SOUNDS)

    def sounds(self, count):
        """The seconds of each sound that the browser has decoded and begun to play, once there are that many."""
        self.page.wait_for_function(f"() => window.heard.length === {count}")
        return self.page.evaluate("window.heard")

    @contextmanager
    def stale(self):
        """Meanwhile it learns nothing of others' changes. What it asks about them is answered only afterwards."""
        held = []

        def hold(route):
            held.append(route) if route.request.method == "GET" else route.fallback()

        self.page.route(re.compile("/(dictionaries|review)$"), hold)
        yield
        self.page.unroute_all(behavior="ignoreErrors")
        for route in held:
            with suppress(Error):  # it has gone on by itself
                route.continue_()

    def lose_answer(self, path):
        """The next change to this path takes effect, and the browser never hears of it."""

        def unless_it_reads(route):
            if route.request.method == "GET" or lost:
                return route.fallback()
            lost.append(route.fetch())
            return route.abort()

        lost = []
        self.page.route(f"**{path}", unless_it_reads)

    def another_tab(self):
        page = self.page.context.new_page()
        page.goto(self.page.url)
        return Console(page)

    def give_key(self, key):
        self.page.get_by_label("API key").fill(key)
        self.page.keyboard.press("Enter")

    def drop(self, title, files):
        parts = [{"name": name, "mimeType": "application/octet-stream", "buffer": data} for name, data in files.items()]
        self.page.get_by_label(title).set_input_files(parts)

    def choose_folder_by_keyboard(self, folder):
        with self.page.expect_file_chooser() as chooser:
            self.button("Choose a folder").press("Enter")
        chooser.value.set_files(folder)

    def reload(self):
        """No hand is as quick as a test, so this first lets the browser finish what it is storing."""
        self.page.evaluate("async () => { await (await import('./console/vendor/idb-keyval/idb-keyval.js')).keys() }")
        self.page.reload()

    def look(self, name):
        """Nothing of the page may lie beside a narrow screen."""
        expect(self.page.locator(".loading")).to_have_count(0)
        folder = os.environ.get("SCREENSHOTS")
        for scheme in ("dark", "light") if folder else ():
            self.page.emulate_media(color_scheme=scheme)
            self._picture(f"{folder}/{name}-{scheme}.png")
        self.page.set_viewport_size(NARROW)
        assert self.page.evaluate(_OFF_SCREEN) == []
        if folder:
            self._picture(f"{folder}/{name}-narrow.png")
        self.page.set_viewport_size(WIDE)

    def _picture(self, path):
        self.page.wait_for_timeout(400)
        self.page.screenshot(path=path, full_page=True)


def labels_in(http, name):
    return {event["id"]: event["label"] for event in http.get(f"/dictionaries/{name}/events").json()["events"]}


@contextmanager
def visit(browser, service, address="", expected_errors=(), **device):
    """Fails on any console error, dialog, or request to another origin."""
    trouble, own = [], (service.url, f"blob:{service.url}", service.url.replace("http", "ws"))

    def check_origin(connection):
        if not connection.url.startswith(own):
            trouble.append(connection.url)

    with browser.new_context(**{"viewport": WIDE, **device}) as context:
        context.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        context.on("weberror", lambda failure: trouble.append(str(failure.error)))
        context.on("dialog", lambda dialog: trouble.append("a dialog"))
        context.on("request", check_origin)
        page = context.new_page()
        page.on("websocket", check_origin)
        assert "script-src 'self';" in page.goto(f"{service.url}/{address}").headers["content-security-policy"]
        yield Console(page)
    unexpected = [entry for entry in trouble if not any(code in entry for code in expected_errors)]
    assert not unexpected, unexpected
