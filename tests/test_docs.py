"""The manual is true: its `bash` and `python` examples run, and it names every setting and route."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from app.settings import Settings
from tests.support.api import upload
from tests.support.data import feature_events
from tests.support.servers import FULL_KEY, ROOT, environment

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/**/*.md")])


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return re.findall(r"^```(bash|python)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, request, tmp_path):
    key = {"api_key": FULL_KEY} if page.name == "keys.md" else {}
    service = request.getfixturevalue("locked" if key else "service")
    if page.name == "pretrained.md":
        request.getfixturevalue("whisper")
    if not key:
        upload(service.http, "already-there", feature_events())
    env = environment(url=service.url, store=service.store, **key)
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    for language, code in examples(page):
        runner = ["bash", "-euo", "pipefail", "-c"] if language == "bash" else [sys.executable, "-c"]
        code = code.replace("127.0.0.1:8000", f"127.0.0.1:{service.port}")
        result = subprocess.run([*runner, code], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=200)
        assert result.returncode == 0, f"{code}\n{result.stdout}\n{result.stderr}"
    for shown in re.findall(r"^```json\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL):
        assert_alike(json.loads(shown), json.loads((tmp_path / "answer.json").read_text()))


def assert_alike(shown, given):
    """A page rounds an answer's numbers, and cannot know how its solve will go."""
    if isinstance(given, dict):
        assert list(shown) == list(given)
        for name in given.keys() - {"seconds", "cache", "gap", "iterations"}:
            assert_alike(shown[name], given[name])
    elif isinstance(given, float):
        assert shown == pytest.approx(given, rel=0.02, abs=0.01)
    else:
        assert shown == given


def test_every_setting_is_documented():
    documented = set(re.findall(r"^\| `SPARSEFUSE_(\w+)`", text_of(ROOT / "docs/settings.md"), re.MULTILINE))
    assert documented == {name.upper() for name in Settings.model_fields}


def test_every_route_is_documented(http):
    manual = "".join(map(text_of, PAGES))
    paths = http.get("/openapi.json").json()["paths"]
    routes = [f"`{method.upper()} {path}`" for path, operations in paths.items() for method in operations]
    assert [route for route in routes if route not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_headings_find_them_and_every_table_has_rows(page):
    def anchors(target):
        headings = re.findall(r"^#+ (.+)", text_of(target), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\(([^)#:]*)#([^)]+)\)", text_of(page))
    assert [link for link in links if link[1] not in anchors(page.parent / (link[0] or page.name))] == []
    assert not re.search(r"^\|[-|]+\|$(?!\n\|)", text_of(page), re.MULTILINE)
