"""A slow network link to a server on loopback."""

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
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def carry(self, source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                time.sleep(len(data) / self.bytes_a_second)
                self.carried += len(data)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target_port)) as target:
            for end in (target, self.request):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self.server.carry, args=(self.request, target), daemon=True).start()
            self.server.carry(target, self.request)
