"""The Open Inference Protocol, through the stock Triton client and the requests of KServe's."""

import json

import numpy as np
import pytest
import tritonclient.http as triton
from tritonclient.utils import InferenceServerException, np_to_triton_dtype

from solver import Event
from tests.support.api import ask, refusal, upload
from tests.support.data import CHANNELS, disturbed, feature_events, mapped, signal_events

EVENT = mapped(feature_events(seed=1)[1], lambda x: x.astype(np.float32))


@pytest.fixture(scope="module")
def client(service):
    upload(service.http, "oip", feature_events(2))
    upload(service.http, "oip", [e.replace(label="Fußgänger") if e.label == "buzz" else e for e in feature_events()])
    with triton.InferenceServerClient(f"127.0.0.1:{service.port}") as connected:
        yield connected


def inputs(event, binary=True):
    return [
        triton.InferInput(name, list(values.shape), np_to_triton_dtype(values.dtype)).set_data_from_numpy(
            values, binary
        )
        for name, values in event.channels.items()
    ]


def texts(result, name):
    return [item.decode() if isinstance(item, bytes) else item for item in result.as_numpy(name)]


def test_health_and_metadata(client):
    assert [client.is_server_live(), client.is_server_ready(), client.is_model_ready("oip", "1")] == [True] * 3
    assert [client.is_model_ready("absent"), client.is_model_ready("oip", "9")] == [False] * 2
    assert "binary_tensor_data" in client.get_server_metadata()["extensions"]
    metadata = client.get_model_metadata("oip")
    assert metadata["versions"] == ["1", "2"]
    assert [(entry["name"], entry["shape"]) for entry in metadata["inputs"]] == [(name, [-1, 8]) for name in CHANNELS]


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("compression", [None, "gzip", "deflate"])
def test_every_mode_gets_the_answer_of_classify(client, http, binary, compression):
    expected = ask(http, "oip", EVENT, model="ms-jsr+l", params={"noise": 0.2}).json()
    outputs = (
        None if binary else [triton.InferRequestedOutput(name, False) for name in ("label", "classes", "residuals")]
    )
    result = client.infer(
        "oip",
        inputs(EVENT, binary),
        outputs=outputs,
        request_id="r1",
        parameters={"model": "ms-jsr+l", "noise": 0.2},
        request_compression_algorithm=compression,
        response_compression_algorithm=compression,
    )
    assert texts(result, "label") == [expected["label"]] == ["Fußgänger"]
    assert dict(zip(texts(result, "classes"), result.as_numpy("residuals"), strict=True)) == expected["residuals"]
    assert (result.get_response()["id"], result.get_response()["model_version"]) == ("r1", "2")
    assert not binary or result.as_numpy("probabilities").size == 0


def test_versions_and_raw_signals(client, http, name):
    assert texts(client.infer("oip", inputs(EVENT), "1"), "label") == ["buzz"]
    upload(http, name, [mapped(event, lambda x: 1000 * x) for event in signal_events()])
    event = mapped(signal_events(seed=1)[2], lambda x: (1000 * x).astype(np.int16))
    assert texts(client.infer(name, inputs(event)), "label") == ["whine"]


def test_the_client_can_read_errors(client):
    with pytest.raises(InferenceServerException, match="looks transposed"):
        client.infer("oip", inputs(mapped(EVENT, np.transpose)))
    with pytest.raises(InferenceServerException, match="no dictionary"):
        client.infer("absent", inputs(EVENT))
    with pytest.raises(InferenceServerException, match="no output"):
        client.infer("oip", inputs(EVENT), outputs=[triton.InferRequestedOutput("colour")])


@pytest.mark.parametrize(
    ("shape", "size", "sent"), [([1, 8], 32, 31), ([1, 8], 32, 33), ([1, 8], 16, 16), ([2**40, 2**40], 2**82, 8)]
)
def test_binary_data_must_fit_its_description(client, http, shape, size, sent):
    tensor = {"name": "left", "shape": shape, "datatype": "FP32", "parameters": {"binary_data_size": size}}
    header = json.dumps({"inputs": [tensor]}).encode()
    headers = {"Inference-Header-Content-Length": str(len(header))}
    response = http.post("/v2/models/oip/infer", content=header + bytes(sent), headers=headers)
    assert refusal(response, 422) == response.json()["error"]


# As KServe 0.21's InferenceRESTClient sent them; that package is too large to install for tests.
KSERVE_REQUESTS = {
    "json": (
        {"Content-Type": "application/json"},
        b'{"id":"r1","model_name":"door","inputs":[{"name":"mic","shape":[1,3],"datatype":"FP32",'
        b'"data":[0.125,0.875,0.75]}]}',
    ),
    "binary": (
        {"Content-Type": "application/octet-stream", "Inference-Header-Content-Length": "126"},
        b'{"id":"r1","model_name":"door","inputs":[{"name":"mic","shape":[1,3],"datatype":"FP32",'
        b'"parameters":{"binary_data_size":12}}]}\x00\x00\x00>\x00\x00`?\x00\x00@?',
    ),
    "nulls": (
        {"Content-Type": "application/json"},
        b'{"id":"r1","parameters":null,"outputs":null,"inputs":[{"name":"mic","shape":[1,3],"datatype":"FP32",'
        b'"parameters":null,"data":[0.125,0.875,0.75]}]}',
    ),
}


@pytest.mark.parametrize("kind", KSERVE_REQUESTS)
def test_the_requests_of_kserves_client_are_answered(http, name, kind):
    headers, body = KSERVE_REQUESTS[kind]
    refused = http.post(f"/v2/models/{name}/infer", content=body, headers=headers)
    assert refused.headers["content-type"] == "application/json"
    assert "no dictionary" in refused.json()["error"]
    events = [Event(segments={"mic": [1, 0, 0]}, label="knock"), Event(segments={"mic": [0, 1, 1]}, label="ring")]
    upload(http, name, events)
    answer = http.post(f"/v2/models/{name}/infer", content=body, headers=headers).json()
    assert (answer["id"], answer["model_name"], answer["outputs"][0]["data"]) == ("r1", name, ["ring"])


def test_a_null_parameter_is_one_that_is_not_set(client, http):
    tensor = {"name": "left", "shape": [1, 8], "datatype": "FP32", "data": EVENT.channels["left"][0].tolist()}
    plain = {"inputs": [tensor], "outputs": [{"name": "residuals"}]}
    nulls = {
        "inputs": [tensor | {"parameters": {"binary_data_size": None}}],
        "outputs": [{"name": "residuals", "parameters": None}],
        "parameters": {"model": None, "headers": None},
    }
    first, second = (http.post("/v2/models/oip/infer", json=body).json()["outputs"] for body in (plain, nulls))
    assert first == second


def test_server_metadata_is_found_with_a_trailing_slash(http):
    assert http.get("/v2/").json() == http.get("/v2").json()


def test_the_weights_may_be_spelled_as_in_the_paper(client):
    as_here, as_there, usual = (
        client.infer("oip", inputs(EVENT), parameters={"model": "ms-gjsr+l", **weight}).as_numpy("residuals").tolist()
        for weight in ({"lambda_g": 3}, {"lambda_G": 3}, {})
    )
    assert as_here == as_there != usual


def test_noise_and_absent_channels_are_outputs(client, http, name):
    upload(http, name, signal_events(8))
    (noisy,) = disturbed(signal_events(seed=1)[:1], -6)
    event = noisy.replace(channels=noisy.channels | {"floor": np.full(256, np.nan)})
    result, expected = client.infer(name, inputs(event)), ask(http, name, noisy, omit=["floor"]).json()
    assert texts(result, "sensors_absent") == ["floor"]
    for output in ("snr_db", "removed_share"):
        assert result.as_numpy(output).tolist() == [pytest.approx(expected[output])]
