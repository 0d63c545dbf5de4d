"""One recording, saved in every format by that format's own library."""

import io
import zipfile

import h5py
import numpy as np
import openpyxl
import scipy.io
import soundfile

from app.readers.collection import read_files
from app.readers.file import DictionaryInfo, File, ReadOptions
from app.settings import Settings
from tests.support.data import CHANNELS, RATE, npz, tone
from tests.support.scenes import label_track

SIGNAL = tone("buzz", np.random.default_rng(7))
TIME = np.arange(SIGNAL.shape[1]) / RATE


def read(files, /, sensors=None, limits=None, known=None, keep_going=False, leave_out_bad=None, **options):
    """`keep_going` is as in a batch, and `leave_out_bad` is the reading option of that name."""
    options["keep_going"] = leave_out_bad
    files = files if isinstance(files, dict) else {"file": files}
    parts = [File(name, data.encode() if isinstance(data, str) else data) for name, data in files.items()]
    return read_files(
        parts, ReadOptions(**options), Settings(**limits or {}), known or DictionaryInfo(sensors or {}), keep_going
    )


def only_event(files, /, **options):
    """And the warnings, as one text."""
    reading = read(files, **options)
    (event,) = reading.events
    return event, " ".join(reading.warnings)


def samples(event):
    return np.array(list(event.channels.values()))


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def audio(signal=SIGNAL, rate=RATE, format="WAV", subtype="FLOAT"):
    return written(lambda stream: soundfile.write(stream, signal.T, rate, subtype, format=format))


def rows(signal=SIGNAL):
    return [["time", *CHANNELS], *([f"{v:.9f}" for v in row] for row in zip(TIME, *signal, strict=True))]


def table(cells=None, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in cells or rows())


def xlsx(cells=None):
    book = openpyxl.Workbook()
    for row in cells or [["Run 7"], [], ["Time (s)", *CHANNELS], *np.vstack([TIME, SIGNAL]).T.tolist()]:
        book.active.append(row)
    return written(book.save)


def labview(decimal="."):
    header = "Channels\t3\nX0\t0\t0\t0\nDelta_X\t0.001\t0.001\t0.001\n***End_of_Header***\n"
    header += f"X_Value\t{chr(9).join(CHANNELS)}\tComment\n"
    data = [["", *row[1:]] for row in rows()[1:]]
    blocks = "".join(f"\t\n{header}{table(part, chr(9))}" for part in (data[:100], data[100:]))
    return f"LabVIEW Measurement\t\nSeparator\tTab\nTime\t09:18:09\n***End_of_Header***\n{blocks}".replace(".", decimal)


def matlab(variables, compress=False):
    return written(lambda stream: scipy.io.savemat(stream, variables, do_compression=compress))


def matlab73(variables):
    """As MATLAB lays it out: HDF5 behind a 512-byte title, axes reversed, text as UTF-16 codes, cells as references."""

    def put(group, name, value):
        if isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16))
            node.attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, list):
            cells = [put(group.file.require_group("#refs#"), f"{name}{i}", cell).ref for i, cell in enumerate(value)]
            node = group.create_dataset(name, data=np.array([cells], h5py.ref_dtype))
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        return node

    def write(stream):
        with h5py.File(stream, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put(file, name, value)

    return b"MATLAB 7.3 MAT-file".ljust(128) + written(write)[128:]


def npy(array):
    return written(lambda stream: np.save(stream, array))


def archive(files):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as bundle:
            for name, data in files.items():
                bundle.writestr(name, data)

    return written(write)


def ts(events):
    lines = (":".join([*(",".join(map(str, v)) for v in e.channels.values()), e.label]) for e in events)
    return "# tones\n@problemName Tones\n@classLabel true hum buzz whine\n@data\n" + "\n".join(lines) + "\n"


_NAMED = dict(zip(CHANNELS, SIGNAL, strict=True))

# Each with the error that its precision allows.
FORMATS = {
    **{
        f"wav {kind}": (audio(subtype=kind), step)
        for kind, step in {
            "PCM_U8": 2**-7,
            "PCM_16": 2**-15,
            "PCM_24": 2**-23,
            "PCM_32": 1e-9,
            "FLOAT": 1e-7,
            "DOUBLE": 0,
        }.items()
    },
    "wav extensible": (audio(format="WAVEX", subtype="PCM_24"), 2**-23),
    "flac": (audio(format="FLAC", subtype="PCM_24"), 2**-23),
    "csv": (table().encode(), 1e-9),
    "tsv": (table(separator="\t").encode(), 1e-9),
    "txt": (table(separator="   ").encode(), 1e-9),
    "lvm": (labview().encode(), 1e-9),
    "lvm with commas": (labview(",").encode(), 1e-9),
    "xlsx": (xlsx(), 1e-12),
    "mat variables": (matlab({**_NAMED, "Fs": RATE, "note": "run 7"}), 0),
    "mat struct": (matlab({"run": {"t": TIME, "data": SIGNAL.T}}, compress=True), 0),
    "mat 7.3": (matlab73({**_NAMED, "fs": RATE}), 0),
    "npy": (npy(SIGNAL.T), 0),
    "npy in fortran order": (npy(np.asfortranarray(SIGNAL).astype(">f8")), 0),
    "npz": (npz(**_NAMED, sample_rate=RATE), 0),
}


def marked_files(scenes, rate=RATE):
    """A WAV file and a label track for each scene of rows and truth."""
    files = {}
    for number, (signal, truth) in enumerate(scenes):
        files[f"rec{number}.wav"] = audio(signal, rate)
        files[f"rec{number}.txt"] = label_track(truth).encode()
    return files
