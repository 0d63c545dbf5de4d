import numpy as np
import pytest

from app.web.problems import RefusedError
from solver import InvalidInputError, LimitError
from solver.common.cancellation import cancellable
from tests.support.data import CHANNELS, RATE, npz, signal_events
from tests.support.files import SIGNAL, archive, audio, matlab, matlab73, npy, read, table, ts, xlsx

EVENTS = signal_events(2, samples=40)
X = np.array([list(event.channels.values()) for event in EVENTS])
Y = [event.label for event in EVENTS]
WAVS = [audio(signal, subtype="DOUBLE") for signal in X]
BY_CLASS = {f"set/{label}/{i}.WAV": wav for i, (label, wav) in enumerate(zip(Y, WAVS, strict=True))}
BY_SENSOR = {
    f"{Y[i]}/run{i}/{name}.wav": audio(X[i, m], subtype="DOUBLE") for i in range(6) for m, name in enumerate(CHANNELS)
}
LOOSE = {f"{i}.wav": wav for i, wav in enumerate(WAVS)}
MANIFEST = [["File", "Label", "group"], *([f"audio\\{i}.wav", label, f"g{i % 2}"] for i, label in enumerate(Y))]
LONG = [[f"e{i}", Y[i], str(t / RATE), *map(str, X[i, :, t])] for t in range(40) for i in range(6)]
CLUTTER = {"__MACOSX/set/._0.WAV": b"\0\5", "set/.DS_Store": b"\0", "set/hum/Thumbs.db": b"\0", "set/README.txt": b"Hi"}

DATA_SETS = {
    "folders": BY_CLASS,
    "zip": archive(BY_CLASS | CLUTTER),
    "zip with a file per sensor": archive(BY_SENSOR),
    "a prefix per event": {
        name.replace("/run", "/", 1).replace("/", "_").replace("_", "/", 1): w for name, w in BY_SENSOR.items()
    },
    "a zip per class": {f"{c}.zip": archive({n: w for n, w in LOOSE.items() if Y[int(n[0])] == c}) for c in set(Y)},
    "event numbers that restart": table(
        [["trial", "label", "time", *CHANNELS], *([str(int(r[0][1]) // 3), *r[1:]] for r in LONG)]
    ),
    "mat with a split name": matlab({"X_train": X, "y_train": np.array(Y, object), "channels": np.array(CHANNELS)}),
    "manifest in a zip": archive({"d/list.csv": table(MANIFEST, ";")} | {f"d/audio/{n}": w for n, w in LOOSE.items()}),
    "manifest with loose files": {"list.xlsx": xlsx(MANIFEST), **LOOSE},
    "manifest of sensors": {
        "m.csv": table([["path", "event", "label"], *([n, n.split("/")[1], n.split("/")[0]] for n in BY_SENSOR)]),
        **BY_SENSOR,
    },
    "long table": table([["event", "label", "time", *CHANNELS], *LONG]),
    "long table by channel": table(
        [
            ["event", "label", "channel", "value"],
            *([*row[:2], c, row[3 + m]] for row in LONG for m, c in enumerate(CHANNELS)),
        ]
    ),
    "ts": ts(EVENTS),
    "npz per channel": npz(y=Y, **{f"X_{name}": X[:, m] for m, name in enumerate(CHANNELS)}),
    "mat": matlab({"X": X.transpose(2, 1, 0), "y": np.array(Y, object), "channels": np.array(CHANNELS)}),
    "mat 7.3": matlab73({"X": X, "y": Y, "channels": CHANNELS}),
}


def check(reading):
    def contents(events):
        return sorted(
            (e.label, [e.channels[c].tolist() for c in (CHANNELS if "left" in e.channels else e.channels)])
            for e in events
        )

    assert contents(reading.events) == contents(EVENTS)


@pytest.mark.parametrize("kind", DATA_SETS)
def test_every_form_gives_the_same_events(kind):
    check(read(DATA_SETS[kind]))


def test_groups_come_from_a_manifest_or_from_subfolders():
    assert [event.group for event in read(DATA_SETS["manifest in a zip"]).events] == ["g0", "g1"] * 3
    events = read({"a/ann/1.wav": WAVS[0], "a/bob/2.wav": WAVS[1], "b/ann/3.wav": WAVS[2]}).events
    assert [(e.label, e.group, e.id) for e in events[1:]] == [("a", "bob", "a/bob/2.wav"), ("b", "ann", "b/ann/3.wav")]
    assert len(read(BY_SENSOR, files="events").events) == 18


def test_a_manifest_in_a_code_page_is_announced():
    reading = read({"list.csv": "file,label\n0.wav,größe\n".encode("cp1252"), "0.wav": WAVS[0]})
    assert reading.events[0].label == "größe"
    assert "Windows-1252" in reading.warnings[0]


def test_files_pair_up_by_what_precedes_the_sensors_name():
    files = {f"q/{name}.wav": audio(X[0, 0]) for name in ("run7_left", "run8_left", "run7_right", "run9_right")}
    events = read(files, {name: (name,) for name in CHANNELS}).events
    assert [list(event.channels) for event in events] == [["left", "right"], ["left"], ["right"]]
    incomplete = read(dict(list(BY_SENSOR.items())[1:])).events
    assert [len(event.channels) for event in incomplete] == [2, 3, 3, 3, 3, 3]


def test_class_folders_count_over_a_column_and_a_lone_folder_does_not():
    text = "x,activity\n1.5,pumping\n2.5,pumping\n"
    assert [event.label for event in read({"ok/1.csv": text, "worn/1.csv": text}).events] == ["ok", "worn"]
    assert [event.label for event in read({"data/1.csv": text, "data/2.csv": text}).events] == ["pumping"] * 2


def test_ambiguous_axes_are_asked_about():
    files = {"tones_X_train.npy": npy(X.swapaxes(1, 2)), "tones_y_train.npy": npy(np.array(Y))}
    with pytest.raises(InvalidInputError, match='"events,channels,samples" or "events,samples,channels"'):
        read(files)
    check(read(files, layout="events,samples,channels"))
    with pytest.raises(InvalidInputError, match="does not have the 6 events"):
        read(files, layout="samples,events,channels")
    assert "samples,channels" in read(npy(SIGNAL.T)).warnings[0]


def test_the_axes_x_y_and_z_are_not_data_and_labels():
    axes = dict(zip("xyz", SIGNAL, strict=True))
    for files, options in ((npz(**axes), {}), ({f"{n}.npy": npy(v) for n, v in axes.items()}, {"files": "sensors"})):
        assert list(read(files, **options).events[0].channels) == list("xyz")


def test_the_papers_form_is_a_matrix_per_sensor():
    mic, geophone, labels = np.arange(20.0).reshape(5, 4), np.arange(12.0).reshape(3, 4), [1.0, 1.0, 2.0, 2.0]
    cell = np.empty(2, object)
    cell[:] = mic, geophone
    for data in (npz(D_mic=mic, D_geophone=geophone.T, y=labels), matlab({"D": cell, "labels": labels})):
        events = read(data).events
        assert [event.label for event in events] == ["1", "1", "2", "2"]
        assert [rows.tolist() for rows in events[1].channels.values()] == [[[1, 5, 9, 13, 17]], [[1, 5, 9]]]
    assert read(npz(Y_mic=mic)).events[0].channels["mic"].shape == (4, 5)


def test_ts_with_stamps_gaps_and_padding():
    text = "@timeStamps true\n@classLabel true A b\n@data\n(0,1),(1,?),(2,3),(3,4),(4,?):A\n(0,5),(1,6):b\n"
    assert [(e.label, e.channels["#1"].tolist()) for e in read(text).events] == [("A", [1, 2, 3, 4]), ("b", [5, 6])]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"list.csv": table(MANIFEST), "0.wav": WAVS[0]}, 'lists "audio/1.wav"'),
        (archive(BY_CLASS | {"set/hum/cut.wav": WAVS[0][:-99]}), r'file "set/hum/cut\.wav": the file is truncated'),
        (archive({"a/inner.zip": archive(LOOSE)}), "within an archive"),
        (table([["event", "label", "time", *CHANNELS], *LONG, ["e0", "buzz", *"1234"]]), '"hum" to "buzz" at row 242'),
        ({"train/a/1.wav": WAVS[0], "test/a/1.wav": WAVS[1]}, "not classes"),
        (npz(X_train=X, y_train=Y, X_test=X, y_test=Y), "several data sets"),
        (ts(EVENTS)[:-300], "truncated"),
        (matlab({"x": SIGNAL})[:-99], "damaged or truncated"),
    ],
    ids=range(8),
)
def test_a_bad_data_set_is_refused(files, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(files)


ZEROS = np.zeros(10**6)


@pytest.mark.parametrize(
    ("limit", "value", "data"),
    [
        ("max_unpacked_bytes", 10**6, archive({"a.csv": ZEROS.tobytes()})),
        ("max_unpacked_bytes", 10**6, matlab({"a": ZEROS}, compress=True)),
        ("max_samples", 10**5, matlab73({"a": ZEROS})),
        ("max_samples", 10**5, audio(ZEROS, format="FLAC", subtype="PCM_16")),
        ("max_samples", 100, table()),
        ("max_samples", 100, xlsx()),
        ("max_files", 5, archive(BY_CLASS)),
        ("max_sensors", 2, audio()),
    ],
    ids=range(8),
)
def test_limits_are_named(limit, value, data):
    with pytest.raises(LimitError, match=f"SPARSEFUSE_{limit.upper()}"):
        read(data, limits={limit: value})


def test_an_hdf5_file_cannot_read_the_servers_files(tmp_path):
    import h5py

    (tmp_path / "private").write_bytes(bytes(range(64)))
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("a", (64,), "u1", external=[(tmp_path / "private", 0, 64)])
    with pytest.raises(InvalidInputError):
        read((tmp_path / "a.mat").read_bytes())


@pytest.mark.parametrize("kind", DATA_SETS)
def test_reading_stops_at_the_deadline(kind):
    def overdue():
        raise RefusedError(504, "timeout", "too late")

    with cancellable(overdue), pytest.raises(RefusedError):
        read(DATA_SETS[kind])
