"""The helper process. It decodes one file after another, and on a damaged one it may simply die."""

import json
import logging
import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module

from app.readers.formats.confined.decoded import Decoded, NoRoomError, RefusalError
from app.readers.formats.refusals import DAMAGED

# Read by the libraries as they load, whichever decoder is the first to import them.
_ENVIRONMENT = {
    "HDF5_PLUGIN_PRELOAD": "::",  # HDF5 would load a library from the disk for a filter that a file names
    "ARROW_DEFAULT_MEMORY_POOL": "system",  # Arrow's own reserves more address space than the helper may have
}
_SPARE_BYTES = 2**30
_CPU_SECONDS, _BYTES_A_SECOND = 10, 2**19
# Deflate packs by 1,032 to 1 at most, and a byte may become a double.
_MOST_GROWTH = 8 * 1032


def main() -> None:
    """Decode each file that arrives on standard input, and write the result to standard output."""
    os.environ.update(_ENVIRONMENT)
    warnings.simplefilter("ignore")
    logging.disable()
    # Compiled libraries print what they like, and none of it may get into an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    answers.write(b"ready\n")
    answers.flush()
    while line := sys.stdin.buffer.readline():
        request = json.loads(line)
        _confine(request["size"], request["room"])
        _decoded(request["decoder"], sys.stdin.buffer.read(request["size"]), request["room"]).write(answers)


def _decoded(decoder: str, data: bytes, room: dict[str, int]) -> Decoded:
    found = Decoded(room)
    try:
        import_module(f"{__package__}.{decoder}").decode(data, found)
    except NoRoomError:
        return Decoded(room, found.used)
    except RefusalError as error:
        return Decoded(room, refusal=str(error))
    except ModuleNotFoundError as error:
        install = "pip install 'sparsefuse[formats]' (in a checkout: pip install '.[formats]')"
        return Decoded(room, refusal=f"reading it needs the package {error.name}, where the service runs: {install}")
    except Exception:
        return Decoded(room, refusal=DAMAGED)
    return found


def _confine(size: int, room: dict[str, int]) -> None:
    """Limit this process's memory and CPU time for a file of `size` bytes.

    Headers can promise any size, in places where it cannot be checked first.
    """
    with suppress(ImportError, ValueError, OSError):
        import resource

        memory = _SPARE_BYTES + 3 * size + 3 * min(room["bytes"] + size, _MOST_GROWTH * size)
        seconds = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + _CPU_SECONDS + size // _BYTES_A_SECOND
        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_AS, memory)):
            resource.setrlimit(limit, (value, resource.getrlimit(limit)[1]))


if __name__ == "__main__":
    main()
