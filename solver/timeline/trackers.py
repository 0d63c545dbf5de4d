"""Choosing the tracker for a scan or a stream."""

from solver.detection.source import Source
from solver.detector.decoding import USUAL_SENSITIVITY
from solver.dictionary.dictionary import Dictionary
from solver.events.buffer import SampleBuffer
from solver.events.modes import Mode, mode_of
from solver.timeline.alarms import AlarmSegmenter
from solver.timeline.bursts import BurstSegmenter
from solver.timeline.clip_tracker import ClipTracker, Segmenter
from solver.timeline.detector_tracker import DetectorTracker
from solver.timeline.options import ScanOptions
from solver.timeline.states import StateSegmenter
from solver.timeline.tracker import Classify, ResumePoint, Tracker

# The background is measured on this much signal before any burst is looked for. A scan can look ahead without limit.
_LIVE_WARM_UP_SECONDS, _SCAN_WARM_UP_TICKS = 1, 2**62
# Live, one clip at a time, so that not even the last digit of an answer depends on how the samples arrive.
_LIVE_CLIPS_AT_ONCE, _SCAN_CLIPS_AT_ONCE = 1, 128


def open_tracker(
    classify: Classify, source: Source, options: ScanOptions, live_from: ResumePoint | None = None
) -> Tracker:
    """Start the tracker for a recording, or with `live_from`, for a stream. Nothing else chooses one."""
    if (detector := source.dictionary.detector) and not options.mode:
        return DetectorTracker(detector, classify, source, options, live_from)
    is_live, resume_point = live_from is not None, live_from or ResumePoint()
    buffer = SampleBuffer(source.samples_per_tick, resume_point.start)
    background_label = options.background_in(source.dictionary)
    segmenter: Segmenter
    if _mode(source.dictionary, options) == "bursts":
        warm_up = round(_LIVE_WARM_UP_SECONDS * source.second) if is_live else _SCAN_WARM_UP_TICKS
        segmenter = BurstSegmenter(source, buffer, background_label, warm_up)
    elif source.dictionary.normal_label:
        segmenter = AlarmSegmenter(source, buffer, background_label, options.overlap, resume_point.unfinished)
    else:
        segmenter = StateSegmenter(source, buffer, background_label, options.overlap)
    clips_at_once = _LIVE_CLIPS_AT_ONCE if is_live else _SCAN_CLIPS_AT_ONCE
    return ClipTracker(segmenter, classify, source, clips_at_once, resume_point)


def option_warnings(tracker: Tracker, options: ScanOptions) -> list[str]:
    """Warn of an option that this tracker has no use for."""
    if options.sensitivity == USUAL_SENSITIVITY or isinstance(tracker, DetectorTracker):
        return []
    return [f'"sensitivity" applies to a detector, and here {tracker.mode} are looked for without one']


def _mode(dictionary: Dictionary, options: ScanOptions) -> Mode:
    """Choose between bursts and states. A class that is named as the background need not be a burst like the others."""
    if options.background_label and not (options.mode or dictionary.recipe.mode or dictionary.is_of_windows):
        return mode_of(dictionary.events, options.background_in(dictionary))
    return options.mode or dictionary.mode
