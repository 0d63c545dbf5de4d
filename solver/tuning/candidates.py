"""What tuning may choose from."""

from typing import Annotated, Any

from pydantic import Field

from solver.common.options import Count, Number, Options, Seed
from solver.confidence.calibration import FalseAlarms
from solver.dictionary.dictionary import Dictionary
from solver.evaluation.options import Decibels
from solver.frontend.features import Features, parse_features
from solver.frontend.scaling import Scaling
from solver.frontend.segments import Segmentation
from solver.problem.models import ModelName, Params

_LONGEST_RAW, _SHORTEST_SPECTRAL, _SHORTEST_HALVED = 1024, 16, 256
ALL_AS_ONE = "all"

Grouping = dict[str, list[str]] | None


class TuneOptions(Options):
    """Whatever of the recipe is given here is pinned; the rest is searched."""

    budget_seconds: Annotated[Number, Field(ge=1, le=86_400)] = 120
    seed: Seed = 0
    folds: Annotated[Count, Field(ge=2, le=20)] = 5
    features: Features | None = None
    scaling: Scaling | None = None
    sensors: dict[str, list[str]] | None = None
    """`{}` pins every channel as a sensor of its own."""
    model: ModelName | None = None
    params: Params = Params()
    false_alarm_rate: FalseAlarms = 0.05
    """The share of known events that may come back as unknown."""
    snr_db: Annotated[list[Decibels], Field(min_length=1, max_length=2)] = [-3, 9]
    """The range of levels at which a `background` is added."""


def front_ends(dictionary: Dictionary, options: TuneOptions, noisy: bool) -> list[Features | None]:
    """The current one first, then the likeliest. No segment is longer than now, so today's queries stay valid."""
    if dictionary.extractor is None:
        return [options.features]
    current, lengths = dictionary.extractor.pinned(), dictionary.extractor.lengths.values()
    segmentation = current.model_dump(include=set(Segmentation.model_fields))
    if pinned := options.features:
        has_length = pinned.segment_length or pinned.segment_seconds
        return [
            pinned
            if has_length
            else parse_features(segmentation | pinned.model_dump(exclude_defaults=True) | {"kind": pinned.kind})
        ]
    kinds: list[dict[str, Any]] = [{"kind": "raw"}] if max(lengths) <= _LONGEST_RAW else []
    if min(lengths) >= _SHORTEST_SPECTRAL:
        steady = [{"kind": "spectrogram", "remove_background": True, "spacing": s} for s in ("linear", "log")]
        kinds += [
            *(steady if noisy else []),
            {"kind": "spectrum"},
            {"kind": "spectrogram"},
            {"kind": "convolution", "seed": options.seed},
            {"kind": "spectrum", "bands": 8},
            {"kind": "cepstrum"},
            {"kind": "convolution", "kernels": 120, "frames": 3, "seed": options.seed},
            {"kind": "spectrogram", "bands": 4, "frames": 4},
            {"kind": "spectrogram", "spacing": "log", "frames": 16},
            {"kind": "spectrum", "spacing": "log"},
        ]
    kinds = [segmentation | kind for kind in kinds]
    if min(lengths) >= _SHORTEST_HALVED and dictionary.usual_segments == 1 and not current.segments:
        half = {"kind": "spectrum", "segment_length": max(lengths) // 2}
        kinds += [half, half | {"kind": "spectrogram", "segments": 1}]
    return list({repr(features): features for features in (current, *map(parse_features, kinds))}.values())


def scalings(options: TuneOptions) -> list[Scaling]:
    return [options.scaling] if options.scaling else ["centered", "standard", "unit"]


def groupings(dictionary: Dictionary, options: TuneOptions) -> list[Grouping]:
    """Sensors that the user named stay, since queries may go by those names."""
    channels = list(dictionary.features)
    as_one = {ALL_AS_ONE: channels}
    if options.sensors is not None:
        return [options.sensors or None]
    if dictionary.recipe.sensors not in (None, {}, as_one):
        return [dictionary.recipe.sensors]
    return [None, as_one] if len(channels) > 1 else [None]
