"""Accuracy plots as inline SVG, so that a report needs no script."""

from html import escape

_WIDTH, _LEFT, _RIGHT = 640, 170, 60
_COLOURS = ("var(--accent)", "var(--second)", "#6a7fdb", "#d1608d", "#7aa63c", "#a06cc9", "#8a9492")


def bars(title: str, shares: dict[str, float]) -> str:
    """Draw a horizontal bar chart of values from 0 to 1."""
    marks = []
    for row, (name, share) in enumerate(shares.items()):
        length, y = share * (_WIDTH - _LEFT - _RIGHT), 22 * row
        marks.append(
            f'<text x="{_LEFT - 8}" y="{y + 15}" text-anchor="end">{escape(name[:24])}</text>'
            f'<rect x="{_LEFT}" y="{y + 3}" width="{length:.1f}" height="16" rx="3" fill="{_COLOURS[0]}"/>'
            f'<text x="{_LEFT + length + 6:.1f}" y="{y + 15}">{share:.0%}</text>'
        )
    return _figure(title, 22 * len(shares), marks)


def lines(title: str, unit: str, series: dict[str, dict[float, float]]) -> str:
    """Draw a line chart of up to seven series, each mapping x (in `unit`) to a value from 0 to 1."""
    xs = sorted({x for points in series.values() for x in points})

    def at(x: float, share: float) -> tuple[float, float]:
        return round(60 + (x - xs[0]) / (xs[-1] - xs[0] or 1) * 440, 1), round(210 - 200 * share, 1)

    marks = [f'<text x="{at(x, 0)[0]}" y="230" text-anchor="middle">{x:g}{unit}</text>' for x in xs]
    for share in (0, 0.25, 0.5, 0.75, 1):
        y = at(xs[0], share)[1]
        marks.append(
            f'<path d="M50 {y}H510" stroke="var(--line)"/><text x="44" y="{y + 4}" text-anchor="end">{share:.0%}</text>'
        )
    for index, (name, points) in enumerate(series.items()):
        places, colour = [at(*point) for point in sorted(points.items())], _COLOURS[index]
        points_text = " ".join(f"{x},{y}" for x, y in places)
        marks.append(f'<polyline points="{points_text}" fill="none" stroke="{colour}" stroke-width="2"/>')
        marks += [f'<circle cx="{x}" cy="{y}" r="3.5" fill="{colour}"/>' for x, y in places]
        marks.append(f'<text x="524" y="{24 + 18 * index}" style="fill:{colour}">{escape(name)}</text>')
    return _figure(title, 240, marks)


def _figure(title: str, height: int, marks: list[str]) -> str:
    svg = f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(title)}">{"".join(marks)}</svg>'
    return f"<figure>{svg}<figcaption>{escape(title)}</figcaption></figure>"
