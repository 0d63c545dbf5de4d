"""DCASE's lists of events, which have no header: a file, perhaps its scene, a start, an end and a label."""

import re

from app.readers.file import Context, File
from app.readers.labels import unquoted
from app.readers.marks import Mark, Track, parse_time
from solver import InvalidInputError
from solver.common.errors import quote

_FILE = r'"?(?P<file>[^\t;,"]{1,1000}?\.[A-Za-z]\w{1,3})"?'
_TIME = r"\d+(?:[.,]\d+)?"
_LINES = [
    re.compile(rf"{_FILE}(?:{gap}{word})?{gap}(?P<start>{time}){gap}(?P<end>{time}){gap}(?P<label>{word})(?:{gap}.*)?")
    for time, gap, word in [
        (_TIME, r"[\t;]", r"[^\t;\d][^\t;]*+"),
        (r"\d+(?:\.\d+)?", r",", r"[^,\d][^,]*+"),
        (_TIME, r" ++", r"[^ \d][^ ]*+"),
    ]
]
# A file in which nothing happens stands alone on its line, or with its scene.
_WITHOUT_EVENT = re.compile(rf"{_FILE}(?:[\t;,][^\t;,\d][^\t;,]*+)?[\t;, ]*+")
_MOST = 0.8


def is_event_list(start: str) -> bool:
    lines = [line for _, line in _lines(start.replace("\r", "\n"))]
    are_events = [bool(_event_in(line)) for line in lines]
    fit = [is_event or bool(_WITHOUT_EVENT.fullmatch(line)) for line, is_event in zip(lines, are_events, strict=True)]
    # Under a header, such lines are a manifest's.
    return any(are_events) and fit[0] and sum(fit) >= _MOST * (len(lines) - 1)


def read_event_list(text: str, context: Context) -> list[Track]:
    tracks: dict[str, Track] = {}
    for number, line in _lines(text):
        context.check_events(number)
        event = _event_in(line)
        if not (row := event or _WITHOUT_EVENT.fullmatch(line)):
            raise InvalidInputError(f"line {number}: {quote(line)} is not a file, a start, an end and a label")
        track = tracks.setdefault(row["file"], Track(target=File(row["file"], b"").path))
        if event:
            start, end = parse_time(event["start"]), parse_time(event["end"])
            track.marks.append(Mark(start, end, unquoted(event["label"]), f"line {number}"))
    return list(tracks.values())


def _lines(text: str) -> list[tuple[int, str]]:
    numbered = enumerate(map(str.strip, text.split("\n")), 1)
    return [(number, line) for number, line in numbered if line.strip("\t;,") and not line.startswith("#")]


def _event_in(line: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(line) for pattern in _LINES)), None)
