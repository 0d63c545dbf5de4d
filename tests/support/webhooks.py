"""A webhook on loopback that keeps what it is sent."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.may_answer.wait(60)
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 204)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook(*statuses):
    """It answers with these statuses first. While `may_answer` is cleared, it keeps its callers waiting."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.messages, server.statuses, server.may_answer = [], list(statuses), threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/hook/secret"
        server.may_answer.set()
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.may_answer.set()
            server.shutdown()
