"""What a view looks at: the segments as they were recorded, or something that several views need made from them."""

from dataclasses import dataclass
from typing import Protocol

from solver.frontend.axes import Device, TurnedBack
from solver.frontend.encoder import Encoder
from solver.frontend.stacks import Stacks
from solver.frontend.views import ALIGNED_VIEWS, LEVELLED_VIEWS, MAGNITUDE_VIEWS, PRETRAINED_VIEWS
from solver.frontend.views.pretrained import Encoded, sound_rates


class Source(Protocol):
    """Makes a view's input from segments. Views that share a source have it computed once."""

    def __call__(self, segments: Stacks) -> Stacks:
        """Give the input (K, S, ...) for each stack of segments."""

    def computable(self, present: set[str]) -> set[str]:
        """Name the channels whose input can be made from those that are `present`, just as if all were."""


@dataclass(frozen=True)
class AsRecorded:
    """The `Source` of most views."""

    def __call__(self, segments: Stacks) -> Stacks:
        """Give the segments themselves."""
        return segments

    def computable(self, present: set[str]) -> set[str]:
        """Name all that are present."""
        return present


AS_RECORDED = AsRecorded()
Sources = dict[str, Source]
"""For each view that needs a source of its own and can have it."""


def sources_for(devices: tuple[Device, ...], encoder: Encoder | None, rates: dict[str, float]) -> Sources:
    """Make the sources that a dictionary's devices with three axes and its encoder allow."""
    sources: Sources = {}
    if devices:
        sources |= dict.fromkeys(ALIGNED_VIEWS, TurnedBack(devices, "aligned"))
        sources |= dict.fromkeys(MAGNITUDE_VIEWS, TurnedBack(devices, "magnitude"))
        sources |= dict.fromkeys(LEVELLED_VIEWS, TurnedBack(devices, "levelled"))
    if encoder and (of_sound := sound_rates(rates)):
        sources |= dict.fromkeys(PRETRAINED_VIEWS, Encoded(encoder, of_sound))
    return sources
