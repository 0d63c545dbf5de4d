"""Getting a pretrained encoder from Hugging Face's hub or from a folder. Only this needs the extra `pretrained`."""

import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from models_store.errors import NoEncoderError
from solver import InvalidInputError
from solver.common.arrays import Arrays
from solver.common.errors import quote
from solver.frontend.encoder import Encoder

# `benchmarks.pretrained` compares it with a larger one.
DEFAULT_MODEL = "openai/whisper-tiny"

# Unlike PyTorch's own format, it holds no pickle.
_WEIGHTS_FILE = "model.safetensors"
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)
# All but the norm after the last layer, which no view needs.
_ENCODER_WEIGHT = re.compile(r"(?:model\.)?encoder\.(?!layer_norm\.)(.+)")
_WAY_OUT = f"set SPARSEFUSE_PRETRAINED_MODEL to a Whisper model on the hub, or to a folder with its {_WEIGHTS_FILE}"


def is_folder(model: str) -> bool:
    """Whether it means a folder, and no name on the hub."""
    return not _HUB_NAME.fullmatch(model) or os.path.exists(model)


def load_encoder(model: str = DEFAULT_MODEL) -> Encoder:
    """Read the encoder of a Whisper model. One from the hub is downloaded into Hugging Face's cache, once."""
    if not all(map(find_spec, ("huggingface_hub", "safetensors"))):
        raise NoEncoderError("the pretrained views need an extra; run pip install 'sparsefuse[pretrained]'")
    if is_folder(model):
        folder = Path(os.path.abspath(os.path.expanduser(model).removesuffix(_WEIGHTS_FILE)))
        name, path = folder.name.encode(errors="replace").decode(), folder / _WEIGHTS_FILE
    else:
        name, path = model, _downloaded(model)
    try:
        return Encoder.checked(name, _encoder_weights(name, path))
    except InvalidInputError as error:
        raise NoEncoderError(f"{error}; {_WAY_OUT}") from None


def _downloaded(model: str) -> Path:
    from huggingface_hub import hf_hub_download

    with suppress(OSError, ValueError):
        return Path(hf_hub_download(model, _WEIGHTS_FILE, local_files_only=True))
    try:
        return Path(hf_hub_download(model, _WEIGHTS_FILE))
    except Exception as error:  # those of its HTTP client come through, and which client that is varies
        raise NoEncoderError(
            f"the model {quote(model)} cannot be downloaded from Hugging Face's hub ({type(error).__name__}); "
            f"check the connection, HF_HOME and HF_HUB_OFFLINE, or {_WAY_OUT}"
        ) from error


def _encoder_weights(name: str, path: Path) -> Arrays:
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(path, "numpy") as file:
            matches = filter(None, map(_ENCODER_WEIGHT.fullmatch, file.keys()))
            return {match[1]: file.get_tensor(match[0]) for match in matches}
    except FileNotFoundError:
        raise InvalidInputError(f"no {_WEIGHTS_FILE} was found in a folder {quote(name)}") from None
    except (OSError, SafetensorError, TypeError) as error:
        raise InvalidInputError(
            f"the {_WEIGHTS_FILE} of {quote(name)} cannot be read ({type(error).__name__})"
        ) from None
