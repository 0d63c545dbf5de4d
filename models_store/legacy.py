"""Support for older stores and exports. Their calibration and test for noise are still applied, but not fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from solver import Dictionary, Event, InvalidInputError, Recipe
from solver.common.arrays import Array, Arrays
from solver.common.options import Number, Options
from solver.confidence.calibration import FalseAlarms, HeldOutCalibration, Judgement, Status
from solver.confidence.evidence import Evidence
from solver.confidence.novelty import Tail, Unfamiliarity
from solver.confidence.temperature import Temperature
from solver.dictionary.atoms import Atoms
from solver.dictionary.fusion import Fusion
from solver.dictionary.query import Segmented
from solver.frontend.channel_groups import FEWEST_SAMPLES
from solver.frontend.kinds import Fused
from solver.frontend.noise_floor import quiet_shares
from solver.frontend.noise_meter import NoiseEstimate
from solver.frontend.stacks import cut_all, in_blocks
from solver.problem.models import DEFAULT_MODEL

Bounded = Annotated[Number, Field(ge=-1000, le=1000)]

_SUMMARY_SINCE_FORMAT_2 = ("parent", "views", "channel_weights", "expected_accuracy")
_SUMMARY_SINCE_FORMAT_3 = (
    "expected_detection",
    "normal_label",
    "expected_false_alarms",
    "created_by",
    "based_on",
    "note",
    "changes",
    "former_classes",
    "axes",
    "encoder",
)
_LAPSED = "events were added after this version was tuned; add events, tune or upload again to make a new one"
# As a share of an atom's length. It keeps an exact match on one channel from outweighing all the others.
_DISTANCE_FLOOR = 1e-3
_STRANGENESS_FLOOR = 1e-3


class ConformalRecord(Options):
    """The calibration that tuning left in format 1. It cannot be fitted again, so it travels with the events."""

    channels: list[str]
    sharpness: list[Bounded]
    """The weights of a `Temperature`, without the two for noise."""
    log_distances: Annotated[list[list[Bounded]], Field(min_length=1)]
    """Per held-out event and channel, how far it lay from the class that it was given."""
    false_alarm_rate: FalseAlarms

    @model_validator(mode="after")
    def _shapes_agree(self) -> "ConformalRecord":
        channels = len(self.channels)
        if len(self.sharpness) != channels + 2 or any(len(row) != channels for row in self.log_distances):
            raise ValueError("the calibration does not fit its channels")
        return self

    def applied_to(self, dictionary: Dictionary) -> Dictionary:
        """Copy the dictionary with this record as its calibration."""
        plain = dictionary.for_request(DEFAULT_MODEL, None)  # as it was when the record was made
        return replace(plain, calibration=_ConformalCalibration(self, dictionary.atoms), tuned=True)


@dataclass(frozen=True)
class _ConformalCalibration:
    """A `Calibration` by the conformal p-value of a query's distance to the winning class."""

    record: ConformalRecord
    atoms: Atoms
    expected_accuracy: None = None
    expected_false_alarms: None = None
    drowned_below_db: None = None

    @property
    def false_alarm_rate(self) -> float:
        return self.record.false_alarm_rate

    def judge(self, evidence: Evidence, false_alarm_rate: float) -> Judgement:
        """Give the probabilities, and call the query unknown if its p-value is at most the false alarm rate."""
        p_value = self._p_value(evidence)
        status: Status = "unknown" if p_value <= false_alarm_rate else "ok"
        # The probabilities were fitted to residuals over their mean.
        relative = evidence._replace(unexplained=float(evidence.residuals.mean()))
        return Judgement(status, self._temperature.probabilities(relative), 1 - p_value)

    def _p_value(self, evidence: Evidence) -> float:
        """Compute the share of known events that lay as far from their class, on the query's own channels."""
        own = self.atoms.of_class(evidence.winner)
        (distances,) = self.atoms.nearest_distances([evidence.features], slice(own.start, own.stop))
        logs = [np.log(distance + _DISTANCE_FLOOR * self.atoms.norm) for distance in distances.values()]
        known = self._known[:, [self.record.channels.index(name) for name in distances]].mean(axis=1)
        as_far = int(np.count_nonzero(known >= np.mean(logs)))
        return (as_far + 1) / (len(known) + 1)

    @cached_property
    def _known(self) -> Array:
        return np.array(self.record.log_distances)

    @cached_property
    def _temperature(self) -> Temperature:
        weights = [*self.record.sharpness, 0.0, 0.0]
        return Temperature(weights=weights, channel_weights=[1.0] * len(self.record.channels))


class _HeavyTail(Tail):
    most_freedom = 30


class _SingleDistanceNovelty(Options):
    """The test for unknown events of format 2.

    strangeness = log(squared distance to the winning class) + log(misfit) / 2 - the class's offset
    """

    offsets: list[Number]
    usual: _HeavyTail
    lacking_channels: _HeavyTail | None = None
    noisy: _HeavyTail | None = None

    def of(self, evidence: Evidence, false_alarm_rate: float) -> Unfamiliarity:
        """Give a query's novelty, by the mildest of the tails that apply to it. It has no deviation."""
        tails = [self.usual, not evidence.present.all() and self.lacking_channels, evidence.noisy and self.noisy]
        log_distance, log_misfit = np.log(np.append(evidence.distances, evidence.misfit) + _STRANGENESS_FLOOR)
        strangeness = log_distance + log_misfit / 2 - self.offsets[evidence.winner]
        return Unfamiliarity(min(tail.share_below(strangeness) for tail in tails if tail), None)


class _SingleDistanceCalibration(HeldOutCalibration):
    novelty: _SingleDistanceNovelty  # type: ignore[assignment]


def single_distance_calibration(fields: dict[str, Any]) -> HeldOutCalibration | None:
    """Read a stored calibration, if it has the test for unknown events of format 2."""
    return _SingleDistanceCalibration.model_validate(fields) if "offsets" in fields["novelty"] else None


@dataclass(frozen=True)
class _NoiseFloorTest:
    """The `NoiseTest` of format 2. A query of bursts is noisy when the quiet moments of its bands are loud."""

    highest_floor: float
    lengths: dict[str, int]

    def estimate(self, signals: Arrays, recording: Segmented) -> NoiseEstimate:
        """Say whether the query is noisy. It gives no SNR."""
        lengths = {name: length for name, length in self.lengths.items() if name in signals}
        segments = cut_all([recording.signals], lengths, [recording.offsets])
        floors = [np.mean(10 * np.log10(quiet_shares(block)), axis=(0, 2)) for block in in_blocks(segments)]
        return NoiseEstimate(is_noisy=bool(np.concatenate(floors).mean() > self.highest_floor))


def noise_floor_test(fusion: dict[str, Any], lengths: dict[str, int]) -> _NoiseFloorTest | None:
    """Read the test for noise from the description of a stored fusion, if it has that of format 2."""
    has_one = fusion["under_noise"] and "highest_floor" in fusion
    return _NoiseFloorTest(fusion["highest_floor"], lengths) if has_one else None


def noise_fields(fusion: Fusion) -> dict[str, Any]:
    """Give what is stored with a fusion, for `noise_floor_test` to read back."""
    test = fusion.noise_meter
    return {"highest_floor": test.highest_floor} if isinstance(test, _NoiseFloorTest) else {}


def completed_summary(summary: dict[str, Any]) -> dict[str, Any]:
    """Add the fields that a stored summary was written without."""
    completed = summary | {name: summary.get(name) for name in (*_SUMMARY_SINCE_FORMAT_2, *_SUMMARY_SINCE_FORMAT_3)}
    return completed if "relearn" in summary else completed | {"relearn": _gain_from_relearning(completed)}


def _gain_from_relearning(summary: dict[str, Any]) -> str:
    """Say what a version of format 1 or 2 lacks, which learning its events again would give it."""
    if summary["views"] and max(summary["segment_lengths"].values()) >= FEWEST_SAMPLES:
        return "learned again, it would take interference out, and say when noise drowns an event"
    has_no_options = summary["scaling"] == "standard" and summary["defaults"] == {"model": DEFAULT_MODEL, "params": {}}
    if summary["features"] is None and has_no_options:
        return (
            "learned again, it would weight its sensors and choose its model, unless its upload named one or a scaling"
        )
    if summary["calibrated"]:
        return "learned again, it would give a deviation, and tell more unknown events"
    return "learned again, it would give probabilities, and tell unknown events"


def upload_fields(dictionary: Dictionary) -> dict[str, Any]:
    """Give what is stored or exported beside a dictionary's events, for `conformal_record` to read back."""
    calibration = dictionary.calibration
    return {"calibration": calibration.record.model_dump() if isinstance(calibration, _ConformalCalibration) else None}


def conformal_record(upload: dict[str, Any]) -> ConformalRecord | None:
    """Read the calibration from the description of stored or exported events, if it has one."""
    record = ConformalRecord.model_validate(upload["calibration"]) if upload["calibration"] else None
    if record and record.channels != upload["channels"]:
        raise InvalidInputError("its calibration does not fit its channels; export it again")
    return record


def completed_fields(fitted: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Add the fields that a stored version was written without."""
    defaults = {
        "calibration": None,
        "fusion": None,
        "detector": None,
        "expected_detection": None,
        "changes_left": 0,
        "is_of_windows": False,
        "tuned": fitted["calibration_lapsed"],
    }
    completed = defaults | fitted
    if "plain_calibrations" not in completed:
        completed |= _before_format_3(completed)
    if "usual_segments" not in completed:
        segments = np.unique_counts(arrays["atom_event"]).counts
        completed["usual_segments"] = 1 if completed["is_of_windows"] else int(np.median(segments))
    return completed


def _before_format_3(fitted: dict[str, Any]) -> dict[str, Any]:
    """Give the fields that differ since. A version's noisy copies cannot be added to, so any change learns it again."""
    calibration = fitted["calibration"]
    if calibration:
        temperature = calibration["temperature"]
        calibration = calibration | {"temperature": temperature | {"weights": [*temperature["weights"], 0.0]}}
    return {"calibration": calibration, "plain_calibrations": {}, "changes_left": 0}


def with_old_calibration(dictionary: Dictionary, meta: dict[str, Any]) -> Dictionary:
    """Give a stored version of format 1 its calibration, or the reason why it has lost it."""
    if record := conformal_record(meta["upload"]):
        return record.applied_to(dictionary)
    return replace(dictionary, lapse_reason=_LAPSED) if meta["fitted"]["calibration_lapsed"] else dictionary


def exported_recipe(meta: dict[str, Any], recipe: Recipe, events: list[Event]) -> Recipe:
    """Spell out the single front end that no options meant in format 1, so that a backup answers as it did."""
    # The Python client sends arrays as format 1 too, with no options at all. A service always wrote "defaults".
    is_old_export = meta["format"] == 1 and meta["recipe"] and events and events[0].is_raw
    if not is_old_export or recipe.features or recipe.scaling:
        return recipe
    shortest = [min(len(event.channels[name]) for event in events) for name in events[0].channels]
    return recipe.model_copy(update={"features": Fused().plain(shortest)})
