"""The formats of instruments, sound that was cut off, and archives."""

import bz2
import json
import struct
import subprocess
import sys

import h5py
import numpy as np
import pandas
import pytest
import scipy.io

from app.readers.formats.confined import calling
from solver import InvalidInputError, LimitError
from tests.support.data import CHANNELS, RATE, npz
from tests.support.files import (
    SIGNAL,
    TIME,
    archive,
    audio,
    matlab,
    matlab73,
    only_event,
    read,
    samples,
    table,
    written,
)
from tests.support.instruments import (
    FIELD_FORMATS,
    NAMED,
    SOUND,
    SOUND_RATE,
    SOUNDS,
    edf,
    edge_impulse,
    encoded,
    gzipped,
    hdf5,
    miniseed,
    parquet,
    sac,
    tar,
    tdms,
)


@pytest.mark.parametrize("kind", FIELD_FORMATS)
def test_every_format_gives_the_same_samples_also_within_tar_and_gzip(kind):
    data, precision, names, unit = FIELD_FORMATS[kind]
    packed = gzipped(tar({"./b/2.bin.gz": gzipped(data)}))
    plain, unpacked = read({"a/1": data, "all.tar.gz": packed}).events
    assert (plain.label, unpacked.label, unpacked.id) == ("a", "b", "b/2.bin")
    for event in (plain, unpacked):
        assert list(event.channels) == names
        np.testing.assert_allclose(samples(event), SIGNAL[: len(names)], atol=precision)
        assert event.rates == pytest.approx(dict.fromkeys(names, RATE), rel=1e-5)
        assert event.units == (dict.fromkeys(names, unit) if unit else {})


@pytest.mark.parametrize("kind", FIELD_FORMATS)
def test_half_a_file_is_never_taken_for_the_whole_in_silence(kind):
    data = FIELD_FORMATS[kind][0]
    try:
        said = " ".join(read(data[: len(data) // 2 + 1]).warnings)
    except InvalidInputError as error:
        said = str(error)
    assert "truncated" in said


@pytest.mark.parametrize("kind", SOUNDS)
def test_compressed_sound_keeps_its_pitch_level_and_length(kind):
    event, _ = only_event(SOUNDS[kind])
    sound, rate = event.channels["#1"], event.rates["#1"]
    assert len(sound) / rate == pytest.approx(1, abs=0.12 if "without" in kind else 0.01)
    assert np.abs(np.fft.rfft(sound)).argmax() * rate / len(sound) == pytest.approx(440, abs=1)
    assert sound.std() == pytest.approx(SOUND.std(), rel=0.1)


def test_an_mp3_of_varying_bit_rate_without_a_length_is_read_to_its_end():
    loud_then_silent = np.concatenate([np.random.default_rng(0).uniform(-0.5, 0.5, 4000), np.zeros(2 * SOUND_RATE)])
    data = encoded("mp3", "libmp3lame", loud_then_silent, {"write_xing": "0"}, flags="+qscale", global_quality="0")
    assert len(only_event(data)[0].channels["#1"]) >= len(loud_then_silent)


WAV = audio(subtype="PCM_16")
SIZE_AT = WAV.index(b"data") + 4


def with_size(size, wav=WAV):
    return (
        wav[:4] + struct.pack("<I", (size + 36) % 2**32) + wav[8:SIZE_AT] + struct.pack("<I", size) + wav[SIZE_AT + 4 :]
    )


@pytest.mark.parametrize("size", [0, 600, 0x7FFFEFFF, 0x80000000, 0xFFFFFFFF])
def test_a_wav_from_a_pipe_or_a_power_cut_is_read_to_its_end(size):
    event, warnings = only_event(with_size(size) + b"\1")
    np.testing.assert_allclose(samples(event), SIGNAL, atol=2**-15)
    assert "read to its end" in warnings


@pytest.mark.parametrize(
    "trailer",
    [
        b"LIST\x04\0\0\0INFO",
        b"note\x05\0\0\0hello",
        b"TAG" + b"\x80" * 125,
        bytes(999),
        b"\xff" * 99,
        b"Recorded by unit 7\n",
    ],
)
def test_what_follows_the_samples_of_a_wav_is_not_sound(trailer):
    event, warnings = only_event(WAV + trailer)
    assert (samples(event).shape, warnings) == (SIGNAL.shape, "")


@pytest.mark.parametrize("lost_bytes", [0, 50])
def test_a_flac_of_unknown_length(lost_bytes):
    flac = bytearray(audio(SOUND, SOUND_RATE, "FLAC", "PCM_16"))
    flac[22:26] = bytes(4)  # the number of samples in STREAMINFO
    event, warnings = only_event(bytes(flac[: len(flac) - lost_bytes]))
    # The last of the frames of 4,096 samples is lost with its end.
    np.testing.assert_allclose(event.channels["#1"], SOUND[: 3 * 4096 if lost_bytes else None], atol=2**-15)
    assert "read to its end" in warnings


def test_miniseed_with_stations_a_gap_and_records_out_of_order():
    counts = np.arange(1000, dtype=np.int32) ** 2 % 977
    traces = [(("A", "HHZ"), 0.52, counts[520:]), (("A", "HHZ"), 0, counts[:500]), (("B", "HHZ"), 0.1, counts[100:])]
    event, warnings = only_event(miniseed(traces, encoding="STEIM2"))
    assert list(event.channels) == ["A.HHZ", "B.HHZ"]
    assert event.channels["B.HHZ"].tolist() == counts[100:].tolist()
    assert np.flatnonzero(event.channels["A.HHZ"] != counts[100:]).tolist() == list(range(400, 420))
    assert all(words in warnings for words in ("lacks 20 of 900", "the time they share"))


def test_groups_of_tdms_and_hdf5():
    assert list(only_event(tdms({"x": SIGNAL[0]}, groups="ab"))[0].channels) == ["a.x", "b.x"]
    records = np.rec.fromarrays([TIME, SIGNAL[0]], names="time,x")
    event, _ = only_event(hdf5(lambda file: file.update({"imu/table": records, "mic/x": SIGNAL[1]})))
    assert event.rates == {"imu.table.x": 1000, "mic.x": 1000}


def test_each_data_set_of_hdf5_has_its_own_names_and_rate():
    def fill(file):
        file.create_dataset("acc", data=SIGNAL[:2].T).attrs.update(columns=["x", "y"], fs=1, fs_units="kHz")
        file.create_dataset("gyro", data=np.array([TIME * 10, SIGNAL[2]]).T).attrs.update(columns=["time", "z"], fs=100)

    assert only_event(hdf5(fill))[0].rates == {"acc.x": 1000, "acc.y": 1000, "gyro.z": 100}


def test_a_parquet_table_has_the_roles_of_a_csv_file():
    frame = pandas.DataFrame({"time": TIME, "x": SIGNAL[0], "label": np.arange(256) >= 128, "seq": range(256)})
    from_parquet, from_csv = (read(data).events for data in (parquet(frame), frame.to_csv(index=False)))
    assert [event.label.lower() for event in from_parquet] == ["false", "true"]
    assert [samples(event).tolist() for event in from_parquet] == [samples(event).tolist() for event in from_csv]


def test_whole_numbers_in_parquet_are_spelt_as_in_a_csv_file():
    frame = pandas.DataFrame({"event": np.arange(256) // 128, "label": 3, "group": 7, "x": SIGNAL[0]})
    assert [(e.id, e.label, e.group) for e in read(parquet(frame)).events] == [("0", "3", "7"), ("1", "3", "7")]


def test_edge_impulse_files_are_labelled_by_their_names():
    names = ["idle.a0", "idle.a1", "wave.a0", "wave.a1"]
    files = {f"training/{name}.json": json.dumps(edge_impulse()) for name in names} | {"training/info.labels": "{}"}
    assert [event.label for event in read(files).events] == ["idle", "idle", "wave", "wave"]


def matlab_object(name):
    """A variable of class 17, as MATLAB saves a string, a datetime or a table."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    pointer = matlab({"p": np.array([[0xDD000000], [2], [1], [1], [1], [1]], np.uint32)})[128:]
    texts = b"".join(element(1, text) for text in (name.encode(), b"MCOS", b"string"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + texts + pointer)


def test_matlab_objects_and_nested_cells_are_passed_over():
    nested = np.empty(2, object)
    nested[:] = np.array(["a", np.array(["b", 1], object)], object), {"gain": 2}
    data = matlab(NAMED | {"fs": RATE, "notes": nested}) + matlab_object("site") + matlab_object("when")
    event, warnings = only_event(data)
    assert (list(event.channels), '"site", "when"' in warnings) == (CHANNELS, True)
    assert list(only_event(matlab73(NAMED | {"notes": ["a", ["b", "c"]]}))[0].channels) == sorted(CHANNELS)
    with pytest.raises(InvalidInputError, match="writetable"):
        read(matlab({"fs": RATE}) + matlab_object("results"))


def test_arrays_padded_with_nan_and_labelled_by_booleans():
    stack = np.array([SIGNAL, SIGNAL])
    stack[1, :, 200:] = np.nan
    events = read(npz(X=stack, y=[True, False])).events
    assert [(event.label, samples(event).shape) for event in events] == [("True", (3, 256)), ("False", (3, 200))]
    assert [event.label for event in read(npz(X=stack, y=np.float32([0.1, 2]))).events] == ["0.1", "2"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ("    -1\n    58\nacc\n1.0 2.0\n", "UFF"),
        ({"r1.dat": bytes(range(99)), "r1.hea": "r1 2 250 120\nr1.dat 16 200/mV 16 0 0 0 0 I\n"}, "WFDB"),
        (
            "TIMESERIES XX_A__HHZ_, 6 samples, 100 sps, 1970-01-01T00:00:00, SLIST, INTEGER,\n1\t2\t3\n4\t5\t6\n",
            "SLIST",
        ),
        ("// exported\n" + json.dumps(edge_impulse()), "JSON or markup"),
        (bz2.compress(table().encode()), "bzip2"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x0d", "not known"),
        (tar({"a/1.csv": table().encode()})[:-4000].rstrip(b"\0").ljust(13_312, b"\0"), "truncated"),
        (gzipped(table().encode())[:-9], "truncated"),
        (tar({"a/inner.zip": archive({"1.wav": WAV})}), "within an archive"),
    ],
    ids=range(9),
)
def test_what_is_not_read_is_refused_by_name(files, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(files)


ZEROS = np.zeros(64_000)


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("max_unpacked_bytes", gzipped(ZEROS.tobytes())),
        ("max_unpacked_bytes", parquet(pandas.DataFrame({"x": np.arange(9000.0)}))),
        ("max_samples", parquet(pandas.DataFrame({"x": ZEROS}))),
        ("max_samples", hdf5(lambda file: file.create_dataset("x", (10**12,), float, chunks=(1024,)))),
        (
            "max_unpacked_bytes",
            hdf5(lambda file: file.create_dataset("x", (9,), float, chunks=(10**6,), maxshape=(None,))),
        ),
        ("max_samples", "x,y" + ",spare" * 20 + "\n" + "3.5,4\n" * 900),
        ("max_samples", tdms({"x": ZEROS})),
        ("max_samples", edf(channels={"x": ZEROS})),
        ("max_samples", miniseed([(("A", "HHZ"), 0, ZEROS.astype(np.int32))], encoding="STEIM2")),
        ("max_samples", sac(ZEROS)),
        ("max_samples", json.dumps(edge_impulse(np.zeros((3, 9000))))),
        ("max_samples", written(lambda stream: scipy.io.savemat(stream, {"x": ZEROS}, format="4"))),
        *(("max_samples", SOUNDS[kind]) for kind in ("m4a", "mp3", "mp3 without a length", "vorbis")),
    ],
    ids=range(16),
)
def test_the_limits_hold(limit, data):
    with pytest.raises(LimitError, match=f"SPARSEFUSE_{limit.upper()}"):
        read(data, limits={limit: 10_000})


def test_no_path_that_a_file_names_is_opened(tmp_path):
    (tmp_path / "private.csv").write_text(table())
    (tmp_path / "private.h5").write_bytes(hdf5(lambda file: file.update({"secret": SIGNAL[1]})))
    link = h5py.ExternalLink(str(tmp_path / "private.h5"), "secret")
    event, warnings = only_event(hdf5(lambda file: file.update({"x": SIGNAL[0], "y": link})))
    assert (list(event.channels), "links" in warnings) == (["x"], True)
    event, warnings = only_event(tar({"1.wav": WAV}, links=[("2.csv", str(tmp_path / "private.csv"))]))
    assert (event.id, "links" in warnings) == ("1.wav", True)
    (tmp_path / "private.mp3").write_bytes(SOUNDS["mp3"])
    with pytest.raises(InvalidInputError):
        read(f"ffconcat version 1.0\nfile {tmp_path / 'private.mp3'}\n")


def test_a_missing_extra_is_named_with_its_install_command(monkeypatch):
    def without_nptdms(module, inherits, **options):
        program = f"import runpy, sys; sys.modules['nptdms'] = None; runpy.run_module('{module}', run_name='__main__')"
        return subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, **options)

    monkeypatch.setattr(calling, "start_child", without_nptdms)
    with pytest.raises(InvalidInputError, match=r"nptdms.*pip install 'sparsefuse\[formats\]'"):
        read(tdms())


def test_a_helper_that_dies_costs_only_its_file(monkeypatch):
    start, started = calling._start, []

    def dying_once(context):
        started.append(helper := start(context))
        if len(started) == 1:
            helper.kill()
        return helper

    monkeypatch.setattr(calling, "_start", dying_once)
    events = read({"1": tdms(), "2": tdms()}, keep_going=True, files="events").events
    assert [bool(event.defect) for event in events] == [True, False]
