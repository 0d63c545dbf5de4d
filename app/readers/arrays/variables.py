"""Reading events from the named arrays of .npz, MATLAB and HDF5 files: which array is what, and which axis."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import permutations

import numpy as np

from app.readers.arrays.traces import in_same_group, take_clocks, timed_event, unpadded
from app.readers.clocks.clock import Clock
from app.readers.clocks.evidence import rises_evenly
from app.readers.file import ReadContext, tolerated
from solver import Event, InvalidInputError
from solver.common.arrays import Array, Arrays
from solver.common.errors import located, quote, quote_all
from solver.events.labels import as_text
from solver.events.names import unnamed
from solver.events.units import Units

_RATE_NAME = re.compile(r"(sampl(e|ing)(rate|freq(uency)?)|fs|sr|rate|srate|sfreq)(hz)?")
# With no other evidence, an axis this many times longer than the other is taken for the samples.
_CLEARLY_LONGER = 16


@dataclass
class _Annotations:
    """The variables that describe the data rather than being it."""

    labels: list[str] | None
    groups: list[str] | None
    name_lists: dict[str, list[str]]
    rates: dict[str, float]
    """Both by the names of their own variables."""
    units: Units

    def names_of(self, variable: str) -> list[str] | None:
        """Find the names of a variable's channels. Another variable's list is not for it."""
        lists = {
            name: names
            for name, names in self.name_lists.items()
            if f"{variable}.".startswith(name.removesuffix("channels"))
        }
        return next(iter(in_same_group(variable, lists)), None)

    def rate_of(self, variable: str) -> float | None:
        """Find the rate that applies to a variable."""
        return next(iter(in_same_group(variable, self.rates)), None)

    def fields(self, count: int) -> list[dict[str, str | None]]:
        """List the label and the group of each of `count` events."""
        columns = {"label": self.labels, "group": self.groups}
        for name, column in columns.items():
            if column is not None and len(column) != count:
                raise InvalidInputError(f"there are {len(column)} {name}s for {count} events")
        return [{name: column[index] for name, column in columns.items() if column} for index in range(count)]


def read_variables(
    variables: Arrays, context: ReadContext, *, usual_layout: bool, units: Units | None = None
) -> list[Event]:
    """Read named arrays as a data set, as matrices of features, or as one recording, by their names and shapes.

    With `usual_layout`, X is events x channels x samples unless the user says otherwise. `units` are by variable.
    """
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
    rates = [name for name, values in variables.items() if _RATE_NAME.fullmatch(_plain(name)) and _is_a_number(values)]
    name_lists = [
        name
        for name, v in variables.items()
        if name == "channels" or (name.endswith(".channels") and v.dtype.kind == "U")
    ]
    per_sample = {name: variables[name] for name in ("labels", "label") if name in variables}
    notes = _Annotations(
        labels=take("labels", "label", *(("y", "Y") if y_is_labels else ())),
        groups=take("groups", "group"),
        name_lists={name: texts(variables.pop(name)) for name in name_lists},
        rates={name: float(variables[name].item()) for name in rates},
        units=units or {},
    )
    variables = {name: values for name, values in variables.items() if name not in rates}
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
            {n: _arrange(v, axes, sizes, context, usual_layout) for n, v in per_channel.items()}, notes, context
        )
    if notes.labels and len(notes.labels) > 1 and all(values.dtype.kind in "biuf" for values in per_sample.values()):
        # One for each sample of a long recording: they are taken out of its channels later.
        variables, notes.labels = variables | per_sample, None if per_sample else notes.labels
    return [_recording(variables, notes, context)]


def _without_split_name(variables: Arrays) -> Arrays:
    """Rename X_train and y_train to X and y, so that "train" is not taken for a channel."""
    splits = [name[1:] for name in variables if name.startswith("X_") and f"y{name[1:]}" in variables]
    if len(splits) > 1:
        raise InvalidInputError(
            f"it holds several data sets ({quote_all(f'X{s}' for s in splits)}); save each on its own"
        )
    return {name.removesuffix(splits[0]) if splits else name: values for name, values in variables.items()}


def texts(values: Array) -> list[str]:
    """Convert an array of labels or names to text."""
    items = values.ravel().tolist()
    if values.dtype == np.float32:
        items = [float(str(value)) for value in values.ravel()]  # 0.1, not 0.10000000149011612
    return [item.decode() if isinstance(item, bytes) else str(as_text(item)) for item in items]


def _is_a_number(values: Array) -> bool:
    return values.size == 1 and values.dtype.kind in "iuf"


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _named(rows: Array, names: list[str] | None, context: ReadContext) -> Arrays:
    context.check_channels(len(rows))
    if names and len(set(names)) != len(rows):
        raise InvalidInputError(f'"channels" must hold {len(rows)} different names, one for each channel')
    return dict(zip(names or unnamed(len(rows)), rows, strict=True))


def _split_stack(stack: Array, notes: _Annotations, context: ReadContext, usual: bool) -> Arrays:
    names = notes.names_of("X")
    sizes = {"events": len(notes.labels)} if notes.labels else {}
    if stack.ndim == 2:
        return _named(_arrange(stack, ("events", "samples"), sizes, context, usual)[None], names, context)
    sizes |= {"channels": len(names)} if names else {}
    return _named(
        _arrange(stack, ("events", "channels", "samples"), sizes, context, usual).swapaxes(0, 1), names, context
    )


def _data_set(channels: Arrays, notes: _Annotations, context: ReadContext) -> list[Event]:
    count = max(map(len, channels.values()), default=0)
    context.check_events(count)
    for name, values in channels.items():
        if len(values) != count:
            raise InvalidInputError(f"channel {quote(name)} has {len(values)} of the {count} events")
    events = []
    for index, fields in enumerate(notes.fields(count)):
        with located(f"event {index}"):
            signals = {name: unpadded(values[index]) for name, values in channels.items()}
            units = {name: unit for name in signals if (unit := notes.units.get(f"X_{name}", notes.units.get("X")))}
            read = partial(context.event, signals, notes.rate_of("X"), units=units, **fields)
            events.append(tolerated(context.keep_going, read))
    return events


def _atoms(matrices: Arrays, notes: _Annotations, context: ReadContext) -> list[Event]:
    """Read the paper's form: per sensor a matrix D of features x atoms. Each atom becomes an event of one segment."""
    count = len(notes.labels or [])
    context.check_events(count)
    if all(name[:1] in ("", ".") for name in matrices):
        pages = [page for values in matrices.values() for page in np.moveaxis(np.atleast_3d(values), 2, 0)]
        matrices = dict(zip(notes.names_of("D") or unnamed(len(pages)), pages, strict=True))
    context.check_channels(len(matrices))
    for name, values in matrices.items():
        if values.ndim != 2 or count not in values.shape:
            raise InvalidInputError(f"D of sensor {quote(name)} is {values.shape}; it must be features x {count} atoms")
    rows = {name: values.T if values.shape[1] == count else values for name, values in matrices.items()}
    return [
        Event(segments={name: values[index] for name, values in rows.items()}, label=f["label"], group=f.get("group"))
        for index, f in enumerate(notes.fields(count))
    ]


def _recording(variables: Arrays, notes: _Annotations, context: ReadContext) -> Event:
    """Read one recording from a variable per channel, or from one matrix of them all."""
    data = {name: np.squeeze(v) for name, v in variables.items() if v.size > 1 and v.dtype.kind not in "US"}
    context.leave_out("single values and text", [name for name in variables if name not in data])
    clocks = take_clocks(data, notes.units, context)
    if not data:
        raise InvalidInputError("it holds no array of real samples")
    signals: Arrays = {}
    units: Units = {}
    rates: dict[str, float] = {}
    for name, values in data.items():
        if values.ndim > 2:
            raise InvalidInputError(f"{quote(name)} has {values.ndim} axes; name a data set's arrays X and y")
        if values.ndim == 1:
            rows = {name.removeprefix("X_") or "#1": values}
        else:
            rows = _rows_of_matrix(values, notes.names_of(name), clocks, context)
            rows = rows if len(data) == 1 else {f"{name}.{channel}": row for channel, row in rows.items()}
        signals |= rows
        units |= dict.fromkeys(rows, notes.units[name]) if name in notes.units else {}
        rates |= dict.fromkeys(rows, rate) if (rate := notes.rate_of(name)) else {}
    return timed_event(signals, rates, clocks, context, units=units, **notes.fields(1)[0])


def _rows_of_matrix(matrix: Array, names: list[str] | None, clocks: list[Clock], context: ReadContext) -> Arrays:
    """Split a matrix into channels. A row that is named like a time, or a first that rises evenly, goes to `clocks`."""
    sizes = {"channels": len(names)} if names else {"samples": len(clocks[0].values)} if clocks else {}
    rows = _arrange(matrix, ("channels", "samples"), sizes, context)
    if not names and not clocks and rises_evenly(rows[0].astype(float)):
        clocks.append(Clock("the first column", "", rows[0].astype(float)))
        context.warn("left out the first column of a matrix, which counts time")
        rows = rows[1:]
    named = _named(rows, names, context)
    clocks += take_clocks(named, {}, context)
    return named


def _arrange(
    array: Array, axes: tuple[str, ...], sizes: dict[str, int], context: ReadContext, usual: bool = False
) -> Array:
    """Work out which axis of `array` is which, and transpose it into the order of `axes`.

    `sizes` holds the lengths that labels or names prove. With `usual`, the format itself says that the axes are in
    order. Where the evidence leaves it open, the error asks the user for the layout.
    """
    shape = " x ".join(map(str, array.shape))

    def size(layout: tuple[str, ...], axis: str) -> int:
        return int(array.shape[layout.index(axis)])

    layouts = list(permutations(axes))
    if context.options.layout:
        layouts = [tuple(axis.strip() for axis in context.options.layout.split(","))]
        if sorted(layouts[0]) != sorted(axes):
            raise InvalidInputError(
                f'"layout" must name the axes of this {shape} array: {", ".join(axes)}, in any order'
            )
    elif usual:
        layouts = [axes]
    layouts = [layout for layout in layouts if all(size(layout, axis) == count for axis, count in sizes.items())]
    if not layouts:
        expected = " and ".join(f"the {count} {axis}" for axis, count in sizes.items())
        raise InvalidInputError(
            f"an array of {shape} does not have {expected} that its labels or names call for; "
            'if it is transposed, give its "layout"'
        )

    if len(layouts) > 1 and "channels" in axes:
        matching = [layout for layout in layouts if size(layout, "channels") == len(context.channels)]
        likely = [
            layout
            for layout in layouts
            if size(layout, "samples")
            >= min(_CLEARLY_LONGER * size(layout, "channels"), context.settings.max_sensors + 1)
            and size(layout, "channels") <= context.settings.max_sensors
        ]
        layouts = matching or likely or layouts
        if len(layouts) == 1:
            context.warn(f'took an array for {",".join(layouts[0])}; give "layout" if that is wrong')
    if len(layouts) > 1:
        choices = " or ".join(f'"{",".join(layout)}"' for layout in layouts)
        raise InvalidInputError(f'the axes of this {shape} array are ambiguous; give "layout" as {choices}')
    return array.transpose([layouts[0].index(axis) for axis in axes])
