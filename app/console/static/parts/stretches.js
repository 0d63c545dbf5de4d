// The stretches of a long recording as a table, which follows the one that is selected.

import { href } from "../core/route.js";
import { html, useEffect, useState } from "../core/ui.js";
import { Button, Card, Pager, Table } from "./basics.js";
import { timeText } from "./timeline.js";

const PAGE_SIZE = 12;

// `cellsOf` gives a stretch's further cells, under the headings in `head`.
export function StretchTable({ stretches, unit, head, cellsOf, selected, onSelect }) {
  const [wanted, setPage] = useState(0);
  const place = stretches.findIndex(({ id }) => id === selected);
  useEffect(() => {
    if (place >= 0) setPage(Math.floor(place / PAGE_SIZE));
  }, [place]);
  if (!stretches.length) return null;
  const page = Math.min(wanted, Math.ceil(stretches.length / PAGE_SIZE) - 1);
  const rows = stretches.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map((stretch) => {
    const times = `${timeText(stretch.start, unit)} to ${timeText(stretch.end, unit)}`;
    const link = html`<${Button} kind="link" onClick=${() => onSelect(stretch.id)}>${times}<//>`;
    return { "aria-current": stretch.id === selected ? "true" : null, cells: [link, ...cellsOf(stretch)] };
  });
  return html`
    <${Table} label="Stretches" head=${[unit === "seconds" ? "Time" : "Samples", ...head]} rows=${rows} />
    <${Pager} page=${page} size=${PAGE_SIZE} total=${stretches.length} onPage=${setPage} />`;
}

export const NeedsSignals = ({ summary }) => html`
  <${Card} title="This needs a dictionary of signals">
    <p>This one was made from ready features. It can <a href=${href(summary.name, "classify")}>classify</a> more of those. For recordings, <a href=${href("+", "upload")}>make a new dictionary</a>.</p>
  <//>`;
