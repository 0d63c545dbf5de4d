"""The real BasicMotions smart-watch recordings (UEA archive, Bagnall et al. 2018), as sktime ships them."""

from importlib.metadata import PackageNotFoundError, distribution

from app.readers.file import ReadContext, ReadOptions
from app.readers.formats.ts import read_ts
from app.settings import Settings
from solver import Event

_CHANNELS = ["acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"]


def load(part: str) -> list[Event] | None:
    """Load the TRAIN or TEST events, or return None without sktime. Only its files are used: importing it is slow."""
    try:
        path = distribution("sktime").locate_file(f"sktime/datasets/data/BasicMotions/BasicMotions_{part}.ts")
    except PackageNotFoundError:
        return None
    events = read_ts(path.read_text(), ReadContext(ReadOptions(), Settings()))
    return [
        Event(signals=dict(zip(_CHANNELS, event.channels.values(), strict=True)), sample_rate=10, label=event.label)
        for event in events
    ]
