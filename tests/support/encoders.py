"""A small encoder with random weights, a hub that serves it, and sounds for it."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from safetensors.numpy import save

from solver import Event
from solver.frontend.encoder import Encoder, weight_shapes

PRETRAINED = {"kind": "fused", "pretrained": True}
SOUNDS, RATE = ("rising", "falling", "steady"), 8000


def small_encoder(seed=0):
    random = np.random.default_rng(seed)
    weights = {name: random.normal(0, 0.1, shape) for name, shape in weight_shapes(80, 64, 2).items()}
    return Encoder.checked("acme/small", weights)


def checkpoint(encoder):
    """The bytes of a model.safetensors, with the parts that we do not use too."""
    weights = {f"model.encoder.{name}": array.astype(np.float32) for name, array in encoder.weights.items()}
    return save(weights | {"model.encoder.layer_norm.weight": np.ones(64), "model.decoder.bias": np.ones(3)})


def whistles(per_class=4, seed=0, labels=SOUNDS, samples=1200):
    """Simulated. The class is how the pitch moves, and where it starts says nothing."""
    random, time, events = np.random.default_rng(seed), np.linspace(0, 1, samples), []
    for label in labels * per_class:
        pitch = random.uniform(800, 1200) * 2 ** ({"rising": 1, "falling": -1, "steady": 0}[label] * time)
        sound = np.sin(2 * np.pi * pitch.cumsum() / RATE) + random.normal(0, 0.05, samples)
        events.append(Event(signals={"mic": sound / 4}, label=label, sample_rate=RATE))
    return events


@contextmanager
def hub_with(encoder):
    """Yield the address of a server that has this one model, and the list of the requests that it gets."""
    content, requests = checkpoint(encoder), []

    class Hub(BaseHTTPRequestHandler):
        def do_HEAD(self):
            requests.append(f"{self.command} {self.path}")
            is_known = self.path.startswith(f"/{encoder.name}/resolve/") and self.path.endswith("/model.safetensors")
            self.send_response(200 if is_known else 404)
            self.send_header("X-Repo-Commit", "0" * 40)
            self.send_header("ETag", f'"{hashlib.sha256(content).hexdigest()}"')
            self.send_header("Content-Length", str(len(content) * is_known))
            self.end_headers()
            return is_known

        def do_GET(self):
            if self.do_HEAD():
                self.wfile.write(content)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()
