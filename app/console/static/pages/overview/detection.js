// How well scans should do, where the dictionary was made from marked recordings.

import { count, percent } from "../../core/format.js";
import { html, useState } from "../../core/ui.js";
import { Card, Pager, Table, Tag } from "../../parts/basics.js";
import { timeText } from "../../parts/timeline.js";

const PAGE_SIZE = 5;
const METHODS = {
  detector: "a detector that was learned from your marks",
  "detector+sparse": "a detector that was learned from your marks, and the sparse model names what it finds",
  bursts: "the search for bursts, which did better than a learned detector",
  states: "sliding windows, which did as well as a learned detector or better",
};

function MissedMarks({ summary, missed }) {
  const [page, setPage] = useState(0);
  const unit = summary.sample_rate ? "seconds" : "samples";
  const rows = missed.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map(({ recording, start, label }) => ({
    cells: [recording, timeText(start, unit), html`<${Tag} classes=${summary.classes} label=${label} />`],
  }));
  return html`
    <h3>Unmarked, but like your events</h3>
    <${Table} label="Likely missed marks" head=${["Recording", "Time", "Class"]} rows=${rows} />
    <${Pager} page=${page} size=${PAGE_SIZE} total=${missed.length} onPage=${setPage} />
  `;
}

export function Detection({ summary }) {
  const { method, f1, precision, recall, marks, note, missed_marks: missed } = summary.expected_detection;
  return html`
    <${Card} title="Expected of scans">
      <div class="verdict">${percent(f1)} event F1</div>
      <p>
        Of ${count(marks, "mark")}, ${percent(recall)} were found, and ${percent(precision)} of what was found was
        right. Scans use ${METHODS[method]}.
      </p>
      <p class="quiet">This was ${note}.</p>
      ${missed.length > 0 && html`<${MissedMarks} summary=${summary} missed=${missed} />`}
    <//>
  `;
}
