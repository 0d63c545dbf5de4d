"""The JSON of a dictionary file: the type and the range of every field.

A field of type `Record` has a schema of its own, which decoding applies.
"""

import json
import math
from typing import Annotated, Any, Final, Literal

import orjson
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from models_store.bundle import ALIGNMENT
from models_store.errors import DamagedError
from solver.common.errors import InvalidInputError, quote
from solver.common.limits import Limits
from solver.events.event import LONGEST_NAME
from solver.frontend.denoising import Filter
from solver.frontend.scaling import Scaling
from solver.frontend.views import ALL_VIEWS
from solver.problem.models import MODELS

KIND: Final = "dictionary"
WHOLE = 1.001
"""The largest share, which rounding may take a little above 1."""
# 256 channels with all their views have under half as many.
_MOST_ARRAYS = 100_000
_MOST_WARNINGS = 1000


def _one_of(known: Any) -> AfterValidator:
    def check(name: str) -> str:
        if name not in known:
            raise ValueError(f"{quote(name)} is not known to this release")
        return name

    return AfterValidator(check)


Record = Annotated[dict[str, Any], Field(min_length=1)]
_Name = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME)]
_Count = Annotated[int, Field(ge=0, le=2**48)]
_Size = Annotated[int, Field(ge=1, le=2**31)]
_Positive = Annotated[float, Field(ge=1e-100, le=1e100)]
_Decibels = Annotated[float, Field(ge=-1e4, le=1e4)]
_View = Annotated[str, _one_of(ALL_VIEWS)]
_Model = Annotated[str, _one_of(MODELS)]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


class Provenance(_Part):
    """Which version of which dictionary a file holds."""

    name: _Name
    version: _Size
    version_id: Annotated[str, Field(pattern=r"^[0-9a-f]{1,64}$")]
    created: Annotated[str, Field(max_length=64)]
    action: _Name
    """How the version was made, as in its summary."""
    digest: _Name


class EstimatorState(_Part):
    """What a fitted scikit-learn estimator holds beside its dictionary."""

    params: Record
    classes: list[str] | list[bool] | list[int] | list[float] | None
    """The values of y, in the order of the dictionary's classes. None for an outlier detector."""
    fitted_on_table: bool
    feature_count: _Size
    feature_names: list[str] | None

    @classmethod
    def of(cls, state: dict[str, Any]) -> "EstimatorState":
        """Convert an estimator's state, which may hold NumPy's values, or refuse what JSON cannot hold."""
        try:
            plain = json.loads(json.dumps(state, default=lambda value: value.tolist(), allow_nan=False))
            return cls.model_validate(plain)
        except (AttributeError, TypeError, ValueError):
            raise InvalidInputError("only numbers and text can be saved as classes and parameters") from None


class _Event(_Part):
    label: str | None
    id: str | None
    group: str | None
    sample_rate: float | dict[str, float] | None
    is_span: bool = False
    units: dict[str, str] = {}
    empty: list[str] = []
    origin: list[Any] | None = None


class _Recording(_Part):
    event: _Event
    ignored: list[list[_Count]]
    marked_until: _Count | None


class _Encoder(_Part):
    name: _Name
    digest: _Name


class Upload(_Part):
    """The description of the training events and the marked recordings."""

    recipe: Record
    channels: Annotated[list[str], Field(min_length=1)]
    kind: Literal["signals", "segments"]
    events: Annotated[list[_Event], Field(min_length=1)]
    recordings: list[_Recording] = []
    encoder: _Encoder | None = None
    calibration: Record | None


class _Neighbours(_Part):
    scales_locally: bool


class _Noise(_Part):
    lengths: dict[str, _Size]
    noisy_below_db: Annotated[list[_Decibels], Field(min_length=2, max_length=2)]
    highest_power: _Positive
    filter: Filter


_Triple = Annotated[list[str], Field(min_length=3, max_length=3)]


class _Device(_Part):
    triples: Annotated[list[_Triple], Field(min_length=1)]
    usual_down: Annotated[list[Annotated[float, Field(ge=-WHOLE, le=WHOLE)]], Field(min_length=3, max_length=3)]


class _TurnTest(_Part):
    devices: Annotated[list[_Device], Field(min_length=1)]
    limit: _Positive
    reach: _Positive


class Views(_Part):
    """The description of a fusion, as it is for noisy or turned queries."""

    options: Record
    weights: Annotated[dict[_View, Annotated[float, Field(ge=1e-15, le=WHOLE)]], Field(min_length=1)]
    jitters: dict[_View, Annotated[float, Field(ge=1e-6, le=1e6)]]
    neighbours: dict[_View, _Neighbours]
    under_noise: None


class Fusion(Views):
    """The description of a fusion, with what it has for noisy and turned queries."""

    under_noise: Views | None  # type: ignore[assignment]
    noise: _Noise | None = None
    when_turned: Views | None = None
    turn_test: _TurnTest | None = None
    highest_floor: _Decibels = 0
    """Only a version of format 2 has it."""


class Detector(_Part):
    """The description of a detector."""

    labels: Annotated[list[str], Field(min_length=1)]
    steps: dict[str, Annotated[float, Field(ge=1e-6, le=2**15)]]
    decoder: Record
    is_named_by_model: bool


class Fitted(_Part):
    """The description of all that was fitted."""

    features: Record | None
    lengths: dict[str, _Size] | None
    rates: dict[str, Annotated[float, Field(ge=1e-9, le=1e12)]]
    scaling: Scaling
    atom_norm: _Positive
    atom_distance: _Positive
    fingerprint: _Name
    model: _Model
    fusion: Fusion | None
    detector: Detector | None
    expected_detection: Record | None
    calibration: Record | None
    plain_calibrations: dict[_Model, Record]
    calibration_lapsed: bool
    changes_left: _Count
    tuned: bool
    usual_segments: _Size
    is_of_windows: bool
    warnings: Annotated[list[str], Field(max_length=_MOST_WARNINGS)]


class Header(_Part):
    """All that a dictionary file says in JSON, apart from where its arrays lie."""

    kind: Literal["dictionary"]
    provenance: Provenance
    upload: Upload
    fitted: Fitted
    estimator: EstimatorState | None


class _Place(_Part):
    dtype: Annotated[str, Field(pattern=r"^(\|[biu]1|<[iu][248]|<f[248])$")]
    shape: Annotated[list[_Size], Field(max_length=4)]
    offset: Annotated[_Count, Field(multiple_of=ALIGNMENT)]

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * int(self.dtype[-1])


class _Bundle(_Part):
    format: Annotated[int, Field(ge=3)]
    meta: Header
    arrays: Annotated[dict[str, _Place], Field(max_length=_MOST_ARRAYS)]


def checked_header(document: Any, file_bytes: int, limits: Limits) -> Header:
    """Check the header of a bundle, before any array is looked at."""
    if document["meta"].get("kind") != KIND:
        raise DamagedError("it is a part of a store, and no whole dictionary")
    try:
        # Unlike Python's own reader, orjson refuses NaN, infinity and broken Unicode.
        bundle = _Bundle.model_validate(orjson.loads(json.dumps(document)))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])).removeprefix("meta.")
        raise DamagedError(f"{quote(place)}: {fault['msg'].removeprefix('Value error, ')}") from None
    reached = 0
    for name, place_of_array in bundle.arrays.items():
        if place_of_array.offset < reached or place_of_array.end > file_bytes:
            raise DamagedError(f"the array {quote(name)} lies within another, or beyond the end")
        reached = place_of_array.end
    upload = bundle.meta.upload
    limits.check("max_sensors", len(upload.channels), "channels", "learn from fewer")
    limits.check("max_atoms", len(upload.events) + len(upload.recordings), "events", "learn from fewer")
    return bundle.meta
