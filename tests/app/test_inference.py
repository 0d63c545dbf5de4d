"""The Open Inference Protocol, through the stock Triton client."""

import json

import numpy as np
import pytest
import tritonclient.http as triton
from tritonclient.utils import InferenceServerException, np_to_triton_dtype

from tests.support.api import ask, refusal, upload
from tests.support.data import CHANNELS, feature_events, mapped, signal_events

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
