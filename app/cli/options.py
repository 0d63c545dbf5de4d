"""Arguments and options that several commands take."""

import functools
import inspect
import json
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from sparsefuse.client import options as client_options
from sparsefuse.client import routes

DEFAULT_URL = routes.DEFAULT_URL
_SPAN = re.compile(r"(\d*\.?\d+)-(\d*\.?\d+)=(.+)")
_PAIR = re.compile(r"(.+?)(?<!\\)=(.+)", re.DOTALL)

Url = Annotated[str, Option(envvar="SPARSEFUSE_URL", help="The address of the running service.")]
AsJob = Annotated[bool, Option("--job", help="Run it as a job, which has no time limit.")]
AsJson = Annotated[bool, Option("--json", help="Print the service's answer as JSON.")]
Name = Annotated[str, Argument(help="The name of the dictionary.")]
Dictionary = Annotated[str, Argument(help="The name of a dictionary in the service, or a .sparsefuse file.")]
Paths = Annotated[list[str], Argument(help="Files, folders or globs.")]
Model = Annotated[str | None, Option(help="The model, such as ms-jsr or ms-gjsr+l.")]
Version = Annotated[
    str | None, Option(help="The dictionary's version, by number or alias; by default the current one.")
]
MeantFor = Annotated[
    str | None, Option(help="The version to change. Without --stage, nothing changes if that is not the current one.")
]
Params = Annotated[str | None, Option(help='The model parameters as JSON, such as {"noise": 0.1}.')]
Features = Annotated[
    str | None,
    Option(help='A feature type such as spectrum, a preset, or JSON such as {"kind": "spectrum", "bands": 32}.'),
]
Pretrained = Annotated[
    bool, Option("--pretrained", help="Also try the views of a pretrained encoder of sound. It is downloaded once.")
]
Orientation = Annotated[
    str | None,
    Option(help="Of sensors with three axes: fixed (as in training) or any. By default each event is tested for it."),
]
Scaling = Annotated[str | None, Option(help="How features are scaled: none, unit, centered or standard.")]
Sensors = Annotated[str | None, Option(help='JSON that groups channels into sensors, such as {"wrist": ["ax", "ay"]}.')]
Channels = Annotated[str | None, Option(help="The channels to use: a,b or, to rename them, old=new,old=new.")]
Encoding = Annotated[str | None, Option(help="The encoding of text that is not Unicode, such as cp1251.")]
Units = Annotated[str | None, Option(help="The unit of all channels, such as m/s^2, or of each: x=g,y=g.")]
ColumnRoles = Annotated[str | None, Option(help="Override the detected roles of columns: 1=channel,temp=ignored.")]
Decimal = Annotated[str | None, Option(help="The decimal mark, where a table is ambiguous.")]
BackgroundLabel = Annotated[str | None, Option(help="The label of the background, where there is no event.")]
Mode = Annotated[
    str | None, Option(help="The event type: bursts or states. By default inferred. A scan with it uses no detector.")
]
Overlap = Annotated[float | None, Option(help="The overlap of consecutive windows, as a fraction; 0.5 by default.")]
Sensitivity = Annotated[float | None, Option(help="For a detector, from 0 to 1: higher finds more. 0.5 by default.")]
Screen = Annotated[bool, Option(help="Look for failed channels, and leave them out.")]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
EventFormat = Literal["events_csv", "audacity"]


def from_json(option: str, text: str | None) -> Any:
    """Parse an option's value as JSON, or raise a usage error that names the option."""
    try:
        return None if text is None else json.loads(text)
    except ValueError as error:
        raise BadParameter(f"not valid JSON ({error})", param_hint=option) from error


def name_or_json(option: str, text: str | None) -> Any:
    """Parse a value that looks like a JSON object or list, and return any other text unchanged."""
    return from_json(option, text) if text and text.lstrip().startswith(("{", "[")) else text


def method(model: str | None, params: str | None) -> client_options.Method:
    """Turn --model and --params into the client's keyword arguments."""
    return {"model": model, "params": from_json("--params", params)}


def recipe(
    features: str | None, scaling: str | None, sensors: str | None, pretrained: bool, orientation: str | None
) -> client_options.Recipe:
    """Turn the options of the front end into the client's keyword arguments."""
    of_views = {name: value for name, value in {"pretrained": pretrained, "orientation": orientation}.items() if value}
    return {
        "features": _with_view_options(name_or_json("--features", features), of_views),
        "scaling": scaling,
        "sensors": from_json("--sensors", sensors),
    }


def _with_view_options(features: Any, of_views: dict[str, Any]) -> Any:
    if not of_views:
        return features
    spelled_out = features if isinstance(features, dict) else {"kind": features or "fused"}
    if spelled_out.get("kind") != "fused":
        raise BadParameter("it goes with the default --features, fused", param_hint=f"--{next(iter(of_views))}")
    return spelled_out | of_views


Reading = client_options.Reading


def _reading(
    sample_rate: Annotated[str | None, Option(help="In Hz, for files that state none; or JSON, per channel.")] = None,
    layout: Annotated[str | None, Option(help="The axes of an array, such as events,samples,channels.")] = None,
    channels: Channels = None,
    files: Annotated[str | None, Option(help="Whether a folder's files are events or sensors.")] = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    label_column: Annotated[str | None, Option(help="The column that labels each row: its name or number.")] = None,
    ignore_labels: Annotated[str | None, Option(help='Labels that mean "not labelled": a,b or JSON.')] = None,
    background_label: BackgroundLabel = None,
    marked_until: Annotated[
        str | None, Option(help="How far the recordings were searched: seconds, last_mark, end, or a.wav=60,b.wav=end.")
    ] = None,
    split: Annotated[str | None, Option(help="Split each file into events: bursts, blank_lines or none.")] = None,
    units: Units = None,
    column_roles: ColumnRoles = None,
    row_order: Annotated[str | None, Option(help="time sorts rows by timestamp; file keeps their order.")] = None,
    span: Annotated[
        list[str] | None,
        Option(
            metavar="START-END=LABEL",
            help="A labelled interval, in seconds (in samples if there is no rate). May be repeated.",
        ),
    ] = None,
    event_index: Annotated[int | None, Option(help="Use only the event with this index, counted from 0.")] = None,
    keep_going: Annotated[bool, Option("--keep-going", help="Go on with the other files when one is bad.")] = False,
) -> Reading:
    return {
        "sample_rate": _rate(sample_rate),
        "layout": layout,
        "channels": chosen_channels(channels),
        "files": files,
        "encoding": encoding,
        "decimal": decimal,
        "label_column": label_column,
        "ignore_labels": _listed(name_or_json("--ignore-labels", ignore_labels)),
        "background_label": background_label,
        "marked_until": _times(pairs_or_text("--marked-until", marked_until)),
        "split": split,
        "units": pairs_or_text("--units", units),
        "column_roles": pairs_or_text("--column-roles", column_roles),
        "row_order": row_order,
        "spans": list(map(_span, span)) if span else None,
        "event_index": event_index,
        "keep_going": keep_going or None,
    }


def _times(given: Any) -> Any:
    """Turn text that is a number into one, also among the values of a mapping."""
    if isinstance(given, dict):
        return {name: _times(value) for name, value in given.items()}
    return float(given) if isinstance(given, str) and re.fullmatch(r"\d*\.?\d+", given) else given


def _span(text: str) -> tuple[float, float, str]:
    if not (parts := _SPAN.fullmatch(text)):
        raise BadParameter("give the start, the end and the label, as in 1.5-2.25=knock", param_hint="--span")
    return float(parts[1]), float(parts[2]), parts[3]


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    """Parse the values of a repeated KEY=VALUE option. Spaces are kept, and a key may hold "=" as "\\="."""
    found: dict[str, str] = {}
    for text in texts or ():
        if not (parts := _PAIR.fullmatch(text)):
            raise BadParameter(f"{text!r} needs something on each side of an =", param_hint=flag)
        key = parts[1].replace("\\=", "=")
        if found.setdefault(key, parts[2]) != parts[2]:
            raise BadParameter(f"{key!r} is given twice", param_hint=flag)
    return found


def _listed(given: Any) -> Any:
    return [item.strip() for item in given.split(",")] if isinstance(given, str) else given


def _rate(text: str | None) -> Any:
    if not text or "{" in text:
        return name_or_json("--sample-rate", text)
    try:
        return float(text)
    except ValueError:
        raise BadParameter("give a number of samples per second, such as 2000", param_hint="--sample-rate") from None


def pairs_or_text(flag: str, text: str | None) -> Any:
    """Parse JSON, or its short form a=b,c=d. Any other text is returned unchanged."""
    given = name_or_json(flag, text)
    if not isinstance(given, str) or "=" not in given:
        return given
    return {name.strip(): value.strip() for name, _, value in (pair.partition("=") for pair in given.split(","))}


def chosen_channels(text: str | None) -> Any:
    """Parse --channels into a list of names, or a mapping from old names to new ones."""
    chosen = name_or_json("--channels", text)
    if not isinstance(chosen, str):
        return chosen
    if "=" not in chosen:
        return chosen.split(",")
    pairs = [part.partition("=") for part in chosen.split(",")]
    return {old: new or old for old, _, new in pairs}


Learning = client_options.Upload


def _learning(
    mode: Mode = None,
    normal_label: Annotated[str | None, Option(help="The label that means healthy. A lone class is it anyway.")] = None,
    detector: Annotated[
        bool | None, Option(help="Scan with a detector learned from the marks. By default, unless that does worse.")
    ] = None,
    pretrained: Pretrained = False,
    orientation: Orientation = None,
    features: Features = None,
    scaling: Scaling = None,
    sensors: Sensors = None,
    model: Model = None,
    params: Params = None,
) -> Learning:
    roles: Learning = {"mode": mode, "normal_label": normal_label, "detector": detector}
    return {**roles, **recipe(features, scaling, sensors, pretrained, orientation), "defaults": defaults(model, params)}


def defaults(model: str | None, params: str | None) -> client_options.Method | None:
    """Turn --model and --params into a dictionary's defaults, if either is given."""
    return {"model": model, "params": from_json("--params", params) or {}} if model or params else None


Guard = client_options.Guard
NewVersion = client_options.NewVersion
_IfMatch = Annotated[
    str | None, Option(metavar="VERSION_ID", help="Change nothing unless the current version has this id.")
]
_IdempotencyKey = Annotated[
    str | None, Option(help="Any text of your own. A command that is run again with it takes effect once.")
]


def _guard(if_match: _IfMatch = None, idempotency_key: _IdempotencyKey = None) -> Guard:
    return {"if_match": if_match, "idempotency_key": idempotency_key}


def _new_version(
    stage: Annotated[
        bool, Option("--stage", help="Store the new version, but leave the current one as it is.")
    ] = False,
    note: Annotated[str | None, Option(help="Why the version is made. It is kept with it.")] = None,
    if_match: _IfMatch = None,
    idempotency_key: _IdempotencyKey = None,
) -> NewVersion:
    return {"activate": False if stage else None, "note": note, **_guard(if_match, idempotency_key)}


_Command = Callable[..., None]


def sharing(argument: str, collect: Callable[..., object]) -> Callable[[_Command], _Command]:
    """Make a decorator that gives a command the options of `collect`, which it receives together as `argument`."""
    shared = inspect.signature(collect).parameters

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            collected = collect(**{name: given.pop(name) for name in shared})
            command(**{argument: collected}, **given)

        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != argument]
        run.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
        run.__annotations__ = {**command.__annotations__, **collect.__annotations__}
        return run

    return decorate


reads_files = sharing("reading", _reading)
guarded = sharing("guard", _guard)
makes_a_version = sharing("new_version", _new_version)
learns = sharing("learning", _learning)
