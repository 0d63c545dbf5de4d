"""The pretrained encoder of sound, for the estimators."""

import os

from app.settings import settings_without_a_store
from app.standalone.adapting import client_errors
from models_store import hub
from solver.frontend.encoder import Encoder


def load_encoder(model: str | os.PathLike[str] | None = None) -> Encoder:
    """Load a Whisper model's encoder, by its name on the hub or its folder. By default it is that of the settings."""
    with client_errors():
        return hub.load_encoder(os.fspath(model or settings_without_a_store().pretrained_model))
