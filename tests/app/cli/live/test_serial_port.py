"""What a port makes of the timing of its lines, with a scripted connection and clock."""

from contextlib import nullcontext
from itertools import islice
from types import SimpleNamespace

import pytest

from app.cli.live import serial_port


class Connection(nullcontext):
    in_waiting = 1

    def __init__(self, script):
        """Each step is the seconds that a read takes, and its bytes."""
        super().__init__()
        self.script, self.now = iter(script), 1.0

    def read(self, size):
        seconds, data = next(self.script)
        self.now += seconds
        return data


def faults_in(monkeypatch, script):
    connection, faults = Connection(script), []
    monkeypatch.setattr(serial_port, "_opened", lambda port, baud: connection)
    monkeypatch.setattr(serial_port, "time", SimpleNamespace(monotonic=lambda: connection.now))
    port = serial_port.SerialPort("board", 9600, 50, faults.append)
    blocks = islice(port.blocks(), sum(data.endswith(b"\n") for _, data in script) - 1)
    list(port.watching(([block] * block[:1].isdigit() for block in blocks), None))
    return faults


def samples(rate, seconds):
    return [(1 / rate, b"1,2\n")] * (rate * seconds)


@pytest.mark.parametrize("nothing", [b"", b"\xfe\x80\n"])
def test_a_board_that_gives_no_samples_has_failed(monkeypatch, capsys, nothing):
    assert faults_in(monkeypatch, samples(50, 2) + [(0.25, nothing)] * 60 + samples(50, 12)) == ["silent", None]
    assert capsys.readouterr().err == ""


def test_a_board_at_another_rate_is_warned_of_once(monkeypatch, capsys):
    assert faults_in(monkeypatch, samples(90, 30)) == []
    assert capsys.readouterr().err.count("sends 90 samples a second, but its rate is taken as 50") == 1
