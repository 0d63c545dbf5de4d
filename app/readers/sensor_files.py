"""Whether files whose names differ in one word are the sensors of one event, or events of their own.

`run7_mic.wav` and `run7_floor.wav` were recorded at once; `yes_1_anna.wav` and `yes_1_ben.wav` were not. The names
suggest, and the files themselves must agree.
"""

import re
from collections import defaultdict
from contextlib import suppress
from itertools import combinations, pairwise
from pathlib import PurePosixPath

import numpy as np

from app.readers.clocks.clock import words
from app.readers.clocks.evidence import is_date_sized
from app.readers.file import File, ReadContext
from app.readers.formats.catalogue import format_of, is_readable, read_file
from app.readers.tables.spans import TableRecording
from solver import InvalidInputError
from solver.common.arrays import Array, evenly, unit_rows
from solver.common.errors import quote_all
from solver.events.names import are_unnamed, fold
from solver.events.recording import Recording

Take = dict[str, Recording]
"""The files of what may be one event, by the word that tells them apart."""

# Names that count recordings, and so are not those of sensors.
_COUNTING = re.compile(r"(take|run|trial|rep|test|sample|rec|recording|event|part|file|copy)?\d*|\d+[a-z]{0,3}")
_KIND_OF_SENSOR = re.compile(
    r"(mic(rophone)?|audio|sound|acoustic|acc(el(erometer|eration)?)?|gyro?(scope)?|mag(netometer)?|imu|geo(phone)?"
    r"|seis(mic|mometer)?|vib(ration)?|hydrophone|e[cemo]g|ppg|pir|sensor|ch(an(nel)?)?|[bdehs][hnp][zne]"
    r"|phone|watch|wrist|ankle|arm|chest|waist|hip|thigh|shin|foot|left|right)[\dxyz]*"
)
# Edge Impulse keeps all sensors of an event in one file.
_OF_WHOLE_EVENTS = ("json", "cbor")
_TAKES_READ = 12
# The share by which the durations of one event's files may differ.
_SAME_DURATION = 0.05
# Two devices' clocks may be this far apart.
_CLOCKS_DIFFER_SECONDS = 300
_ENVELOPE_PARTS, _FEWEST_SAMPLES_A_PART = 20, 8
# A burst's loudest part has this many times the power of its usual one.
_BURST_OVER_USUAL = 10
# Correlations of envelopes. Above the first, bursts lie at one place in their files. Sensors of one event are at least
# the second more alike than files of different events.
_ALIGNED, _CLEARLY_MORE_ALIKE = 0.7, 0.15


def likely_sensors(
    folders: dict[PurePosixPath, list[File]], in_subfolders: bool, context: ReadContext
) -> dict[str, str]:
    """Guess which words in the files' names are sensors, when there is no dictionary yet to say so.

    They are those that keep coming back, as whole file names or as their last words. The keys are their folded forms.
    """
    files = [file for members in folders.values() for file in members if is_readable(file)]
    if context.options.files == "events" or all(format_of(file).name in _OF_WHOLE_EVENTS for file in files):
        return {}
    for whole in (True, False) if in_subfolders else (False,):
        takes = _takes(files, whole)
        names = {fold(name): name for take in takes.values() for name in take}
        complete = [take for take in takes.values() if len(take) == len(names)]
        everywhere = whole or all(len(key) > 1 for key in takes)
        are_names = len(names) > 1 and everywhere and not any(map(_COUNTING.fullmatch, names))
        if not are_names or len(complete) <= max(1, len(takes) / 2):
            continue
        listed = quote_all(sorted(names.values()))
        if doubt := _why_not_sensors(complete, context):
            context.warn(f'took the files {listed} for events, since {doubt}; if not, set "files" to sensors')
            return {}
        context.warn(f'took the files {listed} for sensors; if not, set "files" to "events"')
        return names
    return {}


def _takes(files: list[File], whole: bool) -> dict[tuple[object, ...], dict[str, File]]:
    """Group files by their folder and the words before the last; with `whole`, by their folder alone."""
    takes: dict[tuple[object, ...], dict[str, File]] = defaultdict(dict)
    for file in files:
        *prefix, name = [file.path.stem] if whole else re.split(r"[\W_]+", file.path.stem)
        takes[file.path.parent, *prefix][name] = file
    return takes


def _why_not_sensors(files: list[dict[str, File]], context: ReadContext) -> str | None:
    name_a_sensor = (any(map(_KIND_OF_SENSOR.fullmatch, words(name))) for name in files[0])
    if context.options.files == "sensors" or any(name_a_sensor):
        return None
    takes = _read([files[index] for index in evenly(len(files), _TAKES_READ)], context)
    if not takes or _differ_in_channels(takes[0]) or all(map(_share_a_clock, takes)):
        return None
    if all(map(_are_dated_apart, takes)):
        return "they were recorded at different times"
    if not _last_equally_long(takes):
        return "they differ in duration"
    return "their bursts come at unrelated times" if _are_unrelated(takes) else None


def _read(takes: list[dict[str, File]], context: ReadContext) -> list[Take]:
    """Read the takes, and skip those with a bad file. Its error is reported when it is read again later."""
    found = []
    with context.trial() as trial:
        for take in takes:
            with suppress(InvalidInputError):
                recordings = {fold(name): read_file(file, trial).recordings[0] for name, file in take.items()}
                found += [recordings] if all(one.event.is_raw for one in recordings.values()) else []
    return [dict(sorted(take.items())) for take in found]


def _differ_in_channels(take: Take) -> bool:
    """Whether the files have different channels, so that they could not be events of one dictionary."""
    named = {frozenset(one.event.channels) for one in take.values() if not are_unnamed(one.event.channels)}
    return len(named) > 1 or (len(named) > 0 and any(are_unnamed(one.event.channels) for one in take.values()))


def _share_a_clock(take: Take) -> bool:
    """Whether their stamps overlap, and do not merely count from the start of each file."""
    latest_start, earliest_end = _inner_stamps(take)
    return 0 < earliest_end - latest_start < latest_start


def _are_dated_apart(take: Take) -> bool:
    latest_start, earliest_end = _inner_stamps(take)
    return latest_start - earliest_end > _CLOCKS_DIFFER_SECONDS and is_date_sized(np.array([earliest_end]))


def _inner_stamps(take: Take) -> tuple[float, float]:
    """The latest start and the earliest end, in seconds. NaN unless all the files have stamps."""
    times = [one.times for one in take.values() if isinstance(one, TableRecording) and one.times is not None]
    if len(times) < len(take):
        return np.nan, np.nan
    return float(max(map(np.nanmin, times))), float(min(map(np.nanmax, times)))


def _last_equally_long(takes: list[Take]) -> bool:
    """Whether the files last equally long in most takes. Without rates, their lengths must keep the same ratios."""
    logs = np.log([[one.samples / (one.rate or 1) for one in take.values()] for take in takes])
    logs -= logs.mean(axis=1, keepdims=True)
    if not all(one.rate for one in takes[0].values()):
        logs -= np.median(logs, axis=0)
    return bool(np.mean(np.ptp(logs, axis=1) <= _SAME_DURATION) > 0.5)


def _are_unrelated(takes: list[Take]) -> bool:
    """Whether bursts in clips of one fixed length move about, and no less so within a take than between two."""
    if min(one.samples for take in takes for one in take.values()) < _ENVELOPE_PARTS * _FEWEST_SAMPLES_A_PART:
        return False
    envelopes = np.array([list(map(_envelope, take.values())) for take in takes])
    are_bursts = envelopes.max(axis=2) > _BURST_OVER_USUAL * np.median(envelopes, axis=2)
    if len(takes) < 2 or are_bursts.mean() <= 0.5:
        return False
    shapes = unit_rows(envelopes - envelopes.mean(axis=2, keepdims=True))
    within = np.mean([one @ other for take in shapes for one, other in combinations(take, 2)])
    between = np.mean([np.vecdot(one, other).mean() for one, other in pairwise(shapes)])
    return bool(between < _ALIGNED and within < between + _CLEARLY_MORE_ALIKE)


def _envelope(recording: Recording) -> Array:
    """Compute the power of the longest channel in each of `_ENVELOPE_PARTS` parts."""
    signal = max(recording.event.channels.values(), key=len)
    return np.array([part.var(dtype=np.float64) for part in np.array_split(signal, _ENVELOPE_PARTS)])
