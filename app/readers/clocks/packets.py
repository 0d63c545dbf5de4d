"""Stamps that a computer gave to samples as they arrived in packets, rather than when they were taken."""

from dataclasses import replace

import numpy as np

from app.readers.clocks.clock import Clock

# The wait for a packet is at least this many usual steps, and the waits take up this share of the time.
_LEAST_WAIT_STEPS, _LEAST_WAITING_SHARE = 5, 0.75
_FEWEST_WAITS, _LONGEST_WAIT_SECONDS = 3, 2.0
# A wait this many times the usual one is a pause of the recording.
_PAUSE_WAITS = 20
# More rows than the first may be a burst of fast sampling, if their stamps are even. More than the second are one.
_SMALL_PACKET_ROWS, _LARGEST_PACKET_ROWS = 32, 512
# A computer takes no longer than this to stamp the next sample of a packet.
_SLOWEST_ARRIVAL_SECONDS = 0.003


def _by_packet(clock: Clock) -> Clock | None:
    """Give each row the time of its packet's first row, or return None if the clock shows no packets.

    A computer may stamp samples as they arrive in packets, rather than when they were taken.
    """
    steps = np.diff(clock.values)
    if not (forward := steps > 0).any():
        return None
    usual = np.median(steps[forward])
    is_wait = steps > _LEAST_WAIT_STEPS * usual
    if is_wait.sum() < _FEWEST_WAITS:
        return None
    usual_wait = np.median(steps[is_wait])
    while_recording = forward & (steps <= _PAUSE_WAITS * usual_wait)
    waiting_share = steps[is_wait & while_recording].sum() / steps[while_recording].sum()
    if waiting_share < _LEAST_WAITING_SHARE or usual_wait * (clock.seconds or 0) > _LONGEST_WAIT_SECONDS:
        return None

    rows = np.median(np.diff(np.flatnonzero(is_wait)))
    are_even = np.mean(np.abs(steps[~is_wait] - usual) < usual / 2) > 0.95
    if are_even and usual * (clock.seconds or 0) > _SLOWEST_ARRIVAL_SECONDS:
        return None
    if rows > (_SMALL_PACKET_ROWS if are_even else _LARGEST_PACKET_ROWS):
        return None
    starts_a_packet = np.concatenate([[True], is_wait | ~(steps >= 0)])
    firsts = np.maximum.accumulate(np.where(starts_a_packet, np.arange(len(clock.values)), 0))
    return replace(clock, values=clock.values[firsts])
