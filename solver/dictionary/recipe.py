"""The options of a dictionary: everything about it that is not its events."""

from collections import Counter
from collections.abc import Iterable
from typing import Self

from pydantic import PrivateAttr, StrictBool

from solver.common.errors import InvalidInputError, quote, quote_all
from solver.common.options import Options, Positive
from solver.confidence.calibration import FalseAlarms
from solver.confidence.novelty import USUAL_FALSE_ALARMS
from solver.events.event import checked_text
from solver.events.labels import Label
from solver.events.modes import Mode
from solver.events.names import Sensors
from solver.frontend.encoder import Encoder
from solver.frontend.kinds import Features, Fused
from solver.frontend.scaling import Scaling
from solver.problem.models import Defaults


class Recipe(Options):
    """How a dictionary is made from its events. Whatever is left out is chosen to suit them."""

    features: Features | None = None
    """How raw signals become features. By default, unless `scaling` is given, several views are fused."""
    scaling: Scaling | None = None
    """How features are scaled."""
    sensors: dict[str, list[str]] | None = None
    """Channels grouped into sensors. A channel in no group is a sensor of its own."""
    sample_rate: Positive | dict[str, Positive] | None = None
    """In Hz, for all channels or for each."""
    defaults: Defaults = Defaults()
    false_alarm_rate: FalseAlarms | None = None
    """The share of known events that may come back as unknown. By default 0.01."""
    mode: Mode | None = None
    """Whether the events are short bursts with pauses between them, or states that last. By default they tell."""
    background_label: Label | None = None
    """The label that means that nothing happens."""
    normal_label: Label | None = None
    """The label that means healthy. Noise, quiet and a strange channel then count as evidence. A lone class is it."""
    detector: StrictBool | None = None
    """Whether scans use a detector that is learned from marked recordings. By default, unless they do worse with it."""
    # It is no field, so that no user's JSON can set it. Copies keep it, and so every later fit has the same weights.
    _encoder: Encoder | None = PrivateAttr(None)

    @property
    def is_pretrained(self) -> bool:
        """Whether its features ask for the pretrained views."""
        return isinstance(self.features, Fused) and bool(self.features.pretrained)

    @property
    def encoder(self) -> Encoder | None:
        """That of the pretrained views, if it asks for those and has been given one."""
        return self._encoder if self.is_pretrained else None

    def with_encoder(self, encoder: Encoder | None) -> Self:
        """Copy it with the weights for the pretrained views. The solver reads no file, so it must be handed them."""
        copy = self.model_copy()
        copy._encoder = encoder
        return copy

    @property
    def false_alarms(self) -> float:
        """`false_alarm_rate`, or its default."""
        return USUAL_FALSE_ALARMS if self.false_alarm_rate is None else self.false_alarm_rate

    @property
    def names_its_method(self) -> bool:
        """Whether it names a scaling, a model or a weight. Ready features are then compared just as it says."""
        return bool(self.scaling or self.defaults.model or self.defaults.params.has_weights)

    def group(self, channels: Iterable[str]) -> Sensors:
        """Group the channels into sensors, with the sensors in the order of their first channel."""
        names, groups = list(channels), self.sensors or {}
        _check_groups(groups, names)
        owners = {channel: sensor for sensor, members in groups.items() for channel in members}
        sensors = {}
        for name in names:
            if name in owners:
                sensors[owners[name]] = tuple(groups[owners[name]])
            else:
                sensors[name] = (name,)
        return sensors


def _check_groups(groups: dict[str, list[str]], channels: list[str]) -> None:
    for sensor, members in groups.items():
        checked_text("sensor name", sensor)
        if not members:
            raise InvalidInputError(f"sensor {quote(sensor)} has no channels; list at least one")
        if sensor in channels and sensor not in members:
            raise InvalidInputError(f"sensor {quote(sensor)} has the name of a channel outside it; rename it")
    uses = Counter(channel for members in groups.values() for channel in members)
    if unknown := [channel for channel in uses if channel not in channels]:
        raise InvalidInputError(f'"sensors" names {quote_all(unknown)}, but the channels are {quote_all(channels)}')
    if repeated := [channel for channel, count in uses.items() if count > 1]:
        raise InvalidInputError(f'"sensors" lists {quote_all(repeated)} twice; a channel belongs to one sensor')
