import json
import os
import subprocess

import numpy as np
import pytest

from app.cli.live.reading import context_for, read_input
from solver import InvalidInputError
from sparsefuse import Client
from tests.support.data import CHANNELS, RATE, signal_events
from tests.support.files import audio
from tests.support.scenes import assert_found, humming
from tests.support.servers import COMMAND, environment

ROWS = humming(["hum"], seconds=0.1)[0].round(3).astype(float).round(3)
WAV = audio(ROWS, subtype="PCM_16")


def lines(pattern, header=""):
    return header + "".join(pattern.format(*row, ms=n, s=n / RATE) for n, row in enumerate(ROWS.T))


def with_size(wav, size):
    at = wav.index(b"data") + 4
    return wav[:at] + size.to_bytes(4, "little") + wav[at + 4 :]


INPUTS = {
    "bare": lines("{},{},{}\n"),
    "header": lines("{s:.3f};{2};{0};{1};9\r\n", "Time (s);Floor;left;right;battery\r\n").replace(".", ","),
    "serial": lines("{}\t{}\t{}\r\n", "03\t0.2\r\nIMU ready, firmware 1.2\r\n"),
    "banner": lines("{},{},{}\r\n", "".join(f"cal{n} = 9{n}.5\r\n" for n in range(25)) + "offsets\r\n0.0\r\n0.0\r\n"),
    "stamps": lines("{s:.3f} {} {} {}\n"),
    "plotter": lines("left:{}, right:{}, floor:{}\n"),
    "monitor": lines("09:00:00.{ms:03d} -> {},{},{}\r\n"),
    "teleplot": lines(">left:{}\n>right:{}\n>floor:{}\n"),
    "mqtt": lines('home/imu {{"ts": {ms}, "left": {}, "right": {}, "floor": {}, "unit": "g"}}\n'),
    "lists": lines("[{}, {}, {}]\n"),
    "utf-16": lines("{},{},{}\r\n", "left,right,floor\r\n").encode("utf-16"),
    "wav": WAV + b"LIST\x04\0\0\0INFO",
    "arecord": with_size(WAV, 0x80000000),
    "extensible": audio(ROWS, format="WAVEX", subtype="PCM_24"),
}


@pytest.fixture(scope="module")
def summary(service):
    with Client(service.url) as client:
        return client.upload("listened", signal_events(8))


def piped(data, summary, block=7, raw=None, **options):
    data = data.encode() if isinstance(data, str) else data
    feed = read_input((data[at : at + block] for at in range(0, len(data), block)), context_for(summary, options), raw)
    rows = np.concatenate(list(feed.chunks)).T
    return rows[[feed.names.index(name) for name in CHANNELS]] if "left" in feed.names else rows


@pytest.mark.parametrize("block", [7, 10**6])
@pytest.mark.parametrize("kind", INPUTS)
def test_every_input_gives_the_same_samples(summary, kind, block):
    np.testing.assert_allclose(piped(INPUTS[kind], summary, block), ROWS, atol=1e-4)


def test_raw_audio(summary):
    raw = (ROWS.T * 32768).astype("<i2").tobytes()
    np.testing.assert_allclose(piped(raw, summary, raw="S16_LE"), ROWS, atol=1e-4)
    with pytest.raises(InvalidInputError, match="--raw"):
        piped(raw, summary)


@pytest.mark.parametrize("at", [5, 60])
@pytest.mark.parametrize("garbled", ["0.1,0.#,0.3", "0.1,0.2", "0.1,0.2,0.30.1,0.2,0.3", "nan,nan,nan", "0.1,1e35,0.3"])
def test_a_garbled_line_keeps_the_clock(summary, capsys, at, garbled):
    text = INPUTS["bare"].splitlines()
    text[at : at + 1] = [garbled, "watchdog reset"]
    rows = piped("\n".join(text), summary)
    np.testing.assert_allclose(np.delete(rows, at, axis=1), np.delete(ROWS, at, axis=1), atol=1e-4)
    assert garbled in capsys.readouterr().err


def test_lines_may_gain_a_column(summary):
    text = INPUTS["bare"].splitlines()
    rows = piped("\n".join([*text[:40], *(f"{line},walk" for line in text[40:])]), summary)
    np.testing.assert_allclose(rows[:, 42:], ROWS[:, 42:], atol=1e-4)


def test_events_are_printed_while_the_pipe_is_open(summary, service):
    rows, truth = humming(["hum", "whine"], seconds=1.5)
    rows[1, 2000:] = 0
    command, pipes = (
        [*COMMAND, "listen", "listened", "--json"],
        dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
    )
    with subprocess.Popen(command, env=environment(url=service.url), **pipes) as process:
        os.write(process.stdin.fileno(), with_size(audio(rows, subtype="PCM_16"), 0x7FFFFFFF))
        first = process.stdout.readline()
        rest, notes = process.communicate(timeout=60)
    assert process.returncode == 0
    assert_found([json.loads(first), json.loads(rest)], truth, slack=0.14)
    assert b'failed: channel "right"' in notes


def test_the_units_of_a_header_or_a_flag_go_with_the_feed(summary):
    data = lines("{},{},{}\n", "left (g),right (g),floor\n").encode()
    feed = read_input(iter([data]), context_for(summary, {"units": {"floor": "mV"}}), None)
    assert feed.units == {"left": "g", "right": "g", "floor": "mV"}
