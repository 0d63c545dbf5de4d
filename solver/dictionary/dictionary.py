"""A dictionary: labelled events, and everything fitted from them."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError, quote_all
from solver.common.sampling import in_proportion
from solver.confidence.calibration import Calibration
from solver.confidence.conformal import ConformalCalibration
from solver.dictionary.fusion import Fusion
from solver.dictionary.kernel import similarity
from solver.dictionary.recipe import Recipe
from solver.events.conforming import rate_ratios
from solver.events.course import Mode, mode_of
from solver.events.event import Event
from solver.events.labels import class_indices, classes_of
from solver.events.names import Sensors
from solver.events.units import Units
from solver.frontend.extractor import Extractor
from solver.frontend.filling import Filler
from solver.frontend.kinds import Features
from solver.frontend.scaling import Scaling, is_centred, join, sensor_width
from solver.health.faults import Screen
from solver.health.levels import Levels
from solver.problem.models import MODELS, ON_VIEWS, Params, Scale, resolve

# Between the coordinates of two segments whose squared distance in a view is the median one.
_VIEW_DISTANCE = float(np.sqrt(2 - 2 * similarity(np.array(1.0))))
_LONG_QUANTILE = 0.9


@dataclass(frozen=True, eq=False)
class Dictionary:
    events: tuple[Event, ...]
    recipe: Recipe
    """As the user gave it; the fields below hold what was chosen where it is silent."""
    rates: dict[str, float]
    extractor: Extractor | None
    """None when the events are ready features. In a fused dictionary, the plain front end beside the views."""
    scaling: Scaling
    scalers: dict[str, Arrays]
    features: Arrays
    """Per channel, the shifted features (P, N) of the atoms, sorted by class."""
    atom_event: Array
    """(P,) the event that each atom was cut from."""
    usual_segments: int
    """Of a training event."""
    atom_norm: float
    atom_distance: float
    fingerprint: str
    """Covers the features in the order of their channels, but not those channels' names: see `atoms_identity`."""
    model: str
    """The model used when a request names none."""
    health: Arrays
    """What is usual for each channel."""
    warnings: list[str]
    calibration: Calibration | ConformalCalibration | None = None
    calibration_lapsed: bool = False
    """Only in a store of format 1: it was tuned, and events were added after that."""
    fusion: Fusion | None = None
    tuned: bool = False
    """Whether its own events chose its recipe."""
    is_of_windows: bool = False
    """Whether its atoms are a sample of the windows of long events. Each was learned as if it stood alone."""
    changes_left: int = 0
    """The atoms that may still be added, relabelled or removed before it must be learned again."""

    @cached_property
    def atoms_identity(self) -> tuple[str, ...]:
        """Differs whenever the scaled atoms of any sensor or channel do."""
        return (self.fingerprint, *self.features)

    @cached_property
    def classes(self) -> list[str]:
        return classes_of(self.events)

    @cached_property
    def atom_class(self) -> Array:
        return class_indices(self.events)[self.atom_event]

    @cached_property
    def class_starts(self) -> Array:
        return np.searchsorted(self.atom_class, np.arange(len(self.classes)))

    @cached_property
    def class_sizes(self) -> Array:
        """(C,) in atoms."""
        return np.bincount(self.atom_class)

    @cached_property
    def sensors(self) -> Sensors:
        return self.recipe.group(self.features)

    @cached_property
    def widths(self) -> dict[str, int]:
        """The features per segment of each channel."""
        return {name: features.shape[1] for name, features in self.features.items()}

    @cached_property
    def width(self) -> int:
        """N: the features of the widest sensor, to which the others are padded."""
        return max(map(self.width_of, self.sensors.values()))

    @cached_property
    def mode(self) -> Mode:
        if self.is_of_windows:
            return "states"
        return self.recipe.mode or mode_of(self.events, self.recipe.background_label)

    @cached_property
    def squared_norms(self) -> Arrays:
        return {name: np.vecdot(rows, rows) for name, rows in self.features.items()}

    @cached_property
    def twins(self) -> list[Array]:
        """Each set of identical atoms that spans more than one class."""
        return self._twins(list(self.features.values()))

    @cached_property
    def twins_in_views(self) -> list[Array]:
        """A signal and its negative are `twins` in a spectrum, but not here."""
        assert self.fusion is not None
        return self._twins([kernel.similarities for kernel in self.fusion.kernels.values()])

    @cached_property
    def filler(self) -> Filler:
        return Filler.fit([event.channels for event in self.events], self.fusion.options.fill if self.fusion else None)

    @cached_property
    def usual_lengths(self) -> dict[str, int]:
        """Per channel, the samples of a usual training event, up to those of one segment."""
        assert self.extractor is not None
        return {
            name: min(length, int(np.median([len(event.channels[name]) for event in self.events])))
            for name, length in self.extractor.lengths.items()
        }

    @cached_property
    def usual_and_long_lengths(self) -> tuple[float, float]:
        """How long a usual training event is, and a long one, in lengths of a segment."""
        assert self.extractor is not None
        if self.is_of_windows:
            return 1.0, 1.0
        name, length = next(iter(self.extractor.lengths.items()))
        samples = [
            len(event.channels[name]) * rate_ratios(event, self.rates).get(name, 1)
            for event in self.events
            if event.label != self.recipe.background_label
        ]
        usual, long = np.quantile(samples, [0.5, _LONG_QUANTILE]) / length
        return float(usual), max(1.0, float(long))

    @cached_property
    def screen(self) -> Screen:
        return Screen(list(self.features), self.health, is_centred(self.scaling))

    @cached_property
    def levels(self) -> Levels:
        assert self.extractor is not None
        return Levels.of(self.events, self.extractor.lengths)

    @property
    def units(self) -> Units:
        """All its events are in the same."""
        return self.events[0].units

    def width_of(self, channels: Sequence[str]) -> int:
        """The scaled features of a sensor with these channels, before padding."""
        return sensor_width(self.scaling, [self.widths[name] for name in channels])

    def parameters(self, model: str, params: Params, scale: Scale | None = None) -> dict[str, Any]:
        """Every value that `model` uses on a query of that `scale`, by default a whole one of the usual length."""
        scale = scale or self.scale(self.usual_segments, self.features, self.fusion)
        return resolve(MODELS[model], params.over(self.recipe.defaults.params), scale)

    def scale(self, segments: int, channels: Collection[str], fusion: Fusion | None) -> Scale:
        """Of a query on the views of `fusion`, or else on the sensors that have one of its `channels`."""
        if fusion:
            return Scale(len(fusion.weights) * segments, len(fusion.landmark_atoms), 1.0, _VIEW_DISTANCE, ON_VIEWS)
        sensors = sum(any(name in channels for name in group) for group in self.sensors.values())
        return Scale(sensors * segments, self.width, self.atom_norm, self.atom_distance)

    def fixed_recipe(self) -> Recipe:
        """The recipe with its front end, segment length and rates spelt out, for fitting to more events or fewer."""
        changes: dict[str, object] = {}
        if isinstance(self.calibration, ConformalCalibration):
            changes["false_alarm_rate"] = self.calibration.false_alarm_rate
        if self.is_of_windows or any(event.is_span for event in self.events):
            changes["mode"] = self.mode
        if self.extractor:
            features: Features = self.extractor.pinned()
            if self.fusion:
                features = self.fusion.options.model_copy(update=features.segmentation())
            changes |= {"features": features, "sample_rate": self.rates or None}
        return self.recipe.model_copy(update=changes)

    def with_background(self, label: str | None) -> "Dictionary":
        """With another label that means that nothing happens. It takes effect when it is fitted again."""
        if label == self.recipe.background_label:
            return self
        return replace(self, recipe=self.recipe.model_copy(update={"background_label": label}), changes_left=0)

    def with_atoms(self, atoms: Array) -> "Dictionary":
        """With only the atoms at these indices, which must span all classes. Nothing is fitted again."""
        return replace(
            self,
            features={name: rows[atoms] for name, rows in self.features.items()},
            atom_event=self.atom_event[atoms],
            fingerprint=hashlib.sha256(self.fingerprint.encode() + atoms.tobytes()).hexdigest(),
            fusion=self.fusion and self.fusion.with_atoms(atoms),
        )

    def sampled(self, most: int) -> "Dictionary":
        """With up to `most` of its atoms."""
        if most not in self._samples:
            self._samples[most] = self.with_atoms(in_proportion(self.atom_class, most))
        return self._samples[most]

    @cached_property
    def _samples(self) -> dict[int, "Dictionary"]:
        return {}

    def channels_of(self, names: Collection[str]) -> set[str]:
        """The channels behind these names of sensors or channels."""
        if unknown := [name for name in names if name not in self.sensors and name not in self.features]:
            raise InvalidInputError(
                f"unknown sensor {quote_all(unknown)}; the dictionary has {quote_all(self.features)}"
            )
        return {channel for name in names for channel in self.sensors.get(name, (name,))}

    def shifted(self, channel: str, features: Array) -> Array:
        scaler = self.scalers[channel]
        shifted: Array = (features - scaler["shift"]) / scaler["spread"]
        return shifted

    def sensor_rows(self, channels: Sequence[str], shifted: Arrays) -> Array:
        """One sensor's scaled, zero-padded rows (..., N), from the shifted features of its `channels`."""
        rows = join(self.scaling, [shifted[name] for name in channels])
        if rows.shape[-1] == self.width:
            return rows
        padded = np.zeros((*rows.shape[:-1], self.width))
        padded[..., : rows.shape[-1]] = rows
        return padded

    def _twins(self, descriptions: list[Array]) -> list[Array]:
        by_content = defaultdict(list)
        for atom in range(len(self.atom_event)):
            content = b"".join(rows[atom].tobytes() for rows in descriptions)
            by_content[hash(content)].append(atom)
        classes = self.atom_class
        return [np.array(atoms) for atoms in by_content.values() if classes[atoms[0]] != classes[atoms[-1]]]
