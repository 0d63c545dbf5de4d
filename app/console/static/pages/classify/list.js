// The answers for many recordings: sorted by any column, and saved as a spreadsheet.

import { save, spreadsheetOf } from "../../core/files.js";
import { compare, count, figureFor, listed } from "../../core/format.js";
import { html, useState } from "../../core/ui.js";
import { plain } from "../../core/wording.js";
import { Button, Card, Pager, SortingHeading, Table, Verdict } from "../../parts/basics.js";

const PAGE_SIZE = 10;
const FAILED = "Failed channels";

export const nameOf = ({ id, index }) => id ?? `event ${index}`;

// What the list keeps of an answer.
export function inBrief(result, index) {
  const { id, label, status, error, deviation, probabilities, sensors_used: used, sensors_dropped: dropped } = result;
  const absent = (result.sensors_absent ?? []).map((channel) => [channel, "absent"]);
  return {
    index,
    id,
    label,
    status,
    error,
    deviation,
    failures: [...Object.entries(dropped), ...absent].map(([channel, fault]) => `${channel} (${fault})`),
    probability: status === "ok" && probabilities ? probabilities[label] : null,
    sensors: used.length + Object.keys(dropped).length,
  };
}

const classOf = ({ status, label }) => (status === "ok" ? label : status);

// By the titles of the columns. At first, each puts ahead what needs a look.
const ORDERS = {
  Recording: (one, other) => compare(nameOf(one), nameOf(other)),
  Class: (one, other) => compare(classOf(one), classOf(other)),
  Probability: (one, other) => one.probability - other.probability || other.deviation - one.deviation,
  Deviation: (one, other) => other.deviation - one.deviation,
  [FAILED]: (one, other) => other.failures.length - one.failures.length,
};
const HIGHEST_FIRST = ["Deviation", FAILED];

function saveList(name, version, rows) {
  const head = ["recording", "label", "status", "probability", "deviation", "failed_channels", "error", "version"];
  const cellsOf = (row) => {
    const label = row.status === "ok" ? row.label : null;
    return [
      nameOf(row),
      label,
      row.status,
      row.probability,
      row.deviation,
      row.failures.join("; "),
      row.error,
      version,
    ];
  };
  save(spreadsheetOf([head, ...rows.map(cellsOf)]), `${name}-answers.csv`);
}

export function AnswerList({ summary, version, rows, chosen }) {
  const [page, setPage] = useState(Math.floor(chosen.value / PAGE_SIZE));
  const [{ column, isReversed }, setOrder] = useState({});
  const complete = rows.map((row) => ({ failures: [], ...row }));
  const ordered = column ? complete.sort((one, other) => (isReversed ? -1 : 1) * ORDERS[column](one, other)) : complete;
  const [figure, figureOf] = figureFor(summary);
  const [unknown, unread] = ["unknown", "error"].map((status) => rows.filter((row) => row.status === status).length);
  const failing = complete.filter(({ failures }) => failures.length).length;
  const remarks = [
    unknown && `${unknown} unknown`,
    failing && `${failing} with failed channels`,
    unread && `${unread} could not be read`,
  ];
  const head = ["Recording", "Class", figure, ...(failing ? [FAILED] : [])];

  function headingOf(title) {
    const direction = HIGHEST_FIRST.includes(title) === isReversed ? "ascending" : "descending";
    const onSort = () => {
      setOrder({ column: title, isReversed: title === column && !isReversed });
      setPage(0);
    };
    return html`<${SortingHeading} direction=${title === column ? direction : null} onSort=${onSort}>${title}<//>`;
  }
  function rowOf(row) {
    const cells = row.error
      ? [nameOf(row), html`<span class="bad">${plain(row.error)}</span>`, "–", "–"]
      : [
          html`<${Button} kind="link" onClick=${() => (chosen.value = row.index)}>${nameOf(row)}<//>`,
          html`<${Verdict} classes=${summary.classes} of=${row} />`,
          figureOf(row),
          row.failures.length ? html`<span class="bad">${listed(row.failures)}</span>` : "–",
        ];
    return { "aria-current": row.index === chosen.value ? "true" : null, cells: cells.slice(0, head.length) };
  }
  return html`
    <${Card}
      title=${[count(rows.length, "answer"), ...remarks.filter(Boolean)].join(", ")}
      hint="Click one to see why, below. Click a heading to sort them all."
      tools=${html`<${Button} onClick=${() => saveList(summary.name, version, ordered)}>Save as CSV<//>`}
    >
      <${Table}
        label="Answers"
        head=${head}
        headingOf=${headingOf}
        rows=${ordered.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map(rowOf)}
      />
      <${Pager} page=${page} size=${PAGE_SIZE} total=${rows.length} onPage=${setPage} />
    <//>
  `;
}
