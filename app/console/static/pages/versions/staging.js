// Trying a version before it goes live: staging one, and seeing which answers it would change.

import { dictionaryPath, send } from "../../core/api.js";
import { ADDITION, UPLOAD, stage, switchTo } from "../../core/changes.js";
import { count } from "../../core/format.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Button, Card, Check, Notes, Pager, Status, Table, Verdict } from "../../parts/basics.js";
import { Picker } from "../../parts/picker.js";

const CHANGES_A_PAGE = 20;

export function Staging({ name, onStaged }) {
  const [note, setNote] = useState("");
  const [isAddition, setIsAddition] = useState(false);
  const task = useTask();
  async function onFiles(files, options) {
    const fields = { ...options, note: note.trim() || undefined };
    onStaged(await stage(name, { ...(isAddition ? ADDITION : UPLOAD), fields, files }));
    setNote("");
  }
  return html`
    <${Card} title="Stage a version" hint="It is stored, but answers nobody until you promote it.">
      <div class="row">
        <label>Note<input value=${note} maxlength="1000" onInput=${(event) => setNote(event.target.value)} /></label>
        <${Check} checked=${isAddition} onChange=${setIsAddition}>Add these events to those in use<//>
      </div>
      <${Picker}
        title="Drop a data set to stage"
        hint="A folder or ZIP with a subfolder for each class, or an export."
        takesFolders
        task=${task}
        busy="Training"
        onFiles=${onFiles}
      />
    <//>
  `;
}

export function Comparing({ summary, candidate }) {
  const [comparison, setComparison] = useState(null);
  const [onFiles, onQueries, promoting] = [useTask(), useTask(), useTask()];
  async function compare(files = [], options = {}) {
    setComparison(null);
    const fields = { ...options, version: candidate.version, against: summary.version };
    setComparison(await send("POST", `${dictionaryPath(summary.name)}/compare`, fields, files));
  }
  return html`
    <${Card}
      title=${`Version ${candidate.version} beside version ${summary.version}`}
      hint="See which answers would change, on recent queries or on a labelled test set."
    >
      ${!comparison && html`<${Notes} warnings=${candidate.warnings} />`}
      <div class="row">
        <${Button} onClick=${() => onQueries.run("Comparing", compare)}>Compare on the kept queries<//>
      </div>
      <${Status} task=${onQueries} />
      <${Picker} title="Drop a test set" takesFolders task=${onFiles} busy="Comparing" onFiles=${compare} />
      ${comparison && html`<${Differences} comparison=${comparison} classes=${summary.classes} />`}
      <div class="row">
        <${Button} kind="primary" onClick=${() => promoting.run("Promoting", () => switchTo(summary, candidate, true))}>
          Put version ${candidate.version} in use
        <//>
      </div>
      <${Status} task=${promoting} />
    <//>
  `;
}

function Differences({ comparison, classes }) {
  const { baseline, candidate, changes, events, labelled, fixed, broken, warnings } = comparison;
  const [page, setPage] = useState(0);
  const verdictOn = (answer) =>
    answer.status === "error" ? "cannot answer" : html`<${Verdict} classes=${classes} of=${answer} />`;
  const rowOf = ({ id, label, before, after }) => ({ cells: [id, label ?? "–", verdictOn(before), verdictOn(after)] });
  const scoreOf = ({ version, right, unknown }) =>
    `Version ${version}: ${labelled ? `${right} of ${labelled} right, ` : ""}${unknown} unknown.`;
  const outcome = labelled ? `: ${fixed} fixed, ${broken} broken` : "";
  return html`
    <p role="status"><strong>${changes.length} of ${count(events, "answer")} would change${outcome}.</strong></p>
    <p class="quiet">${scoreOf(baseline)} ${scoreOf(candidate)}</p>
    <${Notes} warnings=${warnings} />
    ${
      changes.length > 0 &&
      html`
        <${Table}
          label="Changed answers"
          head=${["Event", "True class", `Version ${baseline.version}`, `Version ${candidate.version}`]}
          rows=${changes.slice(page * CHANGES_A_PAGE, (page + 1) * CHANGES_A_PAGE).map(rowOf)}
        />
      `
    }
    <${Pager} page=${page} size=${CHANGES_A_PAGE} total=${changes.length} onPage=${setPage} />
  `;
}
