import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import CHROMIUM


@pytest.fixture(scope="module")
def microphone(tmp_path_factory):
    """The WAV file that the browser hears, from its start, each time that it opens its microphone."""
    return tmp_path_factory.mktemp("microphone") / "heard.wav"


@pytest.fixture(scope="module")
def browser(microphone):
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH")
    expect.set_options(timeout=60_000)
    fake_devices = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]
    arguments = ["--disable-quic", *fake_devices, f"--use-file-for-fake-audio-capture={microphone}%noloop"]
    with sync_playwright() as playwright:
        yield (launched := playwright.chromium.launch(executable_path=CHROMIUM, args=arguments))
        launched.close()
