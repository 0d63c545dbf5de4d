"""The recording of `files`, in the formats of instruments. Each is written by its own library, where it has one."""

import gzip
import io
import json
import struct
import tarfile
from fractions import Fraction

import av
import cbor2
import edfio
import h5py
import nptdms
import numpy as np
import pandas
import pymseed
import scipy.io

from tests.support.data import CHANNELS, RATE
from tests.support.files import SIGNAL, TIME, audio, written

NAMED = dict(zip(CHANNELS, SIGNAL, strict=True))
SOUND_RATE = 16_000
SOUND = np.sin(2 * np.pi * 440 * np.arange(SOUND_RATE) / SOUND_RATE) / 2


def gzipped(data):
    return gzip.compress(data, mtime=0)


def tar(files, links=()):
    def write(stream):
        with tarfile.open(fileobj=stream, mode="w") as archive:
            for name, data in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
            for name, target in links:
                member = tarfile.TarInfo(name)
                member.type, member.linkname = tarfile.SYMTYPE, target
                archive.addfile(member)

    return written(write)


def tdms(channels=NAMED, groups=("run",)):
    properties = {"wf_increment": 1 / RATE, "unit_string": "g"}
    objects = [nptdms.ChannelObject(group, name, v, properties) for group in groups for name, v in channels.items()]

    def write(stream):
        with nptdms.TdmsWriter(stream) as writer:
            writer.write_segment(objects)

    return written(write)


def edf(file=edfio.Edf, signal=edfio.EdfSignal, channels=NAMED):
    signals = [signal(values, RATE, label=name, physical_dimension="g") for name, values in channels.items()]
    return file(signals, data_record_duration=0.064).to_bytes()


def miniseed(traces, version=2, encoding="FLOAT64"):
    """Each trace is its station and channel, the second at which it starts, and its samples."""
    records = []
    for (station, channel), start, samples in traces:
        one = pymseed.MS3TraceList()
        source = pymseed.nslc2sourceid("XX", station, "", channel)
        one.add_data(source, np.ascontiguousarray(samples), samples.dtype.char, RATE, starttime_seconds=1.7e9 + start)
        records += one.generate(max_record_length=512, encoding=pymseed.DataEncoding[encoding], format_version=version)
    return b"".join(records)


def sac(samples, order="<"):
    """By the SAC manual: delta is float 0; the version, npts, iftype and leven are integers 6, 9, 15 and 35."""
    floats, integers = [1 / RATE] + [-12345] * 69, [-12345] * 40
    integers[6], integers[9], integers[15], integers[35] = 6, len(samples), 1, 1
    texts = b"-12345  " * 20 + b"HHZ     " + b"-12345  " * 3
    return struct.pack(f"{order}70f40i", *floats, *integers) + texts + samples.astype(f"{order}f4").tobytes()


def hdf5(fill):
    def write(stream):
        with h5py.File(stream, "w") as file:
            fill(file)

    return written(write)


def matrix_with_attributes(file):
    data = file.create_dataset("data", data=SIGNAL.T, compression="gzip")
    data.attrs.update(sample_rate=RATE, units="g", columns=CHANNELS)


def edge_impulse(signal=SIGNAL):
    sensors = [{"name": name, "units": "g"} for name in CHANNELS]
    payload = {"interval_ms": 1000 / RATE, "sensors": sensors, "values": signal.T.tolist()}
    return {"protected": {"ver": "v1", "alg": "none"}, "signature": "0" * 64, "payload": payload}


def parquet(frame):
    return written(frame.to_parquet)


def encoded(container, codec, sound=SOUND, options=None, **settings):
    def write(stream):
        with av.open(stream, "w", container, options=options) as file:
            track = file.add_stream(codec, SOUND_RATE, layout="mono", options=settings)
            frame = av.AudioFrame.from_ndarray(sound[None].astype(np.float32), "fltp", "mono")
            frame.sample_rate, frame.time_base, frame.pts = SOUND_RATE, Fraction(1, SOUND_RATE), 0
            file.mux([*track.encode(frame), *track.encode()])

    return written(write)


_COMPONENTS = ["HHZ", "HHN", "HHE"]
_TRACES = [(("STA", name), 0, values) for name, values in zip(_COMPONENTS, SIGNAL, strict=True)]
_DATES = pandas.Timestamp("2024-03-05") + pandas.to_timedelta(TIME, unit="s")
_UNNAMED = ["#1", "#2", "#3"]

# Each with the error that its precision allows, the names of its channels, and their unit.
FIELD_FORMATS = {
    "tdms": (tdms(), 0, CHANNELS, "g"),
    "edf": (edf(), 2**-15, CHANNELS, "g"),
    "bdf": (edf(edfio.Bdf, edfio.BdfSignal), 2**-20, CHANNELS, "g"),
    "miniseed 2": (miniseed(_TRACES), 0, _COMPONENTS, None),
    "miniseed 3": (miniseed(_TRACES, version=3), 0, _COMPONENTS, None),
    "sac": (sac(SIGNAL[0]), 1e-7, ["HHZ"], None),
    "sac, big-endian": (sac(SIGNAL[0], ">"), 1e-7, ["HHZ"], None),
    "hdf5": (hdf5(matrix_with_attributes), 0, CHANNELS, "g"),
    "parquet": (parquet(pandas.DataFrame(NAMED, _DATES).add_suffix(" (g)").assign(note="ok")), 0, CHANNELS, "g"),
    "edge impulse json": (
        json.dumps({"payload": dict(reversed(edge_impulse()["payload"].items()))}).encode(),
        0,
        CHANNELS,
        "g",
    ),
    "edge impulse cbor": (cbor2.dumps(edge_impulse()), 0, CHANNELS, "g"),
    "matlab 4": (written(lambda stream: scipy.io.savemat(stream, NAMED | {"fs": RATE}, format="4")), 0, CHANNELS, None),
    "aiff": (audio(format="AIFF", subtype="PCM_24"), 2**-23, _UNNAMED, None),
    "rf64": (audio(format="RF64"), 1e-7, _UNNAMED, None),
    "wave64": (audio(format="W64"), 1e-7, _UNNAMED, None),
}
SOUNDS = {
    "mp3": audio(SOUND, SOUND_RATE, "MP3", "MPEG_LAYER_III"),
    "mp3 with a tag": encoded("mp3", "libmp3lame"),
    "mp3 without a length": encoded("mp3", "libmp3lame", options={"write_xing": "0"}),
    "vorbis": audio(SOUND, SOUND_RATE, "OGG", "VORBIS"),
    "opus": audio(SOUND, SOUND_RATE, "OGG", "OPUS"),
    "m4a": encoded("ipod", "aac"),
    "webm": encoded("webm", "libopus"),
}
