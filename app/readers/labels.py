"""Normalising labels that files spell in several ways, and finding labels in the names of files."""

import re
import unicodedata
from collections.abc import Iterable

_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,15}[.,]\d*(e\+?\d{1,2})?", re.IGNORECASE)
_PADDED_FRACTION = re.compile(r"([+-]?\d+[.,]\d*[1-9])0{2,}")
_COUNTER = re.compile(r"[\W_]*\d[\d\W_]*$")


def normalised_label(label: str) -> str:
    """Normalise a label's spelling.

    Tools that keep labels as floats write 1 as 1.0 or 1.000e+00, and none as NaN, which becomes "". An accent has two
    spellings in Unicode.
    """
    if _WHOLE_NUMBER.fullmatch(label) and (number := float(label.replace(",", "."))).is_integer():
        return str(int(number))
    if fraction := _PADDED_FRACTION.fullmatch(label):
        return fraction[1]
    return "" if label.lower() in ("nan", "#n/a") else unicodedata.normalize("NFC", label)


def label_key(label: str) -> str:
    """Return a key that is the same for all spellings of one label. Unlike in a column, "nan" is a label here."""
    return label.capitalize() if label.lower() in ("true", "false") else normalised_label(label) or label


def spellings(labels: Iterable[str], classes: Iterable[str]) -> dict[str, str]:
    """Map each label to the one spelling that it is to have: that of a known class, or else the shortest."""
    found = set(labels)
    chosen = {label_key(label): label for label in (*sorted(found, key=len, reverse=True), *classes)}
    return {label: label if label in classes else chosen[label_key(label)] for label in found}


def label_in_name(name: str) -> str:
    """Take the label from a file's name: the part before the first dot, without a number at its end.

    "wave.3f2a.csv" and "wave_07.csv" both give "wave".
    """
    return _COUNTER.sub("", name.rpartition("/")[2].partition(".")[0][:300])
