"""EDF and BDF, in their physical units."""

from typing import Any

import edfio

from app.readers.formats.confined.decoded import Decoded, RefusalError
from app.readers.formats.refusals import TRUNCATED

_RECORD_COUNT = slice(236, 244)
_UNKNOWN_COUNT = -1


def decode(data: bytes, found: Decoded) -> None:
    """Add the signals of an EDF or BDF file to `found`, with their rates and units."""
    is_bdf = data.startswith(b"\xff")
    found.claim("samples", len(data) // (3 if is_bdf else 2))
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    file = read(data, header_encoding="latin-1")
    promised = int(data[_RECORD_COUNT])
    if promised > file.num_data_records:
        raise RefusalError(TRUNCATED)
    if promised == _UNKNOWN_COUNT:
        found.warnings.append("an EDF file does not say how long it is, as after a power cut; it was read to its end")
    for number, signal in enumerate(file.signals, 1):
        found.add(
            signal.label.strip() or f"#{number}", signal.data, signal.sampling_frequency, signal.physical_dimension
        )
    try:
        _look_at_annotations(file, found)
    except ValueError:  # such as Latin-1 where the standard asks for UTF-8. The signals do not depend on them.
        found.warnings.append("left out the annotations within an EDF file, which cannot be read")


def _look_at_annotations(file: Any, found: Decoded) -> None:
    if "+D" in file.reserved and not file.is_continuous:
        found.warnings.append("an EDF file has pauses; its samples are taken as evenly spaced, without them")
    for text in dict.fromkeys(annotation.text for annotation in file.annotations):
        found.skip(text, "the annotations within an EDF file")
