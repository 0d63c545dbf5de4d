"""A server that gives prepared answers, for what the real one does only under strain."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace


def problem(status, code, **headers):
    body = json.dumps({"status": status, "code": code, "detail": f"it is {code}"}).encode()
    return status, {name.replace("_", "-"): value for name, value in headers.items()}, body


@contextmanager
def scripted(*answers):
    """Each answer is a status, headers and a body; the last is repeated. Yields the `url`, and the `requests` seen."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            status, headers, body = answers[min(len(requests), len(answers) - 1)]
            content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            requests.append(content)
            self.send_response(status)
            for name, value in {**headers, "Content-Length": len(body)}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_PUT = do_POST = do_DELETE = answer  # noqa: N815

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", requests=requests)
        finally:
            server.shutdown()
