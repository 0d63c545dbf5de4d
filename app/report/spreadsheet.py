"""CSV that a spreadsheet cannot take for formulas."""

import csv
import io
import re
from collections.abc import Iterable, Mapping


def timeline_csv(stretches: Iterable[Mapping[str, object]]) -> str:
    columns, text = ["start", "end", "label", "status"], io.StringIO()
    csv.writer(text).writerows([columns, *([_inert(stretch[column]) for column in columns] for stretch in stretches)])
    return text.getvalue()


def _inert(value: object) -> object:
    """An apostrophe goes wherever a formula could start, also after a separator that another locale would split at."""
    if not isinstance(value, str) or re.fullmatch(r"[+-]?\d+(\.\d+)?", value):
        return value
    return re.sub(r"""(^|[;,\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""", r"\1'", value)
