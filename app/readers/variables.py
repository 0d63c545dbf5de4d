"""Events from named arrays."""

import numpy as np

from app.readers.file import Context, Reading, unnamed
from solver import Event, InvalidInputError
from solver.base import Array, Arrays
from solver.errors import located, quote


def read_variables(variables: Arrays, context: Context) -> Reading:
    if "X" in variables:
        data = variables["X"]
        if data.ndim != 3:
            raise InvalidInputError(f"X must be events x channels x samples, not of shape {data.shape}")
        names = texts(variables["channels"]) if "channels" in variables else unnamed(data.shape[1])
        if len(set(names)) != data.shape[1]:
            raise InvalidInputError(f"X has {data.shape[1]} channels and {len(set(names))} names; is it transposed?")
        channels = dict(zip(names, data.swapaxes(0, 1), strict=True))
    else:
        channels = {name[2:]: values for name, values in variables.items() if name.startswith("X_")}
    if not channels:
        raise InvalidInputError("it holds neither X nor X_<channel> arrays")
    context.check_channels(len(channels))
    count = len(next(iter(channels.values())))
    context.check_events(count)
    columns = {name: texts(variables[name]) for name in ("y", "groups") if name in variables}
    for name, column in (*channels.items(), *columns.items()):
        if len(column) != count:
            raise InvalidInputError(f"{quote(name)} has {len(column)} entries for {count} events")
    rate = variables["sample_rate"].item() if "sample_rate" in variables else context.options.sample_rate
    events = []
    for index in range(count):
        label, group = (columns[name][index] if name in columns else None for name in ("y", "groups"))
        with located(f"event {index}"):
            signals = {name: values[index] for name, values in channels.items()}
            events.append(Event(signals=signals, sample_rate=rate, label=label, group=group))
    return Reading(events)


def texts(values: Array) -> list[str]:
    """Labels or names as text. Whole numbers lose their ".0", since many tools store them as floats."""
    if values.dtype.kind == "f":
        if not np.isfinite(values).all():
            raise InvalidInputError("a label is NaN; give every event one")
        return [str(int(value)) if value.is_integer() else str(value) for value in values.ravel()]
    return [value.decode() if isinstance(value, bytes) else str(value) for value in values.ravel().tolist()]
