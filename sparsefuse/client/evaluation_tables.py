"""An evaluation's result as a headline and tables, for the terminal, a notebook and the HTML report alike."""

from typing import Any

from sparsefuse.client.display import MOST_PRINTED_ROWS, Table, counted, percent

_SCAN_COLUMNS = ("hits", "false alarms", "an hour", "precision", "recall", "event F1")

Curves = dict[str, dict[float, float]]
"""By name, the accuracy at each SNR."""


def headline(result: dict[str, Any]) -> str:
    """Summarise an evaluation in one line: the model, its accuracy, and how that was measured."""
    low, high = map(percent, result["interval"])
    text = f"{result['model']}: {percent(result['accuracy'])} of {counted(result['events'], 'event')}"
    text += f" (95% interval {low} to {high}; {result['method']})."
    text += f" Flagged as unknown: {result['unknown']}"
    text += f", of which {right} counted as right." if (right := result.get("unknown_counted_right")) else "."
    text += _about_groups(result)
    untested = [label for label, figures in result["classes"].items() if not figures["events"]]
    if untested and result["method"] != "test set":
        text += f" Never tested, since they could not be held out: {', '.join(untested)}."
    if result["model"] == "kernel-ridge" and (best := result["best_sparse"]):
        compared = counted(result["comparison"]["events"], "event")
        text += f" The best sparse model, {best['model']}: {percent(best['accuracy'])} of {compared}."
    if timeline := result.get("timeline"):
        text += f" Long recordings: {_detection(timeline, 'event_f1')}, {_false_alarms(timeline)},"
        text += f" {percent(timeline['accuracy_by_time'])} of the time classified correctly."
    elif expected := result.get("expected_detection"):
        text += f" Those are cut-out events. Scans: {_detection(expected, 'f1')}; {expected['note']}."
    return text


def _about_groups(result: dict[str, Any]) -> str:
    if not (groups := result.get("groups")):
        return ""
    accuracies = [own["accuracy"] for own in groups.values()]
    figures = dict.fromkeys(map(percent, (min(accuracies), max(accuracies))))
    spread = f"{counted(len(groups), 'group')}, at {' to '.join(figures)}"
    if result["groups_held_out"]:
        return f" Whole groups were held out: {spread}."
    return f" Not all events are of a group that was held out whole, so new ones may do worse: {spread}."


def _detection(figures: dict[str, Any], f1_key: str) -> str:
    """Word the figures of scans. An earlier release's result has no precision or recall."""
    others = "".join(f", {key} {percent(figures[key])}" for key in ("precision", "recall") if key in figures)
    return f"event F1 {percent(figures[f1_key])}{others}"


def _scan_cells(figures: dict[str, Any]) -> list[Any]:
    hourly = figures.get("false_alarms_per_hour")
    shares = [percent(figures.get(key)) for key in ("precision", "recall", "event_f1")]
    return [figures["hits"], figures["false_alarms"], "-" if hourly is None else f"{hourly:.1f}", *shares]


def _false_alarms(timeline: dict[str, Any]) -> str:
    hourly = timeline["false_alarms_per_hour"]
    return counted(timeline["false_alarms"], "false alarm") + ("" if hourly is None else f" ({hourly:.1f} an hour)")


def noise_curves(result: dict[str, Any]) -> Curves:
    """Give the accuracy at each SNR, and what it would be without denoising where the dictionary has that."""
    titles = {"accuracy": "accuracy", "without_denoising": "without denoising"}
    return _measured(
        {title: {row["snr_db"]: row.get(key) for row in result["interference"]} for key, title in titles.items()}
    )


def model_curves(result: dict[str, Any]) -> Curves:
    """Give each model's accuracy at each SNR. An earlier release's result has none."""
    rows = [row for row in result["interference"] if "models" in row]
    models = rows[0]["models"] if rows else ()
    return _measured({model: {row["snr_db"]: row["models"][model] for row in rows} for model in models})


def _measured(curves: dict[str, dict[float, float | None]]) -> Curves:
    known = {name: {snr: share for snr, share in own.items() if share is not None} for name, own in curves.items()}
    return {name: points for name, points in known.items() if points}


def _by_snr(curves: Curves) -> list[list[Any]]:
    levels = dict.fromkeys(snr for points in curves.values() for snr in points)
    return [[snr, *(percent(points.get(snr)) for points in curves.values())] for snr in levels]


def _novelty(event: dict[str, Any]) -> float | str:
    """Format an unknown event's novelty. One that is drowned in noise may have none."""
    return "-" if event["novelty"] is None else round(float(event["novelty"]), 4)


def _group_cells(name: str, figures: dict[str, Any]) -> list[Any]:
    interval, held_out = " to ".join(map(percent, figures["interval"])), "yes" if figures["held_out"] else "no"
    return [name, figures["events"], percent(figures["accuracy"]), interval, figures["unknown"], held_out]


def _events_under_noise(result: dict[str, Any]) -> int:
    return max((int(row.get("compared_events", 0)) for row in result["interference"]), default=0)


def of(result: dict[str, Any]) -> list[Table]:
    """Build the tables of an evaluation's result, leaving out those that are empty."""
    labels, counts = result["confusion"]["labels"], result["confusion"]["counts"]
    compared = result["comparison"] or {"events": 0, "rows": []}
    models = list(compared["rows"][0]["accuracy"]) if compared["rows"] else []
    scans, groups = result.get("timeline") or {}, result.get("groups") or {}
    tables = [
        Table(
            "timeline",
            "Scans of the long recordings",
            ["class", "events", *_SCAN_COLUMNS, "F1 by time"],
            [
                [name, c["events"], *_scan_cells(c), percent(c["f1_by_time"])]
                for name, c in scans.get("classes", {}).items()
            ],
        ),
        Table(
            "curve",
            "Scans by sensitivity",
            ["sensitivity", *_SCAN_COLUMNS],
            [[point["sensitivity"], *_scan_cells(point)] for point in scans.get("curve", ())],
        ),
        Table(
            "classes",
            "Classes, on cut-out events and not in scans" if scans or result.get("expected_detection") else "Classes",
            ["class", "events", "recall", "precision", "unknown"],
            [
                [name, c["events"], percent(c["recall"]), percent(c["precision"]), c["unknown"]]
                for name, c in result["classes"].items()
            ],
        ),
        Table(
            "groups",
            "Groups, the worst first",
            ["group", "events", "accuracy", "95% interval", "unknown", "held out whole"],
            [_group_cells(name, groups[name]) for name in sorted(groups, key=lambda name: groups[name]["accuracy"])],
            most_on_a_terminal=MOST_PRINTED_ROWS,
        ),
        Table(
            "confusion",
            "Confusion matrix: rows are true classes, columns are predicted",
            ["", *labels, "no label"],
            [[label, *row] for label, row in zip(labels, counts, strict=True)],
        ),
        Table(
            "comparison",
            f"Accuracy by model and sensor, on {counted(compared['events'], 'event')}",
            ["sensors", *models],
            [
                [
                    "all" if row is compared["rows"][-1] else ", ".join(row["sensors"]),
                    *map(percent, row["accuracy"].values()),
                ]
                for row in compared["rows"]
            ],
        ),
        Table(
            "failed_channels",
            "With failed channels (simulated)",
            ["share failed", "set to zero", "loud noise"],
            [[percent(row[key]) for key in ("share", "zero", "noise")] for row in result["failed_channels"]],
        ),
        Table(
            "interference",
            "With background noise added",
            ["SNR, dB", *noise_curves(result)],
            _by_snr(noise_curves(result)),
        ),
        Table(
            "models_under_noise",
            f"Accuracy by model and noise level, on {counted(_events_under_noise(result), 'event')}",
            ["SNR, dB", *model_curves(result)],
            _by_snr(model_curves(result)),
        ),
        Table(
            "misclassified",
            f"Misclassified events: {len(result['misclassified'])}",
            ["event", "true class", "predicted", "margin"],
            [[row["id"], row["label"], row["given"], round(row["margin"], 3)] for row in result["misclassified"]],
            most_on_a_terminal=MOST_PRINTED_ROWS,
        ),
        Table(
            "unknown_events",
            f"Events flagged as unknown: {result['unknown']}",
            ["event", "true class", "nearest class", "novelty"],
            [[row["id"], row["label"], row["given"], _novelty(row)] for row in result["unknown_events"]],
            most_on_a_terminal=MOST_PRINTED_ROWS,
        ),
    ]
    return [table for table in tables if table.rows]
