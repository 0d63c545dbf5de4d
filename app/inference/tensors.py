"""The protocol's messages, in JSON and with the binary tensor extension."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import Response
from pydantic import BeforeValidator, Field, StrictBool, StrictFloat, StrictInt, StrictStr

from app.core.events import Rows
from app.core.json_values import to_array, to_json
from app.core.validation import validate
from app.web.bodies import Body, parse_json
from app.web.responses import json_response
from solver import InvalidInputError
from solver.common.arrays import Arrays
from solver.common.errors import quote
from solver.common.options import Count, Options

HEADER_LENGTH = "Inference-Header-Content-Length"


def _without_nulls(given: object) -> object:
    """Drop null parameters. Clients write null both for no parameters and for one that is not set."""
    if isinstance(given, dict):
        return {name: value for name, value in given.items() if value is not None}
    return {} if given is None else given


_Scalar = StrictBool | StrictInt | StrictFloat | StrictStr
Parameters = Annotated[
    dict[str, _Scalar], BeforeValidator(_without_nulls, json_schema_input_type=dict[str, _Scalar | None] | None)
]
Datatype = Literal["FP16", "FP32", "FP64", "INT8", "INT16", "INT32", "INT64", "UINT8", "UINT16", "UINT32", "UINT64"]


class Input(Options):
    """An input tensor: the samples or features of one sensor."""

    name: str
    """That of the sensor."""
    shape: Annotated[list[Count], Field(min_length=1, max_length=2)]
    """[samples], or [segments, features]."""
    datatype: Datatype
    """That of its values."""
    parameters: Parameters = {}
    """Its `binary_data_size`, if its values follow the JSON."""
    data: Rows = None
    """Its values, unless they follow the JSON."""


class RequestedOutput(Options):
    """An output that the response should include."""

    name: str
    """Such as "label"."""
    parameters: Parameters = {}
    """With `binary_data`, its values follow the JSON."""


class InferenceRequest(Options):
    """One event to classify, as an Open Inference Protocol request."""

    id: str | None = None
    """It comes back in the response."""
    model_name: str | None = None
    """KServe's client sends it. The name in the path counts."""
    parameters: Parameters = {}
    """The `sample_rate`, and the options and weights of a classification."""
    inputs: list[Input]
    """One for each sensor."""
    outputs: list[RequestedOutput] | None = None
    """By default all."""


class Output(Options):
    """An output tensor: one part of the answer, such as the label or the residuals."""

    name: str
    """Such as "label"."""
    datatype: Literal["BYTES", "FP64"]
    """That of its values."""
    shape: list[int]
    """Their number."""
    data: list[str] | list[float] | None = None
    """Its values, unless they follow the JSON."""
    parameters: Parameters = {}
    """Its `binary_data_size`, if they do."""


class InferenceResponse(Options):
    """The answer about one event, as an Open Inference Protocol response."""

    model_name: str
    """The name of the dictionary."""
    model_version: str
    """The number of the version that answered."""
    id: str | None = None
    """That of the request."""
    outputs: list[Output]
    """The parts of the answer."""


def read_request(body: Body) -> tuple[InferenceRequest, Arrays]:
    """Parse an inference request, and decode its inputs to arrays by name.

    Content-Type is ignored, since the stock client sends none.
    """
    data = body.inflated()
    stated = body.headers.get(HEADER_LENGTH, str(len(data)))
    if not (stated.isascii() and stated.isdigit() and len(stated) < 20 and int(stated) <= len(data)):
        raise InvalidInputError(f"{HEADER_LENGTH} must be the length of the JSON at the start of the body")
    offset, arrays = int(stated), {}
    request = validate(InferenceRequest, parse_json(data[:offset], body.settings))
    body.settings.check("max_sensors", len(request.inputs), "inputs", "send fewer")
    for tensor in request.inputs:
        count, place = math.prod(tensor.shape), f"input {quote(tensor.name)}"
        if tensor.name in arrays:
            raise InvalidInputError(f"{place} is given twice")
        if "binary_data_size" in tensor.parameters:
            dtype = np.dtype(tensor.datatype.lower().replace("fp", "float")).newbyteorder("<")
            if tensor.parameters["binary_data_size"] != count * dtype.itemsize or offset + count * dtype.itemsize > len(
                data
            ):
                raise InvalidInputError(f"{place} does not have the bytes that its shape and datatype call for")
            values = np.frombuffer(data, dtype, count, offset)
            offset += values.nbytes
        elif (values := to_array(tensor.name, tensor.data)).size != count:
            raise InvalidInputError(f"{place} has {values.size} values, which does not fit its shape")
        arrays[tensor.name] = values.reshape(tensor.shape)
    if offset != len(data):
        raise InvalidInputError(f"{len(data) - offset} bytes of the body belong to no input; check binary_data_size")
    return request, arrays


def write_response(
    request: InferenceRequest, head: dict[str, Any], values: dict[str, list[Any]], datatypes: dict[str, str]
) -> Response:
    """Build the response with the requested outputs, each as JSON or as binary data.

    `head` holds its other fields. `values` and `datatypes` are by the name of the output.
    """
    outputs, blobs = [], []
    for requested in request.outputs or [RequestedOutput(name=name) for name in values]:
        data, datatype = values[requested.name], datatypes[requested.name]
        output: dict[str, Any] = {"name": requested.name, "datatype": datatype, "shape": [len(data)]}
        if not requested.parameters.get("binary_data", request.parameters.get("binary_data_output")):
            outputs.append(output | {"data": data})
            continue
        if datatype == "BYTES":
            blobs.append(b"".join(len(text).to_bytes(4, "little") + text for text in map(str.encode, data)))
        else:
            blobs.append(np.array(data, "<f8").tobytes())
        outputs.append(output | {"parameters": {"binary_data_size": len(blobs[-1])}})
    document = {**head, **({"id": request.id} if request.id is not None else {}), "outputs": outputs}
    if not blobs:
        return json_response(document)
    header = to_json(document)
    return Response(
        b"".join([header, *blobs]), headers={HEADER_LENGTH: str(len(header))}, media_type="application/octet-stream"
    )
