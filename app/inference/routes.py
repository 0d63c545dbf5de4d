"""The routes of the Open Inference Protocol. Its "model" is a dictionary, and each "input" is a sensor."""

from dataclasses import dataclass
from importlib.metadata import version as package_version
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Request, Response

from app.core.events import EventFields
from app.core.predictor import Result
from app.core.validation import validate
from app.inference.tensors import InferenceRequest, InferenceResponse, read_request, write_response
from app.web.bodies import Body, parse_json
from app.web.fields import Name, VersionName
from app.web.openapi import examples
from app.web.openapi.bodies import DOWNLOAD, takes
from app.web.state import Service
from solver import Event, InvalidInputError, Params
from solver.classify.options import ClassifyOptions
from solver.common.errors import quote_all
from solver.problem.models import PAPER_NAMES

router = APIRouter(prefix="/v2", tags=["inference"])

# Each output's datatype and length; None stands for the number of classes.
_OUTPUTS = {
    "label": ("BYTES", 1),
    "status": ("BYTES", 1),
    "classes": ("BYTES", None),
    "residuals": ("FP64", None),
    "probabilities": ("FP64", -1),
    "margin": ("FP64", 1),
    "concentration": ("FP64", 1),
    "sensors_used": ("BYTES", -1),
    "warnings": ("BYTES", -1),
    "novelty": ("FP64", -1),
    "sensors_absent": ("BYTES", -1),
    "snr_db": ("FP64", -1),
    "removed_share": ("FP64", -1),
    "deviation": ("FP64", -1),
    "sensors_turned": ("BYTES", -1),
}
_PROTOCOL_PARAMETERS = {"binary_data_output", "priority", "timeout", "content_type"}


@dataclass(frozen=True)
class ServerMetadata:
    """What the protocol says of a server."""

    name: str
    """Always "sparsefuse"."""
    version: str
    """Its release."""
    extensions: list[str]
    """The extensions of the protocol that it supports."""


@dataclass(frozen=True)
class TensorMetadata:
    """An input or an output of a model."""

    name: str
    """That of a sensor, or of a part of the answer."""
    datatype: str
    """The protocol's name for the type of its values."""
    shape: list[int]
    """-1 stands for any length."""


@dataclass(frozen=True)
class ModelMetadata:
    """A dictionary, as the protocol describes a model."""

    name: str
    """That of the dictionary."""
    versions: list[str]
    """The numbers of its versions."""
    platform: str
    """Always "sparsefuse"."""
    inputs: list[TensorMetadata]
    """One for each sensor."""
    outputs: list[TensorMetadata]
    """One for each part of the answer."""


@dataclass(frozen=True)
class ModelReady:
    """The answer about a version that can be loaded."""

    name: str
    """That of the dictionary."""
    ready: bool
    """Always true: any other outcome is an error."""


@router.get("", response_model=ServerMetadata)
@router.get("/", include_in_schema=False)
async def server_metadata() -> dict[str, Any]:
    """Get the server's name, its version and the protocol extensions that it supports."""
    return {"name": "sparsefuse", "version": package_version("sparsefuse"), "extensions": ["binary_tensor_data"]}


@router.get("/health/live")
async def server_live() -> dict[str, bool]:
    """Check that the process answers."""
    return {"live": True}


@router.get("/health/ready")
def server_ready(service: Service) -> dict[str, bool]:
    """Check that the service can take requests, as /health/ready does."""
    service.check_ready()
    return {"ready": True}


async def _current() -> None:
    return None


async def _named(
    version: Annotated[VersionName, Path(description="Its number or an alias.", examples=[1])],
) -> int | str:
    return version


def _add_model_routes(prefix: str, which_version: Any, subject: str) -> None:
    """Register the routes of a `subject` under `prefix`. The protocol has them for a model and for a version of it."""
    chosen = Depends(which_version)

    @router.get(prefix, name=f"{subject}_metadata", response_model=ModelMetadata)
    def model_metadata(name: Name, service: Service, number: int | str | None = chosen) -> dict[str, Any]:
        """Describe a dictionary as a model: its versions, an input for each sensor, and the outputs."""
        summary = service.store.summary(name, number)
        return {
            "name": name,
            "versions": [str(known) for known in service.store.version_numbers(name)],
            "platform": "sparsefuse",
            "inputs": [
                {"name": s, "datatype": "FP64", "shape": [-1, n]} for s, n in summary["feature_lengths"].items()
            ],
            "outputs": [
                {"name": output, "datatype": datatype, "shape": [length or len(summary["classes"])]}
                for output, (datatype, length) in _OUTPUTS.items()
            ],
        }

    @router.get(f"{prefix}/ready", name=f"{subject}_ready", response_model=ModelReady)
    def model_ready(name: Name, service: Service, number: int | str | None = chosen) -> dict[str, Any]:
        """Check that this version of the dictionary exists and can be loaded."""
        service.store.get(name, number)
        return {"name": name, "ready": True}

    @router.post(
        f"{prefix}/infer",
        name=f"{subject}_infer",
        response_model=InferenceResponse,
        responses=DOWNLOAD,
        openapi_extra=takes(InferenceRequest, examples.INFER, files=False),
    )
    async def infer(name: Name, request: Request, service: Service, number: int | str | None = chosen) -> Response:
        """Classify one event, given as an input tensor for each sensor.

        Inputs of shape [T, N] are ready features. For a dictionary of signals, flat inputs are samples.
        """

        def work(body: Body) -> Response:
            version = service.store.get(name, number)
            inference, arrays = read_request(body)
            if unknown := [output.name for output in inference.outputs or [] if output.name not in _OUTPUTS]:
                raise InvalidInputError(f"there is no output {quote_all(unknown)}; choose from {', '.join(_OUTPUTS)}")
            options = {key: value for key, value in inference.parameters.items() if key not in _PROTOCOL_PARAMETERS}
            rate = validate(EventFields, {"sample_rate": options.pop("sample_rate", None)}).sample_rate
            is_raw = version.dictionary.extractor and all(array.ndim == 1 for array in arrays.values())
            event = Event(signals=arrays, sample_rate=rate) if is_raw else Event(segments=arrays)
            (result,) = service.classify([event], version, _classify_options(options, body), "infer")
            head = {"model_name": name, "model_version": str(version.number)}
            return write_response(
                inference, head, _outputs(result), {output: kind for output, (kind, _) in _OUTPUTS.items()}
            )

        return await service.pool.run(request, work)


def _classify_options(options: dict[str, Any], body: Body) -> ClassifyOptions:
    """Build the options of a classification from the protocol's parameters.

    Those can only be scalars, so weights come one by one, and `params` and `kernel` as JSON text.
    """
    for key in ("params", "kernel"):
        if key in options:
            options[key] = parse_json(str(options[key]).encode(errors="replace"), body.settings)
    weights = {key: options.pop(key) for key in (*Params.model_fields, *PAPER_NAMES) if key in options}
    return validate(ClassifyOptions, {**options, "params": options.get("params", {}) | weights})


def _outputs(result: Result) -> dict[str, list[Any]]:
    return {
        "label": [result.label or ""],
        "status": [result.status],
        "classes": list(result.residuals),
        "residuals": list(result.residuals.values()),
        "probabilities": list((result.probabilities or {}).values()),
        "margin": [result.margin],
        "concentration": [result.concentration],
        "sensors_used": result.sensors_used,
        "warnings": result.warnings,
        "novelty": _if_known(result.novelty),
        "sensors_absent": result.sensors_absent,
        "snr_db": _if_known(result.snr_db),
        "removed_share": _if_known(result.removed_share),
        "deviation": _if_known(result.deviation),
        "sensors_turned": result.sensors_turned,
    }


def _if_known(value: float | None) -> list[float]:
    return [] if value is None else [value]


_add_model_routes("/models/{name}", _current, "model")
_add_model_routes("/models/{name}/versions/{version}", _named, "model_version")
