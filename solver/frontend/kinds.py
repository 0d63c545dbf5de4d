"""What `features` may say: one kind of front end, a preset, or a fusion of views."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, TypeAdapter, WithJsonSchema

from solver.common.errors import quote
from solver.common.options import Number, Options, Positive
from solver.frontend.features import Cepstrum, Convolution, PowerCepstrum, Raw, Spectrogram, Spectrum
from solver.frontend.filling import Fill
from solver.frontend.segments import Segmentation
from solver.frontend.views import SIGNAL_VIEWS

MOST_NOISE_SPECTRA = 8
SWITCHES = {"orientation", "pretrained"}
"""The options of a fusion that say which kinds of view are tried, and leave the rest of the front end open."""

_FEWEST_SAMPLES_FOR_A_SPECTRUM = 64


def _known_view(name: str) -> str:
    if name not in SIGNAL_VIEWS:
        raise ValueError(f"there is no view {quote(name)}; choose from {', '.join(SIGNAL_VIEWS)}")
    return name


ViewName = Annotated[str, AfterValidator(_known_view)]
ViewWeights = Annotated[dict[ViewName, Annotated[Positive, Field(ge=1e-6, le=1e6)]], Field(min_length=1)]


Orientation = Literal["auto", "fixed", "any"]
Level = Annotated[Number, Field(ge=-200, le=200)]


class NoiseProfile(Options):
    """The steady noise to expect in queries: its spectra, and how loud it is."""

    spectra: Annotated[
        list[Annotated[list[Level], Field(min_length=1, max_length=4096)]],
        Field(min_length=1, max_length=MOST_NOISE_SPECTRA),
    ]
    """For each kind of noise, its levels in dB, evenly from 0 Hz to half the sample rate."""
    snr_db: tuple[Level, Level]
    """The range of the events' power over the noise's."""


class Fused(Segmentation):
    """Several views of each segment, weighted by how well they name held-out events."""

    kind: Literal["fused"] = "fused"
    views: Annotated[list[ViewName], Field(min_length=1)] | ViewWeights | None = None
    """The views to choose from, or their weights. By default all that suit the signals are tried."""
    noise: NoiseProfile | None = None
    """The noise to expect, as tuning with a `background` describes it. By default white, pink and brown noise."""
    fill: Fill | None = None
    """How a clip is made as long as a segment. By default it follows from the training events."""
    orientation: Orientation | None = None
    """Of sensors with three axes. "fixed": as in training. "any": it never counts. By default each query tells."""
    pretrained: StrictBool | None = None
    """Whether the views of a pretrained encoder of sound are tried too."""

    @property
    def is_default_but_for_its_switches(self) -> bool:
        """Whether it gives `orientation` or `pretrained`, and nothing else. The rest goes as without `features`."""
        return bool(given := self.model_dump(exclude_defaults=True).keys()) and given <= SWITCHES

    def plain(self, lengths: Iterable[int]) -> Spectrum | Raw:
        """Choose the front end that stands beside the views, given the samples in each channel of the shortest event.

        It screens channels, draws explanations, and answers queries of ready features.
        """
        kind = Spectrum if min(lengths) >= _FEWEST_SAMPLES_FOR_A_SPECTRUM else Raw
        return kind(**self.segmentation())


PRESETS: dict[str, dict[str, Any]] = {
    "paper-transient": {"kind": "power_cepstrum", "coefficients": 50, "segment_seconds": 1, "segments": 1},
    "paper-footsteps": {
        "kind": "power_cepstrum",
        "coefficients": 500,
        "segment_seconds": 3,
        "segments": 10,
        "overlap": 0.75,
    },
}


def _expand_shorthand(given: Any) -> Any:
    """Expand a bare name to a kind or a preset, and a preset to its options."""
    if isinstance(given, str):
        given = {"preset" if given in PRESETS else "kind": given}
    if not isinstance(given, dict) or "preset" not in given:
        return given
    if not isinstance(given["preset"], str) or given["preset"] not in PRESETS:
        raise ValueError(f"the presets are {' and '.join(PRESETS)}")
    return PRESETS[given["preset"]] | {name: value for name, value in given.items() if name != "preset"}


class Preset(Options, extra="allow"):
    """A preset, with any of its options overridden."""

    preset: Annotated[str, WithJsonSchema({"type": "string", "enum": list(PRESETS)})]
    """Its name."""


Single = Raw | Cepstrum | PowerCepstrum | Spectrum | Spectrogram | Convolution
_InFull = Annotated[Fused | Single, Field(discriminator="kind")]
_NAMES = [*(kind.model_fields["kind"].default for kind in get_args(Fused | Single)), *PRESETS]
_Name = Annotated[str, WithJsonSchema({"type": "string", "enum": _NAMES})]
Features = Annotated[_InFull, BeforeValidator(_expand_shorthand, json_schema_input_type=_Name | _InFull | Preset)]
_FEATURES: TypeAdapter[Features] = TypeAdapter(Features)


def parse_features(options: dict[str, Any]) -> Features:
    """Validate a `features` option, and return the front end that it describes."""
    return _FEATURES.validate_python(options)
