"""`listen` with a file and no service: a pseudo-terminal is its serial port, and ALSA's file its microphone."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest

from models_store.dictionary_file import DictionaryFile
from solver import Event, fit
from tests.support.cli import run
from tests.support.data import signal_events
from tests.support.files import audio
from tests.support.scenes import humming
from tests.support.servers import COMMAND, Process, environment, free_port, wait_for
from tests.support.webhooks import webhook

pytestmark = pytest.mark.slow

BANNER = "\0\xfe\r\nBoard v2 starting\r\ngain = 1.5\r\n"


@pytest.fixture(scope="module")
def tones(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "tones.sparsefuse"
    DictionaryFile.new(path, fit(signal_events(6))).save(path)
    return path


def lines(*labels):
    return "".join("{:.3f},{:.3f},{:.3f}\r\n".format(*row) for row in humming(labels, seconds=1)[0].T)


class Board:
    """Plugged in under a name that stays, as udev's are."""

    def __init__(self, port):
        self.port, (self.wire, self.device) = port, pty.openpty()
        port.symlink_to(os.ttyname(self.device))

    def wait_until_open_in(self, process):
        name, folder = os.ttyname(self.device), f"/proc/{process.popen.pid}/fd"

        def is_open():
            with suppress(FileNotFoundError):  # another file was closed meanwhile
                return any(os.readlink(f"{folder}/{number}") == name for number in os.listdir(folder))

        wait_for(is_open)

    def print(self, text):
        with open(self.wire, "wb", closefd=False) as wire:
            wire.write(text.encode("latin-1"))

    def unplug(self):
        self.port.unlink()
        os.close(self.wire)
        os.close(self.device)


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the open port in /proc")
def test_a_board_may_be_reset_and_unplugged(tones, tmp_path):
    port = tmp_path / "board"
    board = Board(port)
    with (
        webhook() as server,
        Process([*COMMAND, "listen", tones, "--serial", port, "--baud", "9600", "--webhook", server.url]) as process,
    ):

        def told():
            return [one["label"] or one["type"] for one in server.messages if one["channel"] in (None, str(port))]

        board.wait_until_open_in(process)
        board.print("73,0.1,0.2\r\n" + lines("hum") + BANNER + lines("whine") + "0.1,0.2,99")
        wait_for(lambda: "whine" in told())
        board.unplug()
        wait_for(lambda: "failed" in told())
        board = Board(port)
        board.wait_until_open_in(process)
        board.print(BANNER + lines("buzz"))
        wait_for(lambda: "buzz" in told())
        assert told() == ["hum", "whine", "failed", "recovered", "buzz"]
        process.popen.terminate()
        assert process.popen.wait(30) == 0, process.output()
    board.unplug()


def test_a_port_that_is_missing_is_named(tones, tmp_path):
    result = run("listen", tones, "--serial", tmp_path / "ttyNone")
    assert result.returncode == 2
    assert 'ttyNone": No such file or directory; ports found' in result.stderr


def test_a_microphone_is_heard_through_portaudio(tmp_path):
    if subprocess.run([sys.executable, "-c", "import sounddevice"], capture_output=True).returncode:
        pytest.skip("PortAudio is not installed")
    rate, random = 8000, np.random.default_rng(0)

    def tone(pitch, samples):
        return 0.3 * np.sin(2 * np.pi * pitch * np.arange(samples) / rate) + 0.02 * random.normal(size=samples)

    pitches = {"low": 400, "high": 1500}
    events = [
        Event(signals={"mic": tone(pitches[label], 800)}, label=label, sample_rate=rate) for label in [*pitches] * 8
    ]
    path, sound = tmp_path / "mic.sparsefuse", tmp_path / "sound.raw"
    DictionaryFile.new(path, fit(events)).save(path)
    np.hstack([tone(400, 2 * rate), tone(1500, 20 * rate)]).astype("<f4").tofile(sound)
    device = f'type file\nslave.pcm null\nfile "/dev/null"\ninfile "{sound}"\nformat raw'
    (tmp_path / "alsa.conf").write_text(f"pcm.null {{ type null }}\npcm.default {{\n{device}\n}}\n")
    env = environment(ALSA_CONFIG_PATH=tmp_path / "alsa.conf")
    with webhook() as server, Process([*COMMAND, "listen", path, "--microphone", "--webhook", server.url], env=env):
        wait_for(lambda: len(server.messages) > 1)
    assert [message["label"] for message in server.messages[:2]] == ["low", "high"]
    assert server.messages[1]["start"] == pytest.approx(2, abs=0.15)


HEAVY = {"fastapi", "starlette", "uvicorn", "redis", "obstore", "websockets", "numba", "sklearn", "scipy.optimize"}
READERS = {"app.readers.formats.catalogue", "pyarrow", "h5py", "openpyxl", "serial", "sounddevice"}


@pytest.mark.parametrize(("kind", "unused"), [("lines", "soundfile"), ("wav", "app.cli.live.lines")])
def test_listening_is_light_and_goes_on_without_its_receiver(tones, kind, unused):
    data = lines("hum", "buzz").encode() if kind == "lines" else audio(humming(["hum", "buzz"], seconds=1)[0])
    command = [sys.executable, "-X", "importtime", "-m", "sparsefuse", "listen", tones, "--json", "--exec", "false"]
    # A service's settings do not matter, and nothing answers at its address.
    env = environment(url=f"http://127.0.0.1:{free_port()}", redis_url="redis://127.0.0.1:1")
    result = subprocess.run(command, input=data, env=env, capture_output=True, timeout=200)
    events, notes = list(map(json.loads, result.stdout.splitlines())), result.stderr.decode()
    assert (result.returncode, [event["label"] for event in events]) == (0, ["hum", "buzz"])
    assert abs(datetime.now(UTC) - datetime.fromisoformat(events[0]["datetime"])).total_seconds() < 300
    assert "dropped 2 of 2 messages" in notes
    imported = {line.rpartition("|")[2].strip() for line in notes.splitlines() if line.startswith("import time")}
    assert "solver.timeline.listening" in imported
    assert imported & {*HEAVY, *READERS, unused} == set()
