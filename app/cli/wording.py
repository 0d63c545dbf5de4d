"""Rewording the service's messages, which speak of fields and routes, in terms of flags, variables and commands."""

import re

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_PHRASES = {
    "start it with `sparsefuse serve`": "start it with `sparsefuse serve`, or pass --url",
    "is it a sparsefuse service?": "is it a sparsefuse service? Check --url and SPARSEFUSE_URL",
    "use the full key": "set SPARSEFUSE_API_KEY to the full key",
    "GET /dictionaries lists": "`sparsefuse list` shows",
    "GET /keys lists": "`sparsefuse keys list` shows",
    'set "activate" to false': "pass --stage",
    "if_match must": "--if-match must",
    "idempotency_key must": "--idempotency-key must",
    "If-Match": "--if-match",
    "Idempotency-Key": "--idempotency-key",
    "switch its review on": "start keeping them with `sparsefuse review --keep`",
    "the request holds": "the files hold",
    "send it to /classify/batch": "give one recording at a time",
    "the request changes": "--model or --params changes",
    "and add or correct events instead": "and use `upload --add` or `correct` instead",
    "in this request": "sent at once",
    "the body is": "what is sent is",
    "the body stopped": "the upload stopped",
    "the form has over": "the upload has over",
    "send JSON as the request's body": "give a JSON file on its own, with a name that ends in .json",
    'send them as JSON, or as form parts named "file"': 'a JSON file needs "events"',
    "raise max_iter or tol": "raise max_iter or tol in --params",
    "turn screening off": "pass --no-screen",
    "raise budget_seconds": "raise --budget",
    "this false_alarm_rate": "this --false-alarm-rate",
    "needs a sample_rate": "needs a --sample-rate",
    "sample_rate names": "--sample-rate names",
    'a shorter "segment_length"': 'a shorter "segment_length" in --features',
    'needs a "label"': "needs a label",
    '"pretrained" among its features': "--pretrained",
    'leave "pretrained" out': "leave --pretrained out",
    'the orientation "any"': "--orientation any",
    'group them in "sensors"': "group them with --sensors",
}
# A field whose flag is not simply its name with hyphens.
_FLAGS = {
    "budget_seconds": "--budget",
    "failed_shares": "--failed-share",
    "sensor_sets": "--sensor-set",
    "spans": "--span",
    "features.fused.orientation": "--orientation",
    "defaults.model": "--model",
    "defaults.params": "--params",
}
_SAME_NAMED = (
    *("sample_rate", "layout", "channels", "files", "encoding", "decimal"),
    *("features", "scaling", "sensors", "model", "params", "version", "label", "explain", "keep"),
    *("label_column", "ignore_labels", "background_label", "normal_label", "split", "mode"),
    *("marked_until", "sensitivity", "detector"),
    *("units", "column_roles", "row_order", "event_index", "keep_going"),
    *("relabel", "remove", "rename", "add", "dismiss"),
    *("note", "against", "role", "expires", "state", "limit"),
    *("overlap", "folds", "seed", "snr_db", "false_alarm_rate"),
)
_FLAGS |= {field: f"--{field.replace('_', '-')}" for field in _SAME_NAMED}
_FIELD = "|".join(map(re.escape, _FLAGS))
_PHRASE = "|".join(map(re.escape, _PHRASES))

# The last alternative steps over users' own text, which the service always quotes.
_TO_REWORD = re.compile(
    rf"""(?P<phrase>{_PHRASE})
    | (?P<advice>\b(?:give|give\ its|set|with|counts\ over|for\ files,)\ ) "(?P<advised>{_FIELD})"
    | "(?P<subject>{_FIELD})" (?=\ (?:names|lists|gives|applies|counts|must\ name)\b)
    | unknown\ field\ "(?P<parent>{_FIELD})\.(?P<key>(?:[^"\\]|\\.)*)"
    | (?:^|(?<=;\ )) (?:query\.)? (?P<faulty>{_FIELD}) (?:\.(?P<within>[^\s:]+))? (?=:\ )
    | {_QUOTED}""",
    re.VERBOSE,
)


def in_flags(message: str) -> str:
    """Reword a message of the service for the command line. Users' own quoted text is left alone."""
    return _TO_REWORD.sub(_reworded, message)


def _reworded(match: re.Match[str]) -> str:
    if match["phrase"]:
        return _PHRASES[match["phrase"]]
    if match["advised"]:
        return match["advice"] + _FLAGS[match["advised"]]
    if match["subject"]:
        return _FLAGS[match["subject"]]
    if match["parent"]:
        return f'{_FLAGS[match["parent"]]} has no "{match["key"]}"'
    if match["faulty"]:
        return _FLAGS[match["faulty"]] + (f" ({match['within']})" if match["within"] else "")
    return match[0]
