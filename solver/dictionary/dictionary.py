"""A dictionary: labelled events, and everything fitted from them."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.common.errors import InvalidInputError, quote, quote_all
from solver.common.sampling import in_proportion
from solver.confidence.calibration import Calibration, HeldOutCalibration
from solver.detector.detector import Detector, ExpectedDetection
from solver.dictionary.atoms import Atoms
from solver.dictionary.fusion import Fusion
from solver.dictionary.query import Query, Shape
from solver.dictionary.recipe import Recipe
from solver.dictionary.representation import Representation, SensorRepresentation
from solver.dictionary.views import ViewRepresentation
from solver.events.conforming import duration_warnings, rate_ratios
from solver.events.event import Event
from solver.events.labels import classes_of
from solver.events.modes import Mode, mode_of
from solver.events.names import Sensors
from solver.events.recording import Recording
from solver.events.units import Units
from solver.frontend.extractor import Extractor
from solver.frontend.filling import Filler
from solver.frontend.kinds import Features
from solver.frontend.scaling import is_centred
from solver.health.faults import Screen
from solver.health.levels import Levels
from solver.problem.models import DEFAULT_MODEL, MODELS, Params, ResolvedParams, Scale, resolve

Value = TypeVar("Value")

_LONG_QUANTILE = 0.9
_SAMPLED_EVENTS = 100
_MOST_MEMOISED = 32
# Attributes that released programs may read, and the parts in which they are found.
_RELEASED_ATTRIBUTES = {
    "scaling": "atoms.scaling",
    "scalers": "atoms.scalers",
    "fingerprint": "atoms.fingerprint",
    "atoms_identity": "atoms.identity",
    "atom_norm": "atoms.norm",
    "atom_distance": "atoms.distance",
    "atom_event": "atoms.events",
    "atom_class": "atoms.classes",
    "class_starts": "atoms.class_starts",
    "class_sizes": "atoms.class_sizes",
    "width": "atoms.width",
    "width_of": "atoms.width_of",
    "squared_norms": "atoms.squared_norms",
    "shifted": "atoms.shifted",
    "sensor_rows": "atoms.sensor_rows",
    "twins": "atoms.twins",
    "twins_in_views": "_by_views.twins",
}


@dataclass(frozen=True, eq=False)
class Dictionary:
    """What `fit` learns from labelled events, and a `Classifier` answers from."""

    events: tuple[Event, ...]
    recipe: Recipe
    """As the user gave it; the fields below hold what was chosen where it is silent."""
    rates: dict[str, float]
    extractor: Extractor | None
    """The front end. None when the events are ready features. In a fused dictionary, it stands beside the views."""
    atoms: Atoms
    fusion: Fusion | None
    """The views and their weights. None in a plain dictionary."""
    usual_segments: int
    """How many segments a usual training event has."""
    model: str
    """The model used when a request names none."""
    health: Arrays
    """What is usual for each channel."""
    warnings: list[str]
    is_of_windows: bool
    """Whether its atoms are a sample of the windows of long events. Each was learned as if it stood alone."""
    calibration: Calibration | None = None
    lapse_reason: str | None = None
    """Why it has no calibration, if it once had one."""
    tuned: bool = False
    """Whether its own events chose its recipe."""
    changes_left: int = 0
    """The atoms that may still be added, relabelled or removed before it must be learned again."""
    plain_calibrations: dict[str, HeldOutCalibration] = field(default_factory=dict)
    """Where ready features had their method chosen: that of each model that was tried without views, by its name."""
    recordings: tuple[Recording, ...] = ()
    """What it keeps of the recordings that its events were marked in."""
    detector: Detector | None = None
    """What they taught. None also where scans did better without it."""
    expected_detection: ExpectedDetection | None = None

    @cached_property
    def classes(self) -> list[str]:
        return classes_of(self.events)

    @property
    def features(self) -> Arrays:
        """Per channel, the shifted features (P, N) of the atoms."""
        return self.atoms.features

    @property
    def widths(self) -> dict[str, int]:
        """The features per segment of each channel."""
        return self.atoms.widths

    @property
    def sensors(self) -> Sensors:
        """The channels of each sensor."""
        return self.atoms.sensors

    @property
    def normal_label(self) -> str | None:
        """The class that means healthy, if it has one."""
        return self.recipe.normal_label if self.recipe.normal_label in self.classes else None

    @property
    def calibration_lapsed(self) -> bool:
        """Whether it once had a calibration that no longer applies."""
        return self.lapse_reason is not None

    @property
    def chose_its_method(self) -> bool:
        """Whether it is of ready features, and held-out events chose how to compare them."""
        return self.extractor is None and bool(self.fusion or self.plain_calibrations)

    @property
    def units(self) -> Units:
        """Each channel's unit, which all its events share."""
        return self.events[0].units

    @cached_property
    def mode(self) -> Mode:
        if self.is_of_windows:
            return "states"
        return self.recipe.mode or mode_of(self.events, self.recipe.background_label)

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
    def has_aligned_channels(self) -> bool:
        """Whether the channels of its events cover the same time, so that a query's should too."""
        assert self.extractor is not None
        lengths = self.extractor.lengths
        for index in evenly(len(self.events), _SAMPLED_EVENTS):
            event = self.events[index]
            ratios = rate_ratios(event, self.rates)
            if duration_warnings(event.channels, {name: own / ratios.get(name, 1) for name, own in lengths.items()}):
                return False
        return True

    @cached_property
    def screen(self) -> Screen:
        return Screen(list(self.features), self.health, is_centred(self.atoms.scaling), self.normal_label is None)

    @cached_property
    def levels(self) -> Levels:
        assert self.extractor is not None
        return Levels.of(self.events, self.extractor.lengths)

    @cached_property
    def usual_shape(self) -> Shape:
        """The shape of a clean query with all channels, which is as long as a usual training event."""
        return Shape(frozenset(self.features), self.usual_segments)

    def representation(self, shape: Shape | None = None) -> Representation:
        """Choose how queries of this shape are compared with the atoms. Nothing else makes that choice."""
        shape = shape or self.usual_shape
        if not (self.fusion and shape.is_viewable):
            return SensorRepresentation(self.atoms)
        if shape.noisy:
            return self._by_noisy_views
        if not (self.fusion.when_turned and self.fusion.turn_test):
            return self._by_views
        if shape.turned:
            return self._by_turned_views
        # One missing axis takes the whole device from the views that turn it back.
        return self._by_blended_views if self.fusion.turn_test.axes <= shape.channels else self._by_views

    def without_unviewable(self, query: Query) -> Query:
        """Leave out the channels that no view can use. With invariant views alone, an axis needs its fellows."""
        if not (self.fusion and query.is_viewable) or len(query.features) == len(self.features):
            return query
        sources, present = [kernel.view.source for kernel in self.fusion.kernels.values()], set(query.features)
        return query.only({name for source in sources for name in source.computable(present)})

    def for_request(self, model: str | None, params: Params | None) -> "Dictionary":
        """Give the dictionary that answers a request.

        One that names its model or a weight means the paper's problem on the ready features as they are. So it gets
        neither the views nor the model that held-out events chose.
        """
        if not self.chose_its_method or not (model or (params and params.has_weights)):
            return self
        usual = next(iter(self.plain_calibrations), DEFAULT_MODEL)
        own = model.lower() if model and model.lower() in self.plain_calibrations else usual

        def plain() -> Dictionary:
            calibration = self.plain_calibrations.get(own)
            return replace(self, fusion=None, model=own, calibration=calibration, plain_calibrations={})

        return self.memoised(("plain", own), plain)

    def model_for(self, model: str | None, params: Params | None = None) -> str:
        """Name the model of a request: the one that it asks for, or else the default."""
        default = self.model
        if params and params.kernel and self.fusion and not self.recipe.defaults.model:
            default = DEFAULT_MODEL  # the default on views is linear, and would ignore the kernel
        name = (model or default).lower()
        if name not in MODELS:
            raise InvalidInputError(f"unknown model {quote(name)}; choose from {', '.join(MODELS)}")
        return name

    def resolve(self, model: str, params: Params, scale: Scale | None = None) -> ResolvedParams:
        """Fill in what `params` leaves out, for a query of that `scale`, by default a usual one."""
        scale = scale or self.scale_of(self.usual_shape)
        return resolve(MODELS[model], params.over(self.recipe.defaults.params), scale)

    def parameters(self, model: str, params: Params, scale: Scale | None = None) -> dict[str, Any]:
        """Resolve the parameters as `resolve` does, and return those that the model uses, by name."""
        return self.resolve(model, params, scale).used()

    def scale_of(self, shape: Shape) -> Scale:
        """Give the sizes that the default weights follow from, for a query of this shape."""
        return self.representation(shape).scale(shape.segments, shape.channels)

    def scale(self, segments: int, channels: Collection[str], fusion: Fusion | None) -> Scale:
        """Give the same as `scale_of`, by the arguments of earlier releases.

        `fusion` is the dictionary's, the one under noise, or None.
        """
        return self.scale_of(Shape(frozenset(channels), segments, fusion is not None, fusion is not self.fusion))

    def channels_of(self, names: Collection[str]) -> set[str]:
        """Expand names of sensors or channels to channels. An unknown name is an error."""
        if unknown := [name for name in names if name not in self.sensors and name not in self.features]:
            raise InvalidInputError(
                f"unknown sensor {quote_all(unknown)}; the dictionary has {quote_all(self.features)}"
            )
        return {channel for name in names for channel in self.sensors.get(name, (name,))}

    def fixed_recipe(self) -> Recipe:
        """Give the recipe with its front end, segment length and rates explicit, for fitting to other events."""
        changes: dict[str, object] = {}
        if self.calibration and self.calibration.false_alarm_rate != self.recipe.false_alarms:
            changes["false_alarm_rate"] = self.calibration.false_alarm_rate
        if self.is_of_windows or any(event.is_span for event in self.events):
            changes["mode"] = self.mode
        if self.extractor:
            features: Features = self.extractor.pinned()
            if self.fusion:
                features = self.fusion.options.model_copy(update=features.segmentation())
            changes |= {"features": features, "sample_rate": self.rates or None}
        return self.recipe.model_copy(update=changes)

    def with_roles(self, recipe: Recipe) -> "Dictionary":
        """Copy it with that recipe's background and normal labels. They take effect when it is fitted again."""
        roles = {"background_label": recipe.background_label, "normal_label": recipe.normal_label}
        changed = self.recipe.model_copy(update=roles)
        return self if changed == self.recipe else replace(self, recipe=changed, changes_left=0)

    def with_background(self, label: str | None) -> "Dictionary":
        """Copy it with another background label. That takes effect when it is fitted again."""
        return self.with_roles(self.recipe.model_copy(update={"background_label": label}))

    def with_atoms(self, atoms: Array) -> "Dictionary":
        """Copy it with only the atoms at these indices, which must span all classes. Nothing is fitted again."""
        return replace(self, atoms=self.atoms.with_atoms(atoms), fusion=self.fusion and self.fusion.with_atoms(atoms))

    def sampled(self, most: int) -> "Dictionary":
        """Copy it with up to `most` of its atoms, among which common classes stay common."""
        return self.memoised(("sample", most), lambda: self.with_atoms(in_proportion(self.atoms.classes, most)))

    def memoised(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute something from this dictionary once, and keep it for as long as the dictionary is in memory."""
        value: Value = self._memo[key] if key in self._memo else compute()
        if len(self._memo) < _MOST_MEMOISED:
            self._memo[key] = value
        return value

    @cached_property
    def _memo(self) -> dict[Hashable, Any]:
        return {}

    @cached_property
    def _by_views(self) -> ViewRepresentation:
        assert self.fusion is not None
        if self.extractor is None:
            return ViewRepresentation(self.atoms, self.fusion, self.widths)
        return ViewRepresentation(self.atoms, self.fusion, self.extractor.lengths, self.filler)

    @cached_property
    def _by_noisy_views(self) -> ViewRepresentation:
        return self._by_views.under_noise()

    @cached_property
    def _by_turned_views(self) -> ViewRepresentation:
        return replace(self._by_views, turning=self._by_views.clean.when_turned)

    @cached_property
    def _by_blended_views(self) -> ViewRepresentation:
        return replace(self._by_views, turning=self._by_views.clean.blended)

    if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

        def __getattr__(self, name: str) -> object:
            if name not in _RELEASED_ATTRIBUTES:
                raise AttributeError(f"'Dictionary' object has no attribute {name!r}")
            return attrgetter(_RELEASED_ATTRIBUTES[name])(self)
