"""The store on S3, through a proxy that fails as S3 and the network to it can."""

import itertools
import time
import uuid
from collections import Counter

import pytest

from models_store import Store, UnavailableError, verification
from tests.support.api import ask, refusal, upload
from tests.support.cli import run
from tests.support.crashes import WRITES, contents, fitted
from tests.support.data import feature_events
from tests.support.s3 import S3, Call, Proxy, error
from tests.support.servers import Service, free_port, wait_for
from tests.support.writers import add_one

pytestmark = pytest.mark.slow

CONFLICT, BROKEN = error(409, "ConditionalRequestConflict"), error(500, "InternalError")


@pytest.fixture(scope="module")
def s3():
    with S3() as server:
        yield server


@pytest.fixture
def proxy(s3, monkeypatch):
    s3.empty()
    with Proxy(s3) as running:
        for variable, value in running.variables.items():
            monkeypatch.setenv(variable, value)
        yield running


def new_location(*sizes):
    """A store whose dictionary "d" has a version of each size."""
    location = f"s3://bucket/{uuid.uuid4().hex}"
    store = Store(location)
    for per_class in sizes:
        store.put("d", fitted(per_class))
    return location


def identifiers(location):
    return [event.id for event in Store(location).get("d").dictionary.events if event.id]


class Faults:
    """Meets every call with the named fault the first time that it is sent, and lets it through the second time."""

    def __init__(self, proxy, kind):
        self.proxy, self.fault = proxy, getattr(self, kind)
        self.tries, self.in_flight, self.injected = Counter(), {}, 0

    def __call__(self, call):
        if call.method == "PUT" and call.path in self.in_flight:
            return CONFLICT
        self.tries[call.method, call.path, call.body] += 1
        if self.tries[call.method, call.path, call.body] % 2:
            self.injected += 1
            return self.fault(call)
        reply = call.forward()
        # A held write lands at the worst moment: just after a reader has been told that it is not there.
        if held := self.in_flight.pop(call.path, None):
            held.forward()
        return reply

    def conflict(self, call):
        return CONFLICT if call.method == "PUT" else call.forward()

    def refused(self, call):
        return error(503, "SlowDown")

    def failed_but_done(self, call):
        call.forward()
        return BROKEN

    def hung_up_but_done(self, call):
        call.forward()

    def failed_and_lands_late(self, call):
        if call.method == "PUT":
            self.in_flight[call.path] = call
        return BROKEN

    def stalled_and_lands_late(self, call):
        if call.method != "PUT":
            return call.forward()
        self.in_flight[call.path] = call
        return self.proxy.stall(call)


@pytest.mark.parametrize(
    "kind",
    ["conflict", "refused", "failed_but_done", "hung_up_but_done", "failed_and_lands_late", "stalled_and_lands_late"],
)
def test_every_write_takes_effect_once_though_every_call_fails_at_first(proxy, monkeypatch, kind):
    location = new_location(2)
    with monkeypatch.context() as patch:
        if kind.startswith("stalled"):
            patch.setattr("models_store.files.s3.READ_TIMEOUT_SECONDS", 1.0)
        store = Store(location)
    proxy.answer = faults = Faults(proxy, kind)
    assert store.put("d", fitted(3))[0]["version"] == 2
    assert add_one(store, "new") == 3
    store.set_current("d", 2)
    store.prune("d", 1)
    proxy.answer = Call.forward
    assert contents(location) == {"d": [(2, True, 9), (3, False, 10)]}
    assert vars(verification.verify(Store(location), 0)) == {"versions": 2, "damage": [], "leftovers": []}
    assert faults.injected > 20


@pytest.mark.parametrize("kind", WRITES)
def test_an_outage_from_any_call_on_leaves_a_write_whole_or_absent(proxy, monkeypatch, kind):
    """The first call of the outage lands after the writer has given up."""
    monkeypatch.setattr("models_store.files.s3.WRITE_PAUSES_SECONDS", (0, 0))
    location = new_location(2, 3)
    before = contents(location)
    WRITES[kind](Store(location))
    after = contents(location)
    for first_failure in range(40):
        location, calls, failed = new_location(2, 3), itertools.count(), []
        store = Store(location)

        def answer(call, calls=calls, failed=failed, first_failure=first_failure):
            if next(calls) < first_failure:
                return call.forward()
            failed.append(call)
            return CONFLICT

        proxy.answer, allowed = answer, [after]
        try:
            WRITES[kind](store)
        except UnavailableError:
            allowed.append(before)
        proxy.answer = Call.forward
        if not failed:
            break
        failed[0].forward()
        assert contents(location) in allowed, failed[0].path
        assert not verification.verify(store, 0).damage
    assert 5 < first_failure < 39


def test_a_409_that_another_writer_caused_loses_neither_change(proxy):
    location = new_location(2)

    def let_a_rival_in(call):
        if call.method != "PUT" or "/log/" not in call.path:
            return call.forward()
        proxy.answer = Call.forward
        add_one(Store(location), "rival")
        return CONFLICT

    proxy.answer = let_a_rival_in
    assert add_one(Store(location), "ours") == 3
    assert identifiers(location) == ["rival", "ours"]
    assert not verification.verify(Store(location), 0).leftovers


def test_a_write_that_stays_unsettled_says_so_and_keeps_its_files(proxy, monkeypatch):
    monkeypatch.setattr("models_store.files.s3.WRITE_PAUSES_SECONDS", (0, 0))
    location, held = new_location(2), []

    def hold_the_record(call):
        if call.method != "PUT" or "/log/" not in call.path:
            return call.forward()
        held.append(call)
        return CONFLICT

    proxy.answer = hold_the_record
    with pytest.raises(UnavailableError, match="may still take effect"):
        add_one(Store(location), "late")
    held[0].forward()
    assert identifiers(location) == ["late"]


def unconditionally(call):
    call.headers.pop("if-none-match", None)
    return call.forward()


def test_a_server_without_conditional_writes_is_never_written_to(proxy):
    location = new_location(2)
    proxy.answer = unconditionally
    with pytest.raises(UnavailableError, match="If-None-Match"):
        add_one(Store(location), "new")
    refused = run("serve", "--port", free_port(), store=location, **proxy.variables)
    assert (refused.returncode, "If-None-Match" in refused.stderr) == (1, True)
    assert vars(verification.verify(Store(location), 0)) == {"versions": 1, "damage": [], "leftovers": []}


@pytest.mark.parametrize(("fault", "times"), [(CONFLICT, 1), (BROKEN, 8)], ids=["409", "500"])
def test_a_passing_fault_does_not_pass_for_conditional_writes(proxy, fault, times):
    faults, written = [fault] * times, set()

    def fail_overwrites_at_first(call):
        if call.method == "PUT" and call.path in written and faults:
            return faults.pop()
        written.add(call.path)
        return unconditionally(call)

    proxy.answer = fail_overwrites_at_first
    with pytest.raises(UnavailableError, match="If-None-Match"):
        new_location(2)


def test_keys_that_are_limited_to_the_dictionaries_can_write(proxy):
    proxy.answer = lambda call: call.forward() if "dictionaries" in call.path else error(403, "AccessDenied")
    assert contents(new_location(2)) == {"d": [(1, True, 6)]}


def test_a_key_that_ends_in_a_line_break_is_named(proxy, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "dummy\n")
    with pytest.raises(UnavailableError, match="AWS_ACCESS_KEY_ID holds"):
        new_location(2)


def test_a_slow_server_serves_those_who_will_wait(proxy):
    with Service(new_location(2), s3_look_up_seconds=20, **proxy.variables) as service:
        assert ask(service.http, "d", feature_events()[0]).is_success
        proxy.answer = lambda call: time.sleep(2) or call.forward()
        assert ask(service.http, "d", feature_events()[0]).is_success


@pytest.mark.parametrize("reply", [error(403, "AccessDenied"), error(400, "QuotaExceeded")], ids=["read-only", "full"])
def test_a_bucket_that_takes_no_writes_still_serves(proxy, reply):
    location = new_location(2)
    proxy.answer = lambda call: call.forward() if call.method == "GET" else reply
    with Service(location, AWS_PROFILE="work", **proxy.variables) as service:
        assert ask(service.http, "d", feature_events()[0]).json()["label"] == "hum"
        assert "AWS_PROFILE is not read" in refusal(service.http.delete("/dictionaries/d"), 503)


def test_a_stall_does_not_hold_a_warm_answer(proxy):
    """The stalled calls are not answered while the test runs, so any answer at all has not waited for them."""
    event, stalled = feature_events()[0], []

    def stall_once(call):
        proxy.answer = Call.forward
        proxy.stall(call)

    def stall_all(call):
        stalled.append(call)
        proxy.stall(call)

    with Service(new_location(), **proxy.variables) as service:
        service.http.timeout = 30
        upload(service.http, "d", feature_events())
        assert ask(service.http, "d", event).is_success
        proxy.answer = stall_once
        assert ask(service.http, "d", event).json()["label"] == "hum"
        proxy.answer = stall_all
        for _ in range(5):
            assert "SPARSEFUSE_S3_LOOK_UP_SECONDS" in refusal(ask(service.http, "d", event), 503)
        assert len(stalled) < 5
        proxy.answer = Call.forward
        wait_for(lambda: ask(service.http, "d", event).is_success)
