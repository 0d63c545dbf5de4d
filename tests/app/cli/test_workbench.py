import json
import re

import soundfile

from tests.support.api import ask, upload
from tests.support.cli import run
from tests.support.data import as_npz, knock_events, signal_events
from tests.support.files import audio
from tests.support.scenes import knocking
from tests.support.servers import FULL_KEY, wait_for


def test_find_hear_and_correct_a_wrong_label(service, http, name, tmp_path):
    events = knock_events(6)
    events[3], events[7] = events[3].replace(label="whine"), events[7].replace(label="a=b ")
    upload(http, name, events)
    assert run("events", name, url=service.url).stdout.splitlines()[2].split()[:4] == ["3", "#3", "whine", "hum"]
    assert run("sound", name, 3, tmp_path / "3.wav", url=service.url).returncode == 0
    assert soundfile.info(tmp_path / "3.wav").frames == 512

    flags = ["--relabel", "3=hum", "--remove", 0, "--rename", r"a\=b =buzz", "--version", 1]
    corrected = run("correct", name, *flags, "--json", url=service.url)
    assert json.loads(corrected.stdout)["class_counts"] == {"hum": 5, "buzz": 6, "whine": 6}
    again = run("correct", name, *flags, url=service.url)
    assert (again.returncode, "it is at version 2" in again.stderr) == (1, True)
    assert "is not the one" in run("correct", name, "--remove", 0, "--version-id", "0a", url=service.url).stderr
    assert run("correct", name, "--relabel", "hum", url=service.url).returncode == 2


def test_review_the_answers(service, http, name):
    upload(http, name, knock_events())
    assert "There has been none yet" in run("review", name, "--keep", 5, url=service.url).stdout
    event = knock_events(seed=1)[0]
    ask(http, name, event.replace(channels=event.channels | {"right": 0 * event.channels["right"]}))
    (query,) = wait_for(lambda: http.get(f"/dictionaries/{name}/review").json()["queries"])
    shown = run("review", name, url=service.url).stdout
    assert "1 answer kept, of at most 5" in shown
    assert (query["id"] in shown, "Channel right was flat in 1" in shown) == (True, True)
    added = run("review", name, "--add", f"{query['id']}=hum", "--json", url=service.url)
    assert json.loads(added.stdout)["class_counts"]["hum"] == 5


def test_proposals_as_a_label_track_can_be_uploaded_with_the_spans(service, name, tmp_path):
    rows, truth = knocking(12)
    (tmp_path / "long.wav").write_bytes(audio(rows))
    spans = [part for start, end, label in truth[:9] for part in ("--span", f"{start}-{end}={label}")]
    proposed = run("propose", tmp_path / "long.wav", *spans, "--format", "audacity", url=service.url)
    (tmp_path / "long.txt").write_text(proposed.stdout)
    uploaded = run("upload", name, tmp_path / "long.wav", tmp_path / "long.txt", *spans, "--json", url=service.url)
    assert json.loads(uploaded.stdout)["class_counts"] == {"hum": 4, "buzz": 4, "whine": 4}


def test_a_post_gets_a_key_and_its_next_version_is_staged_compared_and_promoted(locked, name, tmp_path):
    def sparsefuse(*arguments, key=FULL_KEY, exit_code=0):
        result = run(*arguments, url=locked.url, api_key=key)
        assert result.returncode == exit_code, result.stderr
        return result.stderr if exit_code else result.stdout

    events = signal_events()
    (tmp_path / "old.npz").write_bytes(as_npz(events))
    (tmp_path / "new.npz").write_bytes(as_npz([event.replace(label=event.label.upper()) for event in events]))
    key = sparsefuse("keys", "add", name, "--role", "write", "--dictionary", name, "--expires", "2999-01-01").strip()
    assert "2999-01-01 00:00:00" in sparsefuse("keys", "list")
    sparsefuse("upload", name, tmp_path / "old.npz", "--features", "spectrum", key=key)
    assert "already a dictionary" in sparsefuse("upload", name, tmp_path / "new.npz", "--new", exit_code=1)
    staging = ["upload", name, tmp_path / "new.npz", "--stage", "--job", "--note", "louder", "--idempotency-key", "k"]
    assert [f"promote {name} 2" in sparsefuse(*staging, key=key) for _ in range(2)] == [True, True]
    assert sparsefuse("jobs", key=key).count("upload") == 1
    assert "2 (staged, next)" in sparsefuse("alias", name, "next", 2, key=key)
    assert "Changed: 12 of 12 answers: 0 fixed, 12 broken" in sparsefuse("compare", name, "next", tmp_path / "old.npz")
    assert "--if-match names" in sparsefuse("promote", name, "next", "--if-match", "0ld", exit_code=1)
    sparsefuse("promote", name, "next", key=key)
    assert re.search(f"Version 2 .*, upload by {name} at .*12 events relabelled.*: louder", sparsefuse("list", name))
    sparsefuse("keys", "revoke", name)
    assert "revoked" in sparsefuse("list", key=key, exit_code=1)
