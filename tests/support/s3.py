"""An S3 server (moto), and a proxy in front of it that misbehaves as told."""

import http.client
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from tests.support.servers import Process, free_port


def aws_variables(port):
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_REGION": "us-east-1",
    }


class S3(Process):
    def __init__(self):
        port = free_port()
        super().__init__([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)], port)
        self.empty()

    def empty(self):
        """moto looks through every key for each listing, so it slows down as they pile up."""
        with httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=60, trust_env=False) as client:
            client.post("/moto-api/reset").raise_for_status()
            client.put("/bucket").raise_for_status()


def error(status, code):
    return status, {"Content-Type": "application/xml"}, f"<Error><Code>{code}</Code></Error>".encode()


@dataclass
class Call:
    method: str
    path: str
    headers: dict
    body: bytes
    port: int

    def forward(self):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(self.method, self.path, self.body, self.headers)
            reply = connection.getresponse()
            return reply.status, dict(reply.getheaders()), reply.read()
        finally:
            connection.close()


class Proxy(ThreadingHTTPServer):
    """`answer` gives each call's (status, headers, body), or None to hang up."""

    daemon_threads = True

    def __init__(self, s3):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.s3, self.answer, self.closed = s3, Call.forward, threading.Event()
        self.variables = aws_variables(self.server_port)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def stall(self, call):
        self.closed.wait(60)

    def __exit__(self, *error):
        self.closed.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        if not (reply := self.server.answer(Call(self.command, self.path, headers, body, self.server.s3.port))):
            return
        status, headers, body = reply
        with suppress(ConnectionError):
            self.send_response_only(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

    do_GET = do_PUT = do_POST = do_DELETE = relay  # noqa: N815 - the names that http.server looks for
