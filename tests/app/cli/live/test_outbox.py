import json
import shlex
import sys

import psutil
import pytest

from app.cli.failures import CommandError
from app.cli.live.outbox import Outbox
from app.cli.live.receivers import Command, Webhook
from tests.support.servers import free_port, wait_for
from tests.support.webhooks import webhook

QUICK = (0.01, 0.01)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


def lost(receiver, count=1):
    outbox = Outbox(receiver, pauses=QUICK)
    for number in range(count):
        outbox.put({"id": number})
    return outbox.close(30)


@pytest.mark.parametrize(
    ("statuses", "sent", "dropped"),
    [((503, 429), [0, 0, 0, 1], 0), ((500,) * 3, [0, 0, 0, 1], 1), ((404,), [0, 1], 1), ((307,), [0, 1], 1)],
)
def test_what_may_pass_is_tried_again_in_order(statuses, sent, dropped):
    with webhook(*statuses) as server:
        assert lost(Webhook(server.url), 2) == dropped
    assert [message["id"] for message in server.messages] == sent


def test_a_dead_receiver_is_counted_and_its_secret_is_kept(capsys):
    assert lost(Webhook(f"http://me:secret@127.0.0.1:{free_port()}/secret"), 3) == 3
    notes = capsys.readouterr().err
    assert "dropped 3 of 3 messages" in notes
    assert "secret" not in notes


def test_behind_a_stalled_receiver_the_oldest_give_way():
    with webhook() as server:
        server.may_answer.clear()
        outbox = Outbox(Webhook(server.url), most_waiting=3)
        outbox.put({"id": 0})
        wait_for(lambda: server.messages)
        for number in range(1, 100):
            outbox.put({"id": number})
        server.may_answer.set()
        assert outbox.close(30) == 96
    assert [message["id"] for message in server.messages] == [0, 97, 98, 99]


def test_closing_gives_up_on_a_stalled_receiver():
    with webhook() as server:
        server.may_answer.clear()
        outbox = Outbox(Webhook(server.url))
        outbox.put({"id": 0})
        assert outbox.close(0.05) == 1


def python(code):
    return Command(shlex.join([sys.executable, "-S", "-c", code]))


def test_a_label_reaches_a_command_as_data(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    label = "-x'; touch a; $(touch b) `touch c`\n\"é"
    code = "import json, os; print(json.dumps([os.environ['EVENT_LABEL'], json.loads(input())['label']]))"
    assert python(code).take({"label": label}) is None
    printed = capfd.readouterr()
    assert (printed.out, json.loads(printed.err)) == ("", [label, label])
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("code", "runs"), [(1, 1), (75, 3)])
def test_a_command_is_run_again_only_if_it_asks(capfd, code, runs):
    assert lost(python(f"print('acted'); raise SystemExit({code})")) == 1
    assert capfd.readouterr().err.count("acted") == runs


def test_a_command_that_hangs_is_stopped_with_its_children(monkeypatch, capfd):
    monkeypatch.setattr(Command, "seconds", 0.5)
    assert "stopped" in Command("sh -c 'sleep 60 & echo $!; wait'").take({}).cause
    child = int(capfd.readouterr().err)
    wait_for(lambda: not psutil.pid_exists(child) or psutil.Process(child).status() == psutil.STATUS_ZOMBIE, 5)


@pytest.mark.parametrize(
    "command", ["", "no-such-program", "echo 'open", "echo on > light", "true && true", "echo $EVENT_LABEL"]
)
def test_a_command_that_cannot_work_is_refused_at_once(command):
    with pytest.raises(CommandError, match="--exec"):
        Command(command)


@pytest.mark.parametrize("url", ["", "localhost:8123", "file:///etc/passwd", "http://", "http://127.0.0.1:99999"])
def test_an_address_that_cannot_work_is_refused_at_once(url):
    with pytest.raises(CommandError, match="--webhook"):
        Webhook(url)
