// The stretches of a long recording as a table, which follows the one that is selected.

import { listed, sorted } from "../core/format.js";
import { href } from "../core/route.js";
import { html, useEffect, useState } from "../core/ui.js";
import { Button, Card, Notes, Pager, Table } from "./basics.js";
import { timeText } from "./timeline.js";

const PAGE_SIZE = 12;
const MOST_CHANNELS = 8;
const LEFT_OUT = /^channel (".*") was left out/;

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
    <${Pager} page=${page} size=${PAGE_SIZE} total=${stretches.length} onPage=${setPage} />
  `;
}

// A scan passes on what it said of single windows, which would read as if it were about the whole recording.
export function ScanNotes({ warnings }) {
  const channels = sorted(warnings.flatMap((warning) => warning.match(LEFT_OUT)?.[1] ?? []));
  const others = warnings.filter((warning) => !LEFT_OUT.test(warning));
  const ofChannels = `in some windows, these channels looked faulty and were left out: ${listed(channels, MOST_CHANNELS)}`;
  return html`<${Notes} warnings=${channels.length ? [...others, ofChannels] : others} />`;
}

export const NeedsSignals = ({ summary }) => html`
  <${Card} title="This needs a dictionary of signals">
    <p>
      This one was made from precomputed features. It can <a href=${href(summary.name, "classify")}>classify</a> more of
      those. For recordings, <a href=${href("+", "upload")}>make a new dictionary</a>.
    </p>
  <//>
`;
