"""Events from named arrays, as .npz and MATLAB files hold them."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from app.readers.file import Context, tolerated
from app.readers.layout import arrange
from app.readers.timing import Clock, is_time_name, ticks_evenly, timing_of
from solver import Event, InvalidInputError
from solver.common.arrays import Array, Arrays
from solver.common.errors import located, quote, quote_all
from solver.events.names import unnamed

_RATE_NAMES = {"samplerate", "samplingrate", "samplingfrequency", "fs", "sr", "rate"}


@dataclass
class _Annotations:
    """The variables that describe the data rather than being it."""

    labels: list[str] | None
    groups: list[str] | None
    names: list[str] | None
    rate: float | None

    def fields(self, count: int) -> list[dict[str, str | None]]:
        columns = {"label": self.labels, "group": self.groups}
        for name, column in columns.items():
            if column is not None and len(column) != count:
                raise InvalidInputError(f"there are {len(column)} {name}s for {count} events")
        return [{name: column[index] for name, column in columns.items() if column} for index in range(count)]


def read_variables(variables: Arrays, context: Context, *, usual_layout: bool) -> list[Event]:
    """With `usual_layout`, X is events x channels x samples unless the user says otherwise."""
    variables = _without_split_name(variables)

    def matrices(pattern: str) -> Arrays:
        found = {name: re.fullmatch(pattern, name) for name, values in variables.items() if values.ndim >= 2}
        return {match[1]: variables[name] for name, match in found.items() if match}

    def take(*names: str) -> list[str] | None:
        return next((texts(variables.pop(name)) for name in names if name in variables), None)

    stack = next((variables[name] for name in ("X", "x") if name in variables), np.empty(0))
    per_channel, atoms, query = matrices(r"X_(.+)"), matrices(r"D(?:_|(?=[.\d]|$))(.*)"), matrices(r"Y_(.+)")
    # In a recording of the axes x, y and z, y is a channel.
    many = stack.ndim == 3 or any(np.squeeze(values).ndim > 1 for values in (stack, *atoms.values()))
    y_is_labels = many or (per_channel and "y" in variables)
    rates = [name for name, values in variables.items() if _plain(name) in _RATE_NAMES and values.size == 1]
    per_sample = {name: variables[name] for name in ("labels", "label") if name in variables}
    notes = _Annotations(
        labels=take("labels", "label", *(("y", "Y") if y_is_labels else ())),
        groups=take("groups", "group"),
        names=take("channels"),
        rate=float(variables.pop(rates[0]).item()) if rates else None,
    )
    if atoms and notes.labels:
        return _atoms(atoms, notes, context)
    if query:
        return [Event(segments={name: values.T for name, values in query.items()})]
    if stack.ndim == 3 or (stack.ndim == 2 and notes.labels and len(notes.labels) > 1):
        return _data_set(_split_stack(stack, notes, context, usual_layout), notes, context)
    if per_channel and (usual_layout or notes.labels):
        sizes = {"events": len(notes.labels)} if notes.labels else {}
        axes = ("events", "samples")
        return _data_set(
            {n: arrange(v, axes, sizes, context, usual_layout) for n, v in per_channel.items()}, notes, context
        )
    if notes.labels and len(notes.labels) > 1 and all(values.dtype.kind in "iuf" for values in per_sample.values()):
        # One for each sample of a long recording: they are taken out of its channels later.
        variables, notes.labels = variables | per_sample, None if per_sample else notes.labels
    return [_recording(variables, notes, context)]


def _without_split_name(variables: Arrays) -> Arrays:
    """X_train beside y_train is X and y, not a channel called "train"."""
    splits = [name[1:] for name in variables if name.startswith("X_") and f"y{name[1:]}" in variables]
    if len(splits) > 1:
        raise InvalidInputError(
            f"it holds several data sets ({quote_all(f'X{s}' for s in splits)}); save each on its own"
        )
    return {name.removesuffix(splits[0]) if splits else name: values for name, values in variables.items()}


def texts(values: Array) -> list[str]:
    """Labels or names as text. Whole numbers lose their ".0", since many tools store them as floats."""
    if values.dtype.kind == "f":
        if not np.isfinite(values).all():
            raise InvalidInputError("a label is NaN; give every event one")
        return [str(int(value)) if value.is_integer() else str(value) for value in values.ravel()]
    return [value.decode() if isinstance(value, bytes) else str(value) for value in values.ravel().tolist()]


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _named(rows: Array, names: list[str] | None, context: Context) -> Arrays:
    context.check_channels(len(rows))
    if names and len(set(names)) != len(rows):
        raise InvalidInputError(f'"channels" must hold {len(rows)} different names, one for each channel')
    return dict(zip(names or unnamed(len(rows)), rows, strict=True))


def _split_stack(stack: Array, notes: _Annotations, context: Context, usual: bool) -> Arrays:
    sizes = {"events": len(notes.labels)} if notes.labels else {}
    if stack.ndim == 2:
        return _named(arrange(stack, ("events", "samples"), sizes, context, usual)[None], notes.names, context)
    sizes |= {"channels": len(notes.names)} if notes.names else {}
    return _named(
        arrange(stack, ("events", "channels", "samples"), sizes, context, usual).swapaxes(0, 1), notes.names, context
    )


def _data_set(channels: Arrays, notes: _Annotations, context: Context) -> list[Event]:
    count = max(map(len, channels.values()), default=0)
    context.check_events(count)
    for name, values in channels.items():
        if len(values) != count:
            raise InvalidInputError(f"channel {quote(name)} has {len(values)} of the {count} events")
    events = []
    for index, fields in enumerate(notes.fields(count)):
        with located(f"event {index}"):
            signals = {name: values[index] for name, values in channels.items()}
            read = partial(context.event, signals, notes.rate, **fields)
            events.append(tolerated(context.keep_going, read, fields.get("id")))
    return events


def _atoms(matrices: Arrays, notes: _Annotations, context: Context) -> list[Event]:
    """The paper's form: per sensor a matrix D of features x atoms. Each atom becomes an event of one segment."""
    count = len(notes.labels or [])
    context.check_events(count)
    if all(name[:1] in ("", ".") for name in matrices):
        pages = [page for values in matrices.values() for page in np.moveaxis(np.atleast_3d(values), 2, 0)]
        matrices = dict(zip(notes.names or unnamed(len(pages)), pages, strict=True))
    context.check_channels(len(matrices))
    for name, values in matrices.items():
        if values.ndim != 2 or count not in values.shape:
            raise InvalidInputError(f"D of sensor {quote(name)} is {values.shape}; it must be features x {count} atoms")
    rows = {name: values.T if values.shape[1] == count else values for name, values in matrices.items()}
    return [
        Event(segments={name: values[index] for name, values in rows.items()}, label=f["label"], group=f.get("group"))
        for index, f in enumerate(notes.fields(count))
    ]


def _recording(variables: Arrays, notes: _Annotations, context: Context) -> Event:
    """A variable per channel, or one matrix of them all."""
    data = {name: np.squeeze(v) for name, v in variables.items() if v.size > 1 and v.dtype.kind not in "US"}
    context.leave_out("single values and text", [name for name in variables if name not in data])
    clocks = [
        Clock(n, "", v.astype(float)) for n, v in data.items() if v.ndim == 1 and is_time_name(n.rpartition(".")[2], v)
    ]
    context.leave_out("time variables", [clock.name for clock in clocks])
    for clock in clocks:
        del data[clock.name]
    if not data:
        raise InvalidInputError("it holds no array of real samples")
    signals: Arrays = {}
    for name, values in data.items():
        if values.ndim > 2:
            raise InvalidInputError(f"{quote(name)} has {values.ndim} axes; name a data set's arrays X and y")
        if values.ndim == 1:
            signals[name.removeprefix("X_") or "#1"] = values
            continue
        sizes = {"channels": len(notes.names)} if notes.names else {"samples": len(clocks[0].values)} if clocks else {}
        values = arrange(values, ("channels", "samples"), sizes, context)
        if not notes.names and not clocks and ticks_evenly(values[0].astype(float)):
            clocks, values = [Clock("the first column", "", values[0].astype(float))], values[1:]
            context.warn("left out the first column of a matrix, which counts time")
        rows = _named(values, notes.names, context)
        signals |= rows if len(data) == 1 else {f"{name}.{channel}": row for channel, row in rows.items()}
    return context.event(signals, notes.rate or timing_of(clocks, context).rate, **notes.fields(1)[0])
