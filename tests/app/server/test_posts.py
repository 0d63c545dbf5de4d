"""Twenty posts behind two replicas on an S3 server; and the last release's client and store with this service."""

import io
import itertools
import json
import shutil
import subprocess
import sys
import tarfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from sparsefuse import AccessError, Client
from tests.support.api import make_key
from tests.support.data import feature_events
from tests.support.s3 import S3, aws_variables
from tests.support.servers import FULL_KEY, READ_ONLY_KEY, ROOT, Service, environment, wait_for

RELEASE = "6eee1db"
POSTS = [f"post-{number}" for number in range(20)]
EVENTS, QUERY = feature_events(4), feature_events(1, seed=1)[0].replace(label=None)
RENAMED = [event.replace(label="drone") if event.label == "hum" else event for event in EVENTS]
MOST_LOAD_SECONDS = 240


class Load:
    """Every post asks both replicas in turn, with the key that it has at the time."""

    def __init__(self, urls, keys):
        self.urls, self.stop, self.answers, self.rounds = urls, threading.Event(), [], 0
        self.clients = {post: self.connect(key) for post, key in keys.items()}

    def connect(self, key):
        return [Client(url, key, retry_seconds=0) for url in self.urls]

    def run(self):
        give_up = time.monotonic() + MOST_LOAD_SECONDS
        with ThreadPoolExecutor(4) as pool:
            while not self.stop.is_set() and time.monotonic() < give_up:
                # The post that is being changed asks ten times as often.
                self.answers += pool.map(self._ask, itertools.product([*POSTS, *[POSTS[0]] * 10], (0, 1)))
                self.rounds += 1

    def _ask(self, turn):
        post, replica = turn
        answer = self.clients[post][replica].classify(post, QUERY)
        return answer.dictionary, answer.version, answer.label, answer.status


def test_a_promotion_a_rollback_and_a_new_key_cost_no_answer():
    with ExitStack() as stack:
        aws = aws_variables(stack.enter_context(S3()).port)
        settings = {"api_key": FULL_KEY, "s3_look_up_seconds": 30, **aws}  # this S3 shares the cores with the load
        replicas = [stack.enter_context(Service("s3://bucket/store", **settings)) for _ in range(2)]
        one, other = (stack.enter_context(Client(replica.url, FULL_KEY)) for replica in replicas)
        for post in POSTS:
            one.upload(post, EVENTS)
        keys = {post: other.create_key(post, "classify", [post]).key for post in POSTS}
        load, first = Load([replica.url for replica in replicas], keys), POSTS[0]
        running = stack.enter_context(ThreadPoolExecutor(1)).submit(load.run)
        stack.callback(load.stop.set)

        def versions_in_a_whole_round():
            begun = load.rounds + 1
            wait_for(lambda: load.rounds > begun or (running.done() and running.result()), MOST_LOAD_SECONDS)
            return {version for post, version, *_ in load.answers[-60:] if post == first}

        editor = stack.enter_context(Client(replicas[0].url, one.create_key("editor", "write", [first]).key))
        live = editor.summary(first)
        staged = editor.upload(first, RENAMED, activate=False, note="hum is a drone", if_match=live.version_id)
        editor.set_alias(first, "candidate", staged.version)
        assert [change.after.label for change in other.compare(first, "candidate", [QUERY]).changes] == ["drone"]
        assert versions_in_a_whole_round() == {1}
        assert editor.promote(first, "candidate", if_match=live.version_id).created_by == "editor"
        assert versions_in_a_whole_round() == {2}
        other.rollback(first)

        old = load.clients[first]
        load.clients[first] = load.connect(one.create_key(f"{first}-b", "classify", [first]).key)
        assert versions_in_a_whole_round() == {1}
        assert old[1].classify(first, QUERY).label == "hum"
        one.revoke_key(first)
        for client in (*old, *load.clients[POSTS[1]]):
            with pytest.raises(AccessError):
                client.classify(first, QUERY)
        assert versions_in_a_whole_round() == {1}

        load.stop.set()
        running.result()
        assert set(load.answers) == {(first, 2, "drone", "ok"), *((post, 1, "hum", "ok") for post in POSTS)}

        with ThreadPoolExecutor(2) as pool:
            added = pool.map(lambda client: client.add(first, [QUERY], label="hum", idempotency_key="k"), (one, other))
            jobs = pool.map(lambda client: client.start_classify(first, [QUERY], idempotency_key="k"), (one, other))
        assert [summary.version for summary in added] == [3, 3]
        assert [job.id for job in jobs] == [job.id for job in one.jobs()] * 2


OLD_PROGRAM = """
import json, sys, numpy as np, sparsefuse
assert sparsefuse.__file__.startswith(sys.argv[1]) and not hasattr(sparsefuse.Client, "promote")
url, full, read_only, named = sys.argv[2:]
client = sparsefuse.Client(url, full)
stored = {summary.name: len(client.versions(summary.name)) for summary in client.dictionaries()}
X = np.random.default_rng(0).normal(size=(14, 2, 128))
X[1::2] += 2 * np.sin(np.arange(128))
client.upload("fans", X[2:], ["healthy", "worn"] * 6, sample_rate=1000)
client.correct("fans", remove=[0], version=client.add("fans", X[:1], ["healthy"]).version)
assert client.rollback("fans").version == 2
for key in (full, read_only, named):
    own = sparsefuse.Client(url, key)
    assert own.classify("fans", X[1]).label == "worn"
    assert {event.label for event in own.stream("fans", [np.tile(X[1], 4)])} == {"worn"}
assert client.classify_bulk("fans", X[:2]).labels == ["healthy", "worn"]
assert client.upload("copy", client.export("knocks")).classes == client.summary("knocks").classes
client.delete("copy")
print(json.dumps(stored))
"""


def test_the_released_client_and_store_work_with_this_service(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE, "sparsefuse"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip(f"this copy has no commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(files.extractfile(member).read())
    store = shutil.copytree(ROOT / "tests/models_store/format-2/store", tmp_path / "store")
    with Service(store, api_key=FULL_KEY, read_only_api_key=READ_ONLY_KEY) as service:
        keys = [FULL_KEY, READ_ONLY_KEY, make_key(service, "classify", ["fans"])]
        command = [sys.executable, "-c", OLD_PROGRAM, tmp_path, service.url, *keys]
        result = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=200)
        assert result.returncode == 0, result.stderr
        assert sorted(json.loads(result.stdout)) == ["features", "knocks", "shared", "views"]

        with Client(service.url, FULL_KEY) as client:
            live = client.summary("features")
            assert (live.staged, live.created_by, live.changes, live.aliases) == (False, None, None, [])
            staged = client.correct("features", remove=[0], activate=False, if_match=live.version_id)
            assert (staged.changes.removed, client.summary("features").version) == (1, live.version)
            client.promote("features", staged.version)
            assert client.rollback("features").version_id == live.version_id
