"""Talking to `/stream` through the stock client of the websockets library."""

import json

from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

END = '{"end": true}'


def as_frames(rows, size):
    return [rows[:, start : start + size].T.astype("<f4").tobytes() for start in range(0, rows.shape[1], size)]


def opened(service, path="/stream", **options):
    return connect(service.url.replace("http", "ws") + path, proxy=None, max_queue=None, **options)


def exchange(service, opening, sent, **options):
    """All that comes back, and the code of the closing."""
    with opened(service, **options) as socket:
        messages = []
        try:
            for frame in [json.dumps(opening), *sent]:
                socket.send(frame)
        except ConnectionClosed:
            pass
        try:
            while True:
                messages.append(json.loads(socket.recv(30)))
        except ConnectionClosed as closed:
            return messages, closed.rcvd.code


def events(messages):
    return [message for message in messages if message["type"] == "event"]
