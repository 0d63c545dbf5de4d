"""What formats say beside their samples: units of time, starts, scales and edit lists."""

import io
import json
import struct
import tempfile
import uuid

import av
import cbor2
import edfio
import nptdms
import numpy as np
import pyarrow
import pytest
from pyarrow import parquet

from app.readers.file import DictionaryInfo
from solver import Classifier, Event, InvalidInputError, fit
from tests.support.data import CHANNELS, RATE, signal_events
from tests.support.files import SIGNAL, audio, only_event, read, samples, written
from tests.support.instruments import NAMED, SOUND, SOUND_RATE, encoded, miniseed, sac

RAMP = np.arange(500.0)
NOON = np.datetime64("2024-03-01T12:00:00")


def waveforms(**properties):
    def write(stream):
        with nptdms.TdmsWriter(stream) as writer:
            writer.write_segment([nptdms.ChannelObject("run", name, RAMP, own) for name, own in properties.items()])

    return only_event(written(write))


@pytest.mark.parametrize(
    ("step", "unit", "rate"),
    [(0.1, "ms", 10_000), (1.0, "ms", 1000), (20, "µs", 50_000), (0.5, "s", 2), (2, "Hz", None)],
)
def test_the_step_of_a_tdms_waveform_is_in_its_own_unit(step, unit, rate):
    assert waveforms(x={"wf_increment": step, "wf_xunit_string": unit})[0].rates.get("x") == rate


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"wf_start_offset": 10.0}),
        ({"wf_start_time": NOON}, {"wf_start_time": NOON + np.timedelta64(4, "ms"), "wf_start_offset": 6.0}),
    ],
)
def test_tdms_waveforms_are_cut_to_the_time_that_they_share(first, second):
    step = {"wf_increment": 0.1, "wf_xunit_string": "ms"}
    event, said = waveforms(x=step | first, y=step | second)
    np.testing.assert_array_equal(samples(event), [RAMP[100:], RAMP[:400]])
    assert "time that they share" in said


def sac_from(name, second, begin):
    data = bytearray(sac(RAMP))
    struct.pack_into("<f", data, 4 * 5, begin)
    struct.pack_into("<6i", data, 4 * 70, 2024, 61, 12, 0, second, 0)
    data[600:603] = name.encode()
    return bytes(data)


def test_components_in_files_of_their_own_are_aligned_by_their_starts():
    files = {"HHZ.sac": sac_from("HHZ", 0, 1.0), "HHN.sac": sac_from("HHN", 1, 0.1)}
    np.testing.assert_array_equal(samples(only_event(files, files="sensors")[0]), [RAMP[100:], RAMP[:400]])
    records = {f"{name}.mseed": miniseed([(("STA", name), start, RAMP)]) for name, start in (("HHZ", 0), ("HHN", 0.1))}
    np.testing.assert_array_equal(samples(only_event(records, files="sensors")[0]), [RAMP[100:], RAMP[:400]])
    with pytest.raises(InvalidInputError, match="not recorded at the same time"):
        read(files | {"HHN.sac": sac_from("HHN", 30, 0)}, files="sensors")


def test_seismic_channels_match_by_component_with_a_warning():
    def coded(event, codes):
        return Event(signals=dict(zip(codes, event.channels.values(), strict=True)), label=event.label)

    classifier = Classifier(fit([coded(event, ["HHZ", "HHN", "HHE"]) for event in signal_events()]))
    query = signal_events(seed=1)[0]
    same, other = classifier.classify([coded(query, ["HHZ", "HHN", "HHE"]), coded(query, ["EHZ", "EH1", "EH2"])])
    assert other.residuals == pytest.approx(same.residuals, rel=1e-4)
    assert (same.warnings, "by their components" in other.warnings[0]) == ([], True)
    for codes in (["HNZ", "HNN", "HNE"], ["HHZ", "CH1", "CH2"]):
        with pytest.raises(InvalidInputError, match="unknown sensor"):
            classifier.classify([coded(query, codes)])

    files = {f"q{n}.{code}.sac": sac_from(code, 0, 0) for n in (1, 2) for code in ("EHZ", "EH1")}
    events = read(files, {code: (code,) for code in ("HHZ", "HHN", "HHE")}).events
    assert [list(event.channels) for event in events] == [["EHZ", "EH1"]] * 2


@pytest.mark.parametrize("save", [json.dumps, cbor2.dumps])
def test_edge_impulse_sound_is_scaled_as_wav_is_unless_the_dictionary_is_in_counts(save):
    counts = np.rint(SOUND * 2**15).astype(np.int16)
    payload = {"interval_ms": 0.0625, "sensors": [{"name": "audio", "units": "wav"}], "values": counts.tolist()}
    file = save({"payload": payload})
    as_wav = samples(only_event(audio(counts, SOUND_RATE, subtype="PCM_16"))[0])
    np.testing.assert_array_equal(samples(only_event(file)[0]), as_wav)
    in_counts = DictionaryInfo(example=Event(signals={"audio": counts}))
    np.testing.assert_array_equal(samples(only_event(file, known=in_counts)[0]), [counts])


def trimmed(mp4, start, length):
    """By its edit list, as an editor trims without encoding again. Both are in seconds."""
    data, entry = bytearray(mp4), mp4.index(b"elst") + 12
    struct.pack_into(">Ii", data, entry, round(1000 * length), round(SOUND_RATE * start))
    return bytes(data)


def test_an_edit_list_and_pcm_in_mov_are_not_truncation():
    long = encoded("ipod", "aac", np.tile(SOUND, 8))
    assert len(only_event(trimmed(long, 2, 3))[0].channels["#1"]) == pytest.approx(3 * SOUND_RATE, abs=1024)
    np.testing.assert_allclose(samples(only_event(encoded("mov", "pcm_s16le"))[0]), [SOUND], atol=2**-14)


@pytest.mark.parametrize(("container", "codec"), [("mp4", "aac"), ("mov", "pcm_s16le")])
def test_a_film_whose_index_comes_first_is_still_found_to_be_cut_short(container, codec):
    with tempfile.NamedTemporaryFile() as file:
        source = av.open(io.BytesIO(encoded(container, codec, np.tile(SOUND, 4))))
        with source, av.open(file.name, "w", container, options={"movflags": "faststart"}) as copy:
            track = copy.add_stream_from_template(source.streams.audio[0])
            for packet in filter(lambda packet: packet.size, source.demux()):
                packet.stream = track
                copy.mux(packet)
        whole = file.read()
    assert len(only_event(whole)[0].channels["#1"]) == pytest.approx(4 * SOUND_RATE, abs=1024)
    with pytest.raises(InvalidInputError, match="truncated"):
        read(whole[: len(whole) * 3 // 4])


def test_an_edf_annotation_in_latin_1():
    signals = [edfio.EdfSignal(values, RATE, label=name) for name, values in NAMED.items()]
    notes = [edfio.EdfAnnotation(0, None, "Augen ge?ffnet")]
    file = edfio.Edf(signals, data_record_duration=0.064, annotations=notes).to_bytes()
    event, said = only_event(file.replace(b"ge?ffnet", "geöffnet".encode("latin-1")))
    np.testing.assert_allclose(samples(event), SIGNAL, atol=2**-15)
    assert "annotations" in said


@pytest.mark.parametrize("kind", [pyarrow.binary(), pyarrow.binary(16), pyarrow.uuid()], ids=str)
def test_parquet_with_a_column_of_binary_ids(kind):
    ids = pyarrow.array([uuid.uuid5(uuid.NAMESPACE_OID, str(n)).bytes for n in range(SIGNAL.shape[1])], kind)
    event, _ = only_event(written(lambda stream: parquet.write_table(pyarrow.table({"id": ids, **NAMED}), stream)))
    assert list(event.channels) == CHANNELS
    np.testing.assert_array_equal(samples(event), SIGNAL)


@pytest.mark.parametrize(("gain", "kept"), [(0.8, 0.9), (0, 1), (-0.9, 1)], ids=["alike", "dead", "inverted"])
def test_stereo_sound_against_one_channel_is_mixed_down_without_loss(gain, kept):
    stereo = audio(SIGNAL[:1] * [[1], [gain]])
    event, said = only_event(stereo, sensors={"mic": ("mic",)})
    np.testing.assert_allclose(samples(event), kept * SIGNAL[:1], atol=1e-6)
    assert "mixed down" in said
    assert len(only_event("1.5,2.5\n0.5,0.7\n", sensors={"mic": ("mic",)})[0].channels) == 2
