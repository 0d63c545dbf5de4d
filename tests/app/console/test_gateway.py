"""The service under a path prefix, behind a real nginx with deploy/gateway.conf."""

from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect
from pydantic import ValidationError

from app.settings import Settings
from sparsefuse import Client
from tests.support.api import bearer, make_key, refusal
from tests.support.browser import visit
from tests.support.data import CHANNELS, as_npz, signal_events
from tests.support.nginx import PROGRAM, start_gateway
from tests.support.servers import FULL_KEY, temporary_service

pytestmark = pytest.mark.skipif(not PROGRAM, reason="needs nginx")

EVENT = signal_events(1, seed=1)[0]


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with (
        temporary_service(api_key=FULL_KEY, root_path="/sparsefuse/") as service,
        start_gateway(tmp_path_factory.mktemp("nginx"), service.port) as nginx,
        Client(url := f"http://127.0.0.1:{nginx.port}/sparsefuse", FULL_KEY) as client,
    ):
        client.upload("tones", signal_events())
        yield SimpleNamespace(url=url, client=client, service=service)


def test_the_api_jobs_and_streams_work(gateway):
    assert gateway.client.classify("tones", EVENT).label == "hum"
    rows = np.tile([EVENT.channels[name] for name in CHANNELS], 3)
    assert {event.label for event in gateway.client.stream("tones", [rows])} == {"hum"}
    with httpx.Client(headers=bearer(FULL_KEY), trust_env=False) as http:
        started = http.post(f"{gateway.url}/dictionaries/tones/classify", files={"file": ("a.npz", as_npz([EVENT]))})
        assert http.get(started.url.join(started.headers["Location"])).json()["id"] == started.json()["id"]
        assert "error" in http.get(f"{gateway.url}/v2/models/absent").json()


@pytest.mark.parametrize("prefix", ["", "/sparsefuse"])
def test_keys_hold_whether_a_gateway_strips_the_prefix_or_not(gateway, prefix):
    http, headers = gateway.service.http, bearer(make_key(gateway.service, "classify", ["other"]))
    assert http.get(f"{prefix}/health/ready").is_success
    assert http.get(f"{prefix}/dictionaries", headers=headers).json()["dictionaries"] == []
    refusal(http.get(f"{prefix}/dictionaries/tones", headers=headers), 403)
    refusal(http.get(f"{prefix}/sparsefuse/sparsefuse/dictionaries/tones"), 401)
    assert http.get("/sparsefuse").headers["Location"] == "/sparsefuse/"


def test_a_prefix_cannot_be_the_start_of_a_route(gateway, tmp_path):
    for path in [*gateway.service.http.get("/openapi.json").json()["paths"], "/stream", "/docs", "/console/core"]:
        with pytest.raises(ValidationError, match="own routes"):
            Settings(store=str(tmp_path), root_path=path.partition("/{")[0])


def test_the_console_works(gateway, browser):
    with visit(browser, gateway, "#tones/classify", expected_errors=["401"]) as console:
        console.give_key(FULL_KEY)
        console.drop("Drop recordings", {"a.npz": as_npz([EVENT])})
        expect(console.page.locator(".verdict").first).to_contain_text("hum")


def test_a_form_can_be_sent_from_the_reference_with_its_other_fields_left_empty(gateway, browser):
    with browser.new_page(extra_http_headers=bearer(FULL_KEY)) as page:
        page.goto(f"{gateway.url}/docs#/classify/classify")
        page.get_by_role("button", name="Try it out").click()
        page.get_by_label("Request content type").select_option("multipart/form-data")
        page.locator("[data-property-name=dictionary] input[type=text]").fill("tones")
        upload = {"name": "a.npz", "mimeType": "application/octet-stream", "buffer": as_npz([EVENT])}
        page.locator("[data-property-name=file] input[type=file]").set_input_files(upload)
        with page.expect_response(f"{gateway.url}/classify") as sent:
            page.get_by_role("button", name="Execute").click()
        assert sent.value.json().get("label") == "hum", sent.value.text()
