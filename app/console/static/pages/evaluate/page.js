// Measuring a dictionary on a test set or on its own events, and tuning it.

import { relearn } from "../../core/changes.js";
import { refresh } from "../../core/dictionaries.js";
import { copiesOf } from "../../core/files.js";
import { channelsOf, count, hasOneClass, percent } from "../../core/format.js";
import { href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Button, Card, Check, Notes, Select, Status, Table } from "../../parts/basics.js";
import { ModelSelect } from "../../parts/models.js";
import { Picker } from "../../parts/picker.js";
import { JobStatus, useJob } from "./job.js";
import { Measured } from "./measured.js";

const BUDGETS = [
  ["30", "30 seconds"],
  ["120", "2 minutes"],
  ["600", "10 minutes"],
];
const RANKS_SHOWN = 5;

function Measuring({ summary }) {
  const run = useJob(summary.name, "evaluate");
  const [compare, setCompare] = useState(false);
  const [background, setBackground] = useState([]);
  const task = useTask();
  const onBackground = ({ target }) =>
    setBackground([...target.files].map((file) => Object.assign(file, { part: "background" })));
  async function start(test, options) {
    const testSet = { files: await copiesOf(test), options };
    if (run.isRunning) await run.cancel();
    await run.start({ ...options, compare }, [...testSet.files, ...background], { testSet });
  }
  return html`
    <${Card}
      title="Measure accuracy"
      hint="A test set is labelled events that the dictionary has not seen, ideally from another day or another person."
    >
      <div class="row">
        <label>
          To measure it under noise too, first choose recordings of your background noise
          <input type="file" multiple onChange=${onBackground} />
        </label>
      </div>
      <${Picker}
        title="Drop a test set"
        hint="A folder or ZIP with a subfolder for each class, or a labelled data set."
        takesFolders
        task=${task}
        busy="Sending"
        onFiles=${start}
      />
      <div class="row">
        <${Button}
          disabled=${run.isRunning || Boolean(task.busy)}
          onClick=${() => task.run("Starting", () => start([], {}))}
        >
          Cross-validate instead
        <//>
        ${
          channelsOf(summary).length > 1 &&
          html`
            <${Check} checked=${compare} onChange=${setCompare}>
              Also try each sensor alone, which takes a minute more
            <//>
          `
        }
      </div>
      <${JobStatus} run=${run} />
    <//>
    ${run.job?.state === "done" && task.isSettled && html`<${Measured} key=${run.job.id} summary=${summary} job=${run.job} />`}
  `;
}

function frontEnd({ features }) {
  if (!features) return "as uploaded";
  const samples = Math.max(...Object.values(features.segment_length ?? {}));
  return samples > 0 ? `${features.kind}, segments of ${count(samples, "sample")}` : features.kind;
}

function Ranking({ result }) {
  const weights = ({ factors }) =>
    Object.entries(factors)
      .map(([name, factor]) => `${name} × ${factor}`)
      .join(", ") || "unchanged";
  const rows = result.ranking
    .slice(0, RANKS_SHOWN)
    .map((entry) => ({ cells: [entry.model, frontEnd(entry), weights(entry), percent(entry.accuracy)] }));
  return html`
    <h3>The best settings that were tried. The first became version ${result.version}.</h3>
    <${Notes} warnings=${result.warnings} />
    <${Table} label="Tuning" head=${["Model", "Features", "Weights", "Accuracy"]} rows=${rows} />
  `;
}

function Tuning({ summary }) {
  const run = useJob(summary.name, "tune", () => refresh().catch(() => {}));
  const [budget, setBudget] = useState("120");
  const task = useTask();
  const start = () => task.run("Starting", () => run.start({ budget_seconds: Number(budget) }));
  return html`
    <${Card}
      title="Tune the settings"
      hint="This is seldom needed. Tuning compares other settings by cross-validation, and adopts them only if they do better."
    >
      <div class="row">
        <${Button} disabled=${run.isRunning || Boolean(task.busy)} onClick=${start}>Tune<//>
        <${Select} label="Time limit" options=${BUDGETS} value=${budget} onChange=${setBudget} />
      </div>
      <${Status} task=${task} />
      <${JobStatus} run=${run} />
      ${run.job?.state === "done" && html`<${Ranking} result=${run.job.result} />`}
    <//>
  `;
}

function DefaultModel({ summary }) {
  const [model, setModel] = useState();
  const task = useTask();
  const use = () => task.run("Training", () => relearn(summary, "The default model was changed.", { model }));
  return html`
    <${Card}
      title="The default model"
      hint=${`It is now ${summary.defaults.model}. Changing it learns the stored events again, and drops any weights that were set.`}
    >
      <div class="row">
        <${ModelSelect} label="Default model" none="chosen by the service" value=${model} onChange=${setModel} />
        <${Button} disabled=${Boolean(task.busy)} onClick=${use}>Use it<//>
      </div>
      <${Status} task=${task} />
    <//>
  `;
}

const NothingToMeasure = ({ summary }) => html`
  <${Card} title="One class has no accuracy">
    <p>
      The <a href=${href(summary.name, "overview")}>overview</a> has the false alarms to expect. To see what it catches,
      <a href=${href(summary.name, "classify")}>classify recordings</a> of a fault.
    </p>
  <//>
`;

export default function Evaluate({ summary }) {
  if (hasOneClass(summary)) return html`<${NothingToMeasure} summary=${summary} />`;
  return html`<${Measuring} summary=${summary} /><${Tuning} summary=${summary} /><${DefaultModel}
      summary=${summary}
    />`;
}
