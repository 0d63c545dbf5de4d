import io
import re
from datetime import timedelta
from typing import get_type_hints

import numpy as np
import pytest
from pydantic import BaseModel

import sparsefuse
from app.readers.file import ReadOptions
from app.routes import classify, dictionaries, jobs, recordings, versions
from solver import Params
from sparsefuse import Client
from sparsefuse.client import options
from tests.support.data import CHANNELS, CLASSES, as_npz, signal_events
from tests.support.servers import FULL_KEY, temporary_service, wait_for

TRAINING, TEST = signal_events(5), signal_events(1, seed=1)


def untyped_fields(value):
    """Those that the service sent and the client's records do not declare."""
    if isinstance(value, list):
        return [name for item in value for name in untyped_fields(item)]
    if not isinstance(value, BaseModel):
        return []
    return [*value.model_extra, *untyped_fields(list(vars(value).values()))]


def test_every_route_has_a_method_and_every_field_a_type(tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d/a b.npz").write_bytes(as_npz(TEST[:1]))
    long = {name: np.concatenate([event.channels[name] for event in TEST]) for name in CHANNELS}
    with temporary_service(samples=tmp_path, api_key=FULL_KEY) as service, Client(service.url, FULL_KEY) as client:
        seen = []

        def typed(result):
            seen.append(result)
            return result

        assert (client.is_live(), client.is_ready()) == (True, True)
        assert typed(client.inspect(TRAINING, preview=10)).class_counts == dict.fromkeys(CLASSES, 5)
        assert typed(client.upload("d", TRAINING, defaults={"model": "ms-jsr+l"})).classes == CLASSES
        assert typed(client.add("d", TEST[0], label="other")).class_counts["other"] == 1
        assert typed(client.rollback("d")).version == 1
        assert [summary.current for summary in typed(client.versions("d"))] == [True, False]
        assert typed(client.set_alias("d", "wider", 2)).aliases == ["wider"]
        assert typed(client.compare("d", "wider", TEST)).events == 3
        client.remove_alias("d", "wider")
        assert typed(client.create_key("k", "read", "d", expires=timedelta(days=1))).key not in repr(seen)
        assert [key.dictionaries for key in typed(client.keys())] == [["d"]]
        client.revoke_key("k")
        assert typed(client.summary("d", 2)).events == 16
        assert [summary.name for summary in typed(client.dictionaries())] == ["d"]
        assert [event.label for event in typed(client.events("d"))[:3]] == CLASSES
        assert len(typed(client.event("d", 1, points=20)).channels["left"]["y"]) == 20
        assert client.samples("d") == ["a b.npz"]

        answer = typed(client.classify("d", client.sample("d", "a b.npz"), explain=True, params=Params(noise=0.1)))
        assert (answer.label, answer.params["noise"], answer.explanation.events[0].label) == ("hum", 0.1, "hum")
        assert typed(client.classify_batch("d", TEST, omit=("left",))).labels == CLASSES
        assert [answer.label for answer in typed(client.classify_bulk("d", TEST))] == CLASSES
        assert [stretch.label for stretch in typed(client.scan("d", long, overlap=0)).timeline] == CLASSES
        assert typed(client.scan_long("d", long)).to_dict() == client.scan("d", long).to_dict()
        assert [found.file for found in typed(client.scan_batch("d", tmp_path / "d"))] == ["d/a b.npz"]
        noise = np.random.default_rng(0).normal(size=999)
        evaluation = typed(client.evaluate("d", TEST, compare=False, background=noise, snr_db=np.array([30.0])))
        assert [(row["snr_db"], row["accuracy"]) for row in evaluation.interference] == [(30, 1)]
        assert typed(client.cancel(client.start_tune("d"))).state == "cancelled"
        assert typed(client.tune("d", budget_seconds=5, features="spectrum")).version == 3

        assert [job.kind for job in typed(client.jobs("d", state="done", limit=2))] == ["tune", "evaluate"]

        assert client.export("d", tmp_path / "d.npz") == (tmp_path / "d.npz").read_bytes()
        assert "values_0" in np.load(io.BytesIO(client.export("d", version=1)))
        assert typed(client.upload_long("copy", tmp_path / "d.npz")).calibrated
        assert typed(client.relearn("copy", defaults={"model": "ms-jsr+e"})).action == "relearn"
        assert [summary.version for summary in typed(client.prune("d", keep=1))] == [3]

        assert typed(client.correct("d", relabel={np.int64(0): "buzz"}, remove=np.array([1]), version=3)).events == 14
        with pytest.raises(sparsefuse.ConflictError):
            client.correct("d", rename={"hum": 7}, version=3)
        assert client.event_sound("d", 0, tmp_path / "0.wav") == (tmp_path / "0.wav").read_bytes()
        assert client.sound(long)[:4] == b"RIFF"
        proposals = typed(client.propose(long, dictionary="d", spans=[(0, 0.256, "hum")]))
        assert [event.label for event in proposals.events] == CLASSES[1:]
        assert client.add("d", long, spans=proposals.events).events == 16
        assert "<h1>d</h1>" in client.report(client.wait(client.start_evaluate("d", compare=False)))

        assert typed(client.keep_queries("d", 5)).keep == 5
        client.classify("d", TEST[2], omit=["left"])
        (query,) = typed(wait_for(lambda: (review := client.review("d")).answers and review)).queries
        assert typed(client.query("d", query.id, channel="floor")).spectrogram.channel == "floor"
        assert client.query_sound("d", query.id)[:4] == b"RIFF"
        assert typed(client.decide("d", add={query.id: "whine"})).events == 17
        client.delete("d")
        assert len(client.dictionaries()) == 1
        assert "sparsefuse_requests_total" in client.metrics()
        assert untyped_fields(seen) == []

        def pattern(path):
            return re.compile(re.sub(r"\{\w+\}", "[^/]+", path))

        paths = service.http.get("/openapi.json").json()["paths"]
        wait_for(lambda: "/openapi.json" in service.output())
        logged = re.findall(r'"method": "(\w+)", "path": "([^"]+)"', service.output())
    unused = [
        (method, path)
        for path, operations in paths.items()
        for method in operations
        if not path.startswith(("/v2", "/health"))
        and not any(verb == method.upper() and pattern(path).fullmatch(used) for verb, used in logged)
    ]
    assert unused == []


@pytest.mark.parametrize(
    ("keywords", "schema", "otherwise_given"),
    [
        (options.Upload, dictionaries.Upload, []),
        (options.Addition, dictionaries.Addition, []),
        (options.Classify, classify.OneEvent, []),
        (options.Batch, classify.Batch, []),
        (options.Bulk, jobs.Bulk, ["explain"]),
        (options.ScanNow, recordings.ScanFields, ["format", "id"]),
        (options.ScanNow, recordings.BatchScanFields, ["format"]),
        (options.Scan, jobs.LongScan, ["id"]),
        (options.Inspect, recordings.InspectFields, []),
        (options.Propose, recordings.ProposeFields, []),
        (options.Tune, jobs.Tune, [*ReadOptions.model_fields.keys() - {"layout", "sample_rate"}]),
        (options.Evaluate, jobs.Evaluate, []),
        (options.Compare, versions.Compare, ["version"]),
    ],
)
def test_the_keywords_are_the_routes_fields(keywords, schema, otherwise_given):
    data = {"events", "signals", "segments", "background"}
    if keywords is not options.Inspect:  # the others take the dictionary's name as an argument
        data.add("dictionary")
    fields = get_type_hints(keywords).keys() - get_type_hints(options.Guard).keys()
    assert fields == schema.model_fields.keys() - data - set(otherwise_given)


def test_each_refusal_has_its_place_in_one_tree(client, name, tmp_path):
    client.upload(name, TRAINING)
    for kind, cause, call in [
        (sparsefuse.NotFoundError, "no dictionary", lambda: client.summary("absent")),
        (sparsefuse.InvalidInputError, 'did you mean "explain"', lambda: client.classify(name, TEST[0], explian=True)),
        (sparsefuse.InvalidInputError, 'unknown option "version"', lambda: client.delete(name, version=1)),
        (sparsefuse.InvalidInputError, 'unknown field "ifmatch"', lambda: client.promote(name, 1, ifmatch="x")),
        (sparsefuse.InvalidInputError, "slash", lambda: client.delete(f"{name}/versions")),
        (sparsefuse.InvalidInputError, "no version before", lambda: client.rollback(name)),
        (sparsefuse.InvalidInputError, "cannot be sent", lambda: client.tune(name, seed=object())),
        (sparsefuse.LimitError, "MAX_ITERATIONS", lambda: client.classify(name, TEST[0], params={"max_iter": 10**7})),
        (sparsefuse.LocalFileError, "no file", lambda: client.upload(name, tmp_path / "absent")),
        (sparsefuse.LocalFileError, "cannot write", lambda: client.export(name, tmp_path / "no/folder")),
        (sparsefuse.JobError, "unknown sensor", lambda: client.classify_bulk(name, [TEST[0], {"x": [1, 2]}])),
        (sparsefuse.JobError, "cancelled", lambda: client.wait(client.cancel(client.start_tune(name)).id)),
    ]:
        with pytest.raises(sparsefuse.SparsefuseError, match=cause) as raised:
            call()
        assert type(raised.value) is kind


def test_a_wait_that_times_out_leaves_the_job_running(client, name):
    client.upload(name, TRAINING)
    job = client.start_evaluate(name, compare=False)
    with pytest.raises(sparsefuse.JobError, match=job.id):
        client.wait(job, timeout=0)
    assert client.wait(job).result["accuracy"] == 1


def test_an_interrupt_cancels_the_job_that_was_waited_for(client, service, name):
    def interrupt(share, stage):
        if stage not in ("sending", "waiting for the answer"):
            raise KeyboardInterrupt

    client.upload(name, TRAINING)
    before = service.output()
    with Client(service.url, progress=interrupt) as impatient, pytest.raises(KeyboardInterrupt):
        impatient.tune(name)
    job = wait_for(lambda: re.search(r'"/jobs/([^"]+)"', service.output().removeprefix(before)))[1]
    assert client.job(job).state == "cancelled"


def test_a_rollback_passes_over_a_change_that_was_undone(client, name):
    client.upload(name, TRAINING, features="spectrum")
    client.correct(name, remove=[0])
    client.rollback(name)
    assert (client.correct(name, remove=[1]).parent, client.rollback(name).version) == (1, 1)


def test_a_rollback_undoes_a_promotion_and_never_lands_on_a_staged_version(client, name):
    client.upload(name, TRAINING, features="spectrum")
    client.correct(name, remove=[0], activate=False)
    client.correct(name, remove=[1], activate=False)
    client.correct(name, remove=[2])
    assert (client.promote(name, 3).replaced, client.rollback(name).version) == (4, 4)
    assert client.correct(name, remove=[3]).version == 5
    client.promote(name, 3)
    assert [client.rollback(name).version for _ in range(3)] == [5, 4, 1]
    client.set_alias(name, "trial", 2)
    client.promote(name, 5)
    client.prune(name, keep=1)
    with pytest.raises(sparsefuse.InvalidInputError, match="no version before"):
        client.rollback(name)


def test_a_correction_is_not_applied_after_its_alias_has_moved_and_can_be_repeated(client, name):
    client.upload(name, TRAINING, features="spectrum")
    client.set_alias(name, "trial", 1)
    client.events(name, "trial")
    client.set_alias(name, "trial", client.correct(name, remove=[0], activate=False).version)
    with pytest.raises(sparsefuse.ConflictError):
        client.correct(name, remove=[0], version="trial", activate=False)
    for _ in range(2):
        assert client.correct(name, remove=[0], version=2, activate=False, idempotency_key="k").version == 3


def test_a_correction_is_not_applied_to_another_version_of_the_same_number(client, service, name):
    stale = client.upload(name, TRAINING)
    with Client(service.url) as other:
        other.delete(name)
        other.upload(name, TRAINING)
    with pytest.raises(sparsefuse.ConflictError):
        client.correct(name, remove=[0], version=stale.version)
    with pytest.raises(sparsefuse.ConflictError):
        client.rollback(name, 1, version_id=stale.version_id)

    client.events(name)
    client.delete(name)
    client.upload(name, TRAINING)
    with pytest.raises(sparsefuse.ConflictError):
        client.correct(name, remove=[0], version=1)
    client.events(name)
    assert client.correct(name, remove=[0], version=1).version == 2
