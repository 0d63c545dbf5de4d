"""Cutting traces that start at different moments to the time that they share. The helper process imports it too."""

from collections.abc import Sequence
from typing import NamedTuple

CUT_TO_SHARED_TIME = "channels that start or end apart were cut to the time that they share"


class Trace(NamedTuple):
    """When a channel starts, its rate and its length."""

    start: float
    """In seconds, from any origin that the others have too."""
    rate: float
    samples: int

    @property
    def end(self) -> float:
        """When its last sample ends, in seconds."""
        return self.start + self.samples / self.rate


def start_together(traces: Sequence[Trace]) -> bool:
    """Whether the traces start at the same time, to within half a sample of the fastest."""
    starts = [trace.start for trace in traces]
    return (max(starts) - min(starts)) * max(trace.rate for trace in traces) < 0.5


def shared_time(traces: Sequence[Trace]) -> list[slice] | None:
    """Find each trace's samples in the time that all of them cover. None if that is less than a sample."""
    start, end = max(trace.start for trace in traces), min(trace.end for trace in traces)
    if (end - start) * min(trace.rate for trace in traces) < 1:
        return None
    firsts = [round((start - trace.start) * trace.rate) for trace in traces]
    return [
        slice(first, first + round((end - start) * trace.rate)) for first, trace in zip(firsts, traces, strict=True)
    ]
