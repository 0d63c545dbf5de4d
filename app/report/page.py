"""An evaluation as one HTML page that needs nothing else."""

from html import escape
from typing import Any

from app.report import plots
from sparsefuse.client import evaluation_tables as tables
from sparsefuse.client.display import Table, counted, percent

_STYLE = """
:root { color-scheme: light dark; --accent: #1f8a80; --second: #c9772b; --line: #8884 }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.1rem; margin-top: 2.2rem } div { overflow-x: auto } figure { margin: 1rem 0; max-width: 40rem }
figcaption, .note { opacity: .7 } svg text { font-size: 12px; fill: currentColor }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid var(--line) }
td:first-child, th:first-child { text-align: left }
"""


def html_report(name: str, result: dict[str, Any]) -> str:
    """Render an evaluation's result as a self-contained HTML page with tables and plots."""
    outcome = f"The accuracy is {percent(result['accuracy'])} on {counted(result['events'], 'event')}."
    parts = [f"<h1>{escape(name)}</h1><p>{outcome}</p>"]
    parts += [
        f'<p class="note">{escape(note)}</p>' for note in (f"Model {tables.headline(result)}", *result["warnings"])
    ]
    parts += [f"<h2>{escape(table.title)}</h2>{_plot(table.key, result)}{_table(table)}" for table in tables.of(result)]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
        f"<title>{escape(name)}: evaluation</title><style>{_STYLE}</style>{''.join(parts)}</html>"
    )


def _table(table: Table) -> str:
    def cell(value: Any, row: list[Any]) -> str:
        shade = ""
        if table.key == "confusion" and isinstance(value, int) and value:
            strength = 10 + 60 * value / sum(row[1:])
            shade = f' style="background:color-mix(in srgb, var(--accent) {strength:.0f}%, transparent)"'
        return f"<td{shade}>{escape('-' if value is None else str(value))}</td>"

    head = "".join(f"<th>{escape(column)}</th>" for column in table.columns)
    body = "".join(f"<tr>{''.join(cell(value, row) for value in row)}</tr>" for row in table.rows)
    return f"<div><table><tr>{head}</tr>{body}</table></div>"


def _plot(key: str, result: dict[str, Any]) -> str:
    if key == "classes":
        return plots.bars("Recall of each class", {n: c["recall"] for n, c in result[key].items() if c["events"]})
    if key == "curve":
        points, titles = result["timeline"]["curve"], {"precision": "precision", "recall": "recall", "event_f1": "F1"}
        series = {
            title: {point["sensitivity"]: point[name] for point in points if point[name] is not None}
            for name, title in titles.items()
        }
        return plots.lines("Scans against the sensitivity", "", series) if any(series.values()) else ""
    if key == "comparison":
        *some, everything = result[key]["rows"]
        rows = {", ".join(row["sensors"]): row for row in some} | {"all sensors": everything}
        return plots.bars(
            f"Accuracy of {result['model']}", {n: row["accuracy"][result["model"]] or 0 for n, row in rows.items()}
        )
    if key == "failed_channels":
        series = {
            title: {0.0: result["accuracy"]} | {100 * row["share"]: row[kind] for row in result[key]}
            for kind, title in (("zero", "set to zero"), ("noise", "loud noise"))
        }
        return plots.lines("Accuracy against the share of channels that failed", "%", series)
    if key == "interference":
        return plots.lines("Accuracy against the signal-to-noise ratio", " dB", tables.noise_curves(result))
    if key == "models_under_noise":
        return plots.lines("Each model against the signal-to-noise ratio", " dB", tables.model_curves(result))
    return ""
