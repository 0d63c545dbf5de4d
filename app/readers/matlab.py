"""MATLAB files, read by a helper process: a damaged one can crash the compiled readers, and must not take us along."""

import json
import subprocess
from contextlib import suppress

from app.readers.file import Context
from app.system.children import start_child, system_only
from app.system.resources import ExhaustedError
from models_store.bundle import unpack
from solver import InvalidInputError
from solver.common.arrays import Arrays


def read_matlab(data: bytes, context: Context) -> Arrays:
    if "matlab" not in context.helpers:
        context.helpers["matlab"] = _start(context)
    helper, settings = context.helpers["matlab"], context.settings
    room = {
        "bytes": settings.max_unpacked_bytes - context.unpacked_bytes,
        "samples": settings.max_samples - context.samples,
    }
    with suppress(OSError):
        helper.stdin.write(json.dumps({"size": len(data), "room": room}).encode() + b"\n")
        helper.stdin.write(data)
        helper.stdin.flush()
    size = int(helper.stdout.readline() or 0)
    if not size:
        raise InvalidInputError("this MATLAB file is damaged or truncated; save it again")
    report, arrays = unpack(helper.stdout.read(size))
    context.claim_bytes(report["used"]["bytes"])
    context.claim_samples(report["used"]["samples"])
    context.leave_out("variables that are neither numbers nor text", report["skipped"])
    return arrays


def _start(context: Context) -> subprocess.Popen[bytes]:
    helper = start_child(
        "app.readers.matlab_helper", inherits=system_only, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    context.cleanup.enter_context(suppress(BrokenPipeError))
    context.cleanup.enter_context(helper)
    context.cleanup.callback(helper.kill)
    assert helper.stdout
    # Only a death after this greeting is the file's doing.
    if not helper.stdout.readline():
        raise ExhaustedError(
            "the process that reads MATLAB files could not start, perhaps for lack of memory; try again"
        )
    return helper
