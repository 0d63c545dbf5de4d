import numpy as np
import pytest
import soundfile

import sparsefuse
from tests.support.data import CLASSES, RATE, signal_events

EVENTS = signal_events()


@pytest.fixture
def folder(tmp_path):
    for index, event in enumerate(EVENTS):
        (tmp_path / event.label).mkdir(exist_ok=True)
        samples = np.transpose(list(event.channels.values()))[index:]
        soundfile.write(tmp_path / event.label / f"{index}.wav", samples, RATE)
    return tmp_path


def test_files_become_events_that_the_estimator_and_the_client_both_take(folder, client, name):
    events = sparsefuse.read_events(folder)
    labels = [event.label for event in events]
    assert labels == sorted(CLASSES * 4)
    estimator = sparsefuse.SparseFuseClassifier().fit(events, labels)
    assert estimator.predict([np.array(list(event.channels.values())) for event in EVENTS[:3]]).tolist() == CLASSES
    assert client.upload(name, events).digest == client.upload(f"{name}-files", folder).digest


def test_a_manifest_brings_its_files_and_warnings_are_pythons(folder):
    (folder / "list.csv").write_text("file,label\nhum/0.wav,a\nbuzz/1.wav,b\n")
    with pytest.warns(UserWarning, match="1000 Hz"):
        events = sparsefuse.read_events(folder / "list.csv", sample_rate=50)
    assert [event.label for event in events] == ["a", "b"]


def test_errors_are_of_the_clients_tree(folder, monkeypatch):
    (folder / "cut.wav").write_bytes((folder / "hum/0.wav").read_bytes()[:99])
    with pytest.raises(sparsefuse.InvalidInputError, match=r"cut\.wav.*truncated"):
        sparsefuse.read_events(folder / "cut.wav")
    with pytest.raises(sparsefuse.InvalidInputError, match='did you mean "layout"'):
        sparsefuse.read_events(folder, layot="samples,channels")
    monkeypatch.setenv("SPARSEFUSE_MAX_FILES", "2")
    with pytest.raises(sparsefuse.LimitError):
        sparsefuse.read_events(folder)
