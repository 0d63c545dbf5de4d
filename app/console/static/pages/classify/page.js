// Classifying one recording or many. The last ones stay in this browser, with their answers.

import { Trouble, act } from "../../core/api.js";
import { count, figureFor } from "../../core/format.js";
import { useTask } from "../../core/hooks.js";
import { remembered } from "../../core/memory.js";
import { html, useState } from "../../core/ui.js";
import { plain } from "../../core/wording.js";
import { Button, Card, Check, Notes, Pager, Table, Verdict } from "../../parts/basics.js";
import { Picker } from "../../parts/picker.js";
import { Trend } from "../../parts/trend.js";
import { Answer } from "./answer.js";

const PAGE_SIZE = 10;

const probabilityOf = ({ status, label, probabilities }) =>
  status === "ok" && probabilities ? probabilities[label] : null;
const inBrief = (result, index) => {
  const { id, label, status, error, deviation, sensors_used: used, sensors_dropped: dropped } = result;
  return {
    index,
    id,
    label,
    status,
    error,
    deviation,
    sensors_dropped: dropped,
    probability: probabilityOf(result),
    sensors: used.length + Object.keys(dropped).length,
  };
};
const nameOf = ({ id, index }) => id ?? `event ${index}`;

// As little as must be sent to ask about one of the events again.
function sourceOf({ files, options }, rows, { id, index }) {
  const own = files.filter(({ name }) => name === id || name.endsWith(`/${id}`));
  if (own.length === 1 && rows.filter((row) => row.id === id).length === 1) return { files: own, options };
  if (rows.length === 1)
    return {
      files,
      options: {
        files: files.length > 1 && !files.some(({ name }) => name.includes("/")) ? "sensors" : undefined,
        ...options,
      },
    };
  return { files, options: { ...options, event_index: index } };
}

function Results({ summary, rows, chosen }) {
  const [page, setPage] = useState(Math.floor(chosen.value / PAGE_SIZE));
  const [isByDoubt, setIsByDoubt] = useState(false);
  const byDoubt = (one, other) => one.probability - other.probability || other.deviation - one.deviation;
  const ordered = isByDoubt ? [...rows].sort(byDoubt) : rows;
  const [figure, figureOf] = figureFor(summary);
  const [unknown, unread] = ["unknown", "error"].map((status) => rows.filter((row) => row.status === status).length);
  const remarks = [unknown && `${unknown} unknown`, unread && `${unread} could not be read`].filter(Boolean);
  const rowOf = (row) => ({
    "aria-current": row.index === chosen.value ? "true" : null,
    cells: row.error
      ? [nameOf(row), html`<span class="bad">${plain(row.error)}</span>`, "–"]
      : [
          html`<${Button} kind="link" onClick=${() => (chosen.value = row.index)}>${nameOf(row)}<//>`,
          html`<${Verdict} classes=${summary.classes} of=${row} />`,
          figureOf(row),
        ],
  });
  return html`
    <${Card}
      title=${[count(rows.length, "answer"), ...remarks].join(", ")}
      hint="Click one to see why, below."
      tools=${html`<${Check} checked=${isByDoubt} onChange=${setIsByDoubt}>Least confident first<//>`}
    >
      <${Table}
        label="Answers"
        head=${["Recording", "Class", figure]}
        rows=${ordered.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map(rowOf)}
      />
      <${Pager} page=${page} size=${PAGE_SIZE} total=${rows.length} onPage=${setPage} />
    <//>
  `;
}

export default function Classify({ summary }) {
  const { name } = summary;
  const [asked, chosen] = [remembered(name, "classified"), remembered(name, "chosen answer", 0)];
  const task = useTask();

  async function onFiles(files, options, review) {
    const fields = { dictionary: name, ...options, keep_going: true, review };
    const { results, warnings } = await act("classify_batch", "POST", "classify/batch", fields, files);
    if (results.every((result) => result.error)) throw new Trouble(plain(results[0].error));
    chosen.value = results.findIndex((result) => !result.error);
    asked.value = { files, options, warnings, rows: results.map(inBrief), version: results[0].version, at: Date.now() };
  }

  const { rows, files, options, warnings, version, at } = asked.value ?? {};
  const row = rows?.[chosen.value];
  const again = () => task.run("Classifying", () => onFiles(files, options, false));
  const asOneEvent = () => task.run("Classifying", () => onFiles(files, { ...options, files: "sensors" }));
  const mayBeSensors =
    rows?.length > 1 && rows.length === files.length && rows.every(({ sensors }) => sensors < summary.sensors.length);
  return html`
    <${Card}>
      <${Picker}
        title="Drop recordings"
        hint="One or many: sound, tables, or an instrument's files."
        takesFolders
        task=${task}
        busy="Classifying"
        samples=${{ dictionary: name, areLong: false }}
        onFiles=${onFiles}
      />
    <//>
    ${rows && html`<${Notes} warnings=${warnings} />`}
    ${
      mayBeSensors &&
      html`
        <p class="note">
          Each of these files has only some of the dictionary's sensors.
          <${Button} kind="link" onClick=${asOneEvent}>Treat them as the sensors of one event<//>
        </p>
      `
    }
    ${
      rows?.length > 1 &&
      version !== summary.version &&
      html`
        <p class="note">
          This list is from version ${version}.
          <${Button} kind="link" onClick=${again}>Classify the same files again<//>
        </p>
      `
    }
    ${
      rows &&
      summary.normal_label &&
      html`<${Trend} deviations=${rows.map(({ deviation }) => deviation)} unit="recordings, in their order" />`
    }
    ${rows?.length > 1 && html`<${Results} key=${at} summary=${summary} rows=${rows} chosen=${chosen} />`}
    ${
      row &&
      html`
        <${Answer}
          key=${`${at} ${row.index}`}
          summary=${summary}
          title=${rows.length > 1 ? nameOf(row) : (row.id ?? files[0].name)}
          source=${sourceOf(asked.value, rows, row)}
        />
      `
    }
  `;
}
