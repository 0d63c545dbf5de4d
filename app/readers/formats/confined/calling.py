"""Calling the helper process, and reading the arrays that it decodes as channels, variables or a table."""

import json
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import numpy as np

from app.readers.arrays.traces import take_clocks, timed_event
from app.readers.arrays.variables import read_variables
from app.readers.file import ReadContext
from app.readers.formats.confined.decoded import Decoded, NoRoomError, RefusalError
from app.readers.formats.content import Content, Reader
from app.readers.formats.refusals import DAMAGED
from app.readers.tables.events import recordings_in
from app.readers.tables.numbers import decimal_mark
from app.readers.tables.table import Table, named_columns
from app.readers.tables.unit_names import stated_unit
from app.system.children import start_child, system_only
from app.system.resources import ExhaustedError
from solver import InvalidInputError
from solver.common.cancellation import check_cancelled
from solver.events.event import LONGEST_NAME
from solver.events.recording import Recording
from solver.events.units import Units, split_unit, without_units

_FIRST_CELLS = 400
_POLL_SECONDS = 0.1
# Longer than any label, so that one which is too long is still refused.
_LONGEST_CELL = LONGEST_NAME + 1


def as_traces(decoder: str) -> Reader:
    """Make a reader that takes each of the decoder's arrays for a channel of one recording."""
    return lambda data, context: traces_in(decode_in_helper(decoder, data, context), context)


def as_variables(decoder: str) -> Reader:
    """Make a reader that takes the decoder's arrays for variables, whose names and shapes say what they are."""

    def read(data: bytes, context: ReadContext) -> Content:
        found = decode_in_helper(decoder, data, context)
        return Content.of(read_variables(found.by_name(found.arrays), context, usual_layout=False, units=_units(found)))

    return read


def as_table(decoder: str) -> Reader:
    """Make a reader that takes each of the decoder's arrays for a column of a table."""
    return lambda data, context: Content(
        recordings_in(_table(decode_in_helper(decoder, data, context), context), context)
    )


def traces_in(found: Decoded, context: ReadContext) -> Content:
    """Build one recording from decoded arrays, each a channel or a clock."""
    signals, units = found.by_name(found.arrays), _units(found)
    clocks = take_clocks(signals, units, context)
    if not signals:
        raise InvalidInputError("it holds no channel of samples")
    rates = {name: rate for name, rate in found.by_name(found.rates).items() if name in signals}
    units = {name: unit for name, unit in units.items() if name in signals}
    return Content([Recording(timed_event(signals, rates, clocks, context, units=units))], start=found.start)


def decode_in_process(decode: Callable[[Decoded], None], context: ReadContext) -> Decoded:
    """Run a decoder that is safe in this process, under the same limits as in the helper."""
    found = Decoded(_room(context))
    try:
        decode(found)
    except RefusalError as error:
        found.refusal = str(error)
    except NoRoomError:
        pass
    return _applied_to_context(found, context)


def decode_in_helper(decoder: str, data: bytes, context: ReadContext) -> Decoded:
    """Decode a file in the request's helper process, which is started on first use."""
    helper = context.helper = context.helper or _start(context)
    assert helper.stdin
    with suppress(OSError):
        helper.stdin.write(json.dumps({"decoder": decoder, "size": len(data), "room": _room(context)}).encode() + b"\n")
        helper.stdin.write(data)
        helper.stdin.flush()
    try:
        found = _reply(helper)
    except ValueError:
        helper.kill()
        context.helper = None
        raise InvalidInputError(DAMAGED) from None
    return _applied_to_context(found, context)


def _reply(helper: subprocess.Popen[bytes]) -> Decoded:
    """Wait for the helper's reply. Another thread does the waiting, so that this one can stop at the deadline."""
    assert helper.stdout
    with ThreadPoolExecutor(1, "decoder") as waiter:
        reply = waiter.submit(Decoded.read, helper.stdout)
        try:
            while not wait([reply], _POLL_SECONDS).done:
                check_cancelled()
        except BaseException:
            helper.kill()
            raise
        return reply.result()


def _room(context: ReadContext) -> dict[str, int]:
    settings = context.settings
    return {
        "bytes": settings.max_unpacked_bytes - context.unpacked_bytes,
        "samples": settings.max_samples - context.samples,
    }


def _applied_to_context(found: Decoded, context: ReadContext) -> Decoded:
    if found.refusal:
        raise InvalidInputError(found.refusal)
    context.claim_bytes(found.used["bytes"])
    context.claim_samples(found.used["samples"])
    for what, names in found.left_out.items():
        context.leave_out(what, names)
    for warning in found.warnings:
        context.warn(warning)
    return found


def _start(context: ReadContext) -> subprocess.Popen[Any]:
    helper = start_child(
        f"{__package__}.helper", inherits=system_only, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    context.cleanup.enter_context(suppress(BrokenPipeError))
    context.cleanup.enter_context(helper)
    context.cleanup.callback(helper.kill)
    assert helper.stdout
    # Only a crash after this first line can be blamed on a file.
    if not helper.stdout.readline():
        raise ExhaustedError("the process that decodes files could not start, perhaps for lack of memory; try again")
    return helper


def _units(found: Decoded) -> Units:
    return {name: unit for name, text in found.by_name(found.units).items() if (unit := stated_unit(text))}


def _table(found: Decoded, context: ReadContext) -> Table:
    if not found.arrays:
        raise InvalidInputError("it holds no table of numbers")
    columns = named_columns(without_units(found.names), context)
    row_numbers = np.arange(1, len(found.arrays[0]) + 1, dtype=np.int32)
    for column in columns:
        values = found.arrays.pop(0)  # let go once it is converted
        column.unit = found.units[column.position] or split_unit(found.names[column.position])[1]
        if (words := found.words.get(str(column.position))) is None:
            column.add_values(values)
            continue
        cells = np.array([word[:_LONGEST_CELL] for word in words], object)[values].tolist()
        column.expect(cells[:_FIRST_CELLS])
        column.add_cells(cells, row_numbers, decimal_mark(cells[:_FIRST_CELLS], "", context))
    return Table(columns, row_numbers)
