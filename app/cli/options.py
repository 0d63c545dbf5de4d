"""Arguments and options that several commands take."""

import json
import urllib.parse
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

Url = Annotated[str, Option(envvar="SPARSEFUSE_URL", help="The running service.")]
AsJson = Annotated[bool, Option("--json", help="Print the service's answer as JSON.")]
Name = Annotated[str, Argument(help="The dictionary.")]
Paths = Annotated[list[str], Argument(help="Files, folders or globs.")]
Model = Annotated[str | None, Option(help="Such as ms-jsr or ms-gjsr+l.")]
Version = Annotated[int | None, Option(help="By default the current one.")]
SampleRate = Annotated[float | None, Option(help="In Hz, where the files do not say.")]
Params = Annotated[str | None, Option(help='JSON, such as {"noise": 0.1}.')]
Features = Annotated[
    str | None, Option(help='A kind such as spectrum, or JSON such as {"kind": "spectrum", "bands": 32}.')
]
Scaling = Annotated[str | None, Option(help="none, unit, centered or standard.")]
Sensors = Annotated[str | None, Option(help='JSON that groups channels, such as {"wrist": ["ax", "ay"]}.')]


def from_json(option: str, text: str | None) -> Any:
    try:
        return None if text is None else json.loads(text)
    except ValueError as error:
        raise BadParameter(f"not valid JSON ({error})", param_hint=option) from error


def features_from(text: str | None) -> Any:
    return {"kind": text} if text and not text.lstrip().startswith("{") else from_json("--features", text)


def dictionary_path(name: str) -> str:
    return f"/dictionaries/{urllib.parse.quote(name, safe='').replace('.', '%2E')}"
