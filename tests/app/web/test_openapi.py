"""The OpenAPI document, as a generator of clients reads it."""

import importlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import jsonschema
import pytest

from app.web.openapi import examples
from app.web.problems import Code
from solver import SparsefuseError
from solver.frontend.kinds import PRESETS
from tests.support.api import make_key
from tests.support.data import as_npz, signal_events
from tests.support.servers import wait_for

PROGRAMS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def document(locked):
    return locked.http.get("/openapi.json").json()


@pytest.fixture(scope="module")
def generated(locked, tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_bytes(locked.http.get("/openapi.json").content)
    generate = ["generate", "--path", "openapi.json", "--meta", "none", "--output-path", "made", "--fail-on-warning"]
    # A name that is used and never imported, as `Unset` was, shows in the second.
    for command in (["openapi-python-client", *generate], ["ruff", "check", "--isolated", "--select", "F821", "made"]):
        env = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"}
        result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=300)
        assert result.returncode == 0, result.stdout + result.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        modules = [path for path in folder.glob("made/api/*/*.py") if path.stem != "__init__"]
        routes = {path.stem: importlib.import_module(f"made.api.{path.parent.name}.{path.stem}") for path in modules}
        yield SimpleNamespace(
            routes=routes, **{part: importlib.import_module(f"made.{part}") for part in ("client", "models", "types")}
        )


def operations_in(document):
    return [operation for methods in document["paths"].values() for operation in methods.values()]


def test_the_client_has_every_route_and_plain_names(document, generated):
    assert generated.routes.keys() == {operation["operationId"] for operation in operations_in(document)}
    assert [name for name in generated.models.__all__ if len(name) > 24 or re.search(r"\d", name)] == []


def test_a_generated_client_uploads_and_classifies(locked, generated, name):
    models = generated.models
    client = generated.client.AuthenticatedClient(
        locked.url, make_key(locked, "write"), raise_on_unexpected_status=True
    )

    def call(route, *path, **options):
        return generated.routes[route].sync(*path, client=client, **options)

    def file_of(events):
        return [generated.types.File(io.BytesIO(as_npz(events)), "events.npz")]

    with client:
        first = call("upload", name, body=models.Upload.from_dict(examples.UPLOAD))
        signals = models.Segments.from_dict(examples.CLASSIFY["segments"])
        answer = call("classify", body=models.OneEvent(dictionary=name, segments=signals, explain=True))
        assert (answer.label, answer.status, answer.explanation.events[0].label) == ("human", models.Status.OK, "human")
        tensors = models.InferenceRequest.from_dict(examples.INFER)
        assert call("model_infer", name, body=tensors).outputs[0].data == ["human"]
        assert call("model_version_infer", name, 1, body=tensors).model_version == "1"

        form = models.UploadForm(file=file_of(signal_events()), features="spectrum", activate=False, note="from files")
        staged = call("upload", name, body=form, if_match=first.version_id)
        assert (staged.staged, staged.note, staged.features["kind"]) == (True, "from files", "spectrum")
        query = models.OneEventForm(dictionary=name, version="2", file=file_of(signal_events(1)[1:2]), omit='["left"]')
        assert (answer := call("classify", body=query)).label == "buzz"
        assert answer.sensors_used == ["right", "floor"]
        assert call("get_event_sound", name, 0, version=2).payload.read(4) == b"RIFF"
        assert call("get_summary", "absent").code is models.ErrorCode.NOT_FOUND

        jobs = {
            models.Evaluation: call("start_evaluate", name, body=models.Evaluate(version=2, compare=False)),
            models.Results: call(
                "start_classify", name, body=models.BulkForm(version="2", file=file_of(signal_events(1)))
            ),
            models.Timeline: call(
                "start_scan", name, body=models.LongScanForm(version="2", file=file_of(signal_events(1)[:1]))
            ),
            models.Tuning: call("start_tune", name, body=models.Tune(budget_seconds=1, version=2, activate=False)),
            models.Summary: call("start_upload", name, body=models.Upload.from_dict(examples.ADD | examples.UPLOAD)),
        }
        for kind, job in jobs.items():
            ended = wait_for(
                lambda job=job: (now := call("get_job", job.id)).state not in ("queued", "running") and now, 240
            )
            assert (type(ended.result), ended.result.additional_properties) == (kind, {}), ended.error


def is_valid(document, schema, value):
    return jsonschema.Draft202012Validator(schema | {"components": document["components"]}).is_valid(value)


def test_every_answer_has_an_example_that_fits_its_schema(document):
    for operation in operations_in(document):
        for response in operation["responses"].values():
            for media_type, content in response.get("content", {}).items():
                if media_type.endswith("json"):
                    assert is_valid(document, content["schema"], content["example"]), operation["operationId"]


def test_every_field_is_described(document):
    schemas = document["components"]["schemas"]

    def is_described(field):
        target = schemas.get(field.get("$ref", "").rpartition("/")[2], {})
        return field.get("description") or target.get("description") or "const" in field

    fields = {
        f"{owner}.{name}": field
        for owner, schema in schemas.items()
        for name, field in schema.get("properties", {}).items()
    }
    assert [name for name, field in fields.items() if not is_described(field)] == []


@pytest.mark.parametrize("preset", PRESETS)
def test_the_schema_has_the_presets(document, preset):
    upload = {"$ref": "#/components/schemas/Upload"}
    assert is_valid(document, upload, {"features": preset})
    assert is_valid(document, upload, {"features": {"preset": preset, "segments": 2}})
    assert not is_valid(document, upload, {"features": f"{preset}s"})


def test_the_schema_has_the_code_of_every_error():
    def codes_under(kind):
        return {code for child in kind.__subclasses__() for code in (child.code, *codes_under(child))}

    # The first is only inherited, and the second ends a job but no request.
    assert codes_under(SparsefuseError) - {"error", "replaced"} <= set(get_args(Code))
