"""A slow network link to a server on loopback, which can also freeze or break."""

import socket
import socketserver
import threading
import time
from contextlib import suppress


class SlowLink(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, target_port, megabits):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target_port, self.bytes_a_second, self.carried = target_port, megabits * 1e6 / 8, 0
        self.port = self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.is_down, self.connections = False, []
        self.answers = threading.Event()
        """While it is cleared, what the server sends is held back."""
        self.answers.set()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def carry(self, source, target, is_answer=False):
        with suppress(OSError):
            while data := source.recv(2**16):
                if is_answer:
                    self.answers.wait(60)
                time.sleep(len(data) / self.bytes_a_second)
                self.carried += len(data)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def cut(self):
        """Break all connections, with whatever is under way, and refuse new ones while it `is_down`."""
        self.is_down = True
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        self.answers.set()

    def verify_request(self, request, client_address):
        return not self.is_down

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target_port)) as target:
            for end in (target, self.request):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.server.connections.append(end)
            threading.Thread(target=self.server.carry, args=(self.request, target), daemon=True).start()
            self.server.carry(target, self.request, is_answer=True)
