// What an evaluation found, and its report.

import { save, sourceOf } from "../../core/files.js";
import { count, percent } from "../../core/format.js";
import { REPORT, href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Bars, Button, Card, Notes, Pager, Status, Table, Tag } from "../../parts/basics.js";
import { Matrix } from "../../parts/confusion.js";
import { soundOf } from "../../parts/event.js";
import { Play, soundIn } from "../../parts/signal.js";
import { reportOf } from "./report.js";

const PAGE_SIZE = 8;

// With `rel="opener"`, the new tab gets this one's key.
function ReportLinks({ job }) {
  const task = useTask();
  const saveIt = () => task.run("Saving", async () => save(await reportOf(job.id), `${job.dictionary}-report.html`));
  return html`
    <a class="button" href=${href(REPORT, "", { job: job.id })} target="_blank" rel="opener">Open the report</a>
    <${Button} onClick=${saveIt}>Save it<//>
    <${Status} task=${task} />
  `;
}

// Gives a function that fetches a mistake's sound, from the dictionary or from the test set, if it can be told apart.
function soundOfMistake(summary, job, mistake) {
  if (!summary.features || mistake.index === undefined) return null;
  if (job.result.method !== "test set") return () => soundOf({ ...summary, version: job.version }, mistake.index);
  const source = sourceOf(job.testSet, mistake, job.result.misclassified);
  // Bad files that were left out have no place in the evaluation's count.
  const isMiscounted = source.options.keep_going && source.options.event_index !== undefined;
  return !isMiscounted && (() => soundIn({ ...source, options: { ...source.options, dictionary: summary.name } }));
}

function Mistakes({ summary, job }) {
  const [page, setPage] = useState(0);
  const mistakes = job.result.misclassified;
  const tag = (label) => html`<${Tag} classes=${summary.classes} label=${label} />`;
  const rows = mistakes.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map((mistake) => {
    const fetchSound = soundOfMistake(summary, job, mistake);
    const play = fetchSound && html`<${Play} fetchSound=${fetchSound} what=${mistake.id} />`;
    const event = html`<div class="row">${play}<span>${mistake.id}</span></div>`;
    return { key: mistake.id, cells: [event, tag(mistake.label), tag(mistake.given)] };
  });
  return html`
    <${Card} title=${count(mistakes.length, "misclassified event")}>
      <${Table} head=${["Event", "True class", "Predicted"]} rows=${rows} />
      <${Pager} page=${page} size=${PAGE_SIZE} total=${mistakes.length} onPage=${setPage} />
    <//>
  `;
}

function Groups({ result: { groups, groups_held_out: areHeldOut } }) {
  const [page, setPage] = useState(0);
  const worstFirst = Object.entries(groups).sort(([, one], [, other]) => one.accuracy - other.accuracy);
  const rows = worstFirst
    .slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE)
    .map(([name, own]) => ({ cells: [name, own.events, percent(own.accuracy), own.held_out ? "yes" : "no"] }));
  const hint = areHeldOut
    ? "Whole groups were held out, so each figure is that of a new person or run."
    : "Not all events are of a group that was held out whole, so new ones may do worse.";
  return html`
    <${Card} title="Each group" hint=${hint}>
      <${Table} label="Groups" head=${["Group", "Events", "Correct", "Held out whole"]} rows=${rows} />
      <${Pager} page=${page} size=${PAGE_SIZE} total=${worstFirst.length} onPage=${setPage} />
    <//>
  `;
}

function Sensors({ result: { comparison, model } }) {
  const rows = comparison.rows.map(({ sensors, accuracy }, at, all) => ({
    name: at === all.length - 1 ? "all together" : sensors.join(", "),
    share: accuracy[model],
    text: percent(accuracy[model]),
  }));
  return html`
    <${Card} title="Each sensor alone" hint=${`Accuracy on ${count(comparison.events, "event")}.`}
      ><${Bars} rows=${rows}
    /><//>
  `;
}

function UnderNoise({ levels }) {
  const models = Object.keys(levels[0].models);
  const rowOf = (name, accuracyAt) => ({ cells: [name, ...levels.map((level) => percent(accuracyAt(level)))] });
  const rows = [
    rowOf("the dictionary's default", (level) => level.accuracy),
    ...(levels[0].without_denoising === null ? [] : [rowOf("without denoising", (level) => level.without_denoising)]),
    ...models.map((model) => rowOf(model, (level) => level.models[model])),
  ];
  const hint = `Accuracy by signal-to-noise ratio. The models were compared on ${count(levels[0].compared_events, "event")}. The report has the plot.`;
  return html`
    <${Card} title="Under your background noise" hint=${hint}>
      <${Table} label="Under noise" head=${["Model", ...levels.map((level) => `${level.snr_db} dB`)]} rows=${rows} />
    <//>
  `;
}

function Scans({ classes, timeline }) {
  const head = ["Precision", "Recall", "False alarms an hour"];
  const cellsOf = ({ precision, recall, false_alarms_per_hour: hourly }) => [
    percent(precision),
    percent(recall),
    hourly?.toFixed(1) ?? "–",
  ];
  const byClass = Object.entries(timeline.classes).map(([label, figures]) => ({
    cells: [html`<${Tag} classes=${classes} label=${label} />`, ...cellsOf(figures)],
  }));
  const curve = timeline.curve.map((point) => ({ cells: [point.sensitivity.toFixed(1), ...cellsOf(point)] }));
  return html`
    <${Card} title="Scans of the long recordings" hint="The other figures are for events that are already cut out.">
      <div class="verdict">${percent(timeline.event_f1)} event F1</div>
      <${Table} label="Scans by class" head=${["Class", ...head]} rows=${byClass} />
      ${curve.length > 0 && html`<${Table} label="Scans by sensitivity" head=${["Sensitivity", ...head]} rows=${curve} />`}
    <//>
  `;
}

export function Measured({ summary, job }) {
  const [{ classes }, { result }] = [summary, job];
  const { labels, counts } = result.confusion;
  const columns = counts.some((row) => row.at(-1)) ? [...labels, null] : labels;
  const [low, high] = result.interval.map(percent);
  const basis =
    result.method === "test set"
      ? `a test set of ${count(result.events, "event")}`
      : `its own ${count(result.events, "event")}, by ${result.method}`;
  return html`
    ${job.version !== summary.version && html`<p class="note">This result is from version ${job.version}, which is not the one in use.</p>`}
    <${Card} title="The result" tools=${html`<${ReportLinks} job=${job} />`}>
      <div class="verdict">${percent(result.accuracy)} correct</div>
      <p>
        The 95% confidence interval is ${low} to ${high}. Version ${job.version} was evaluated on ${basis}. It flagged
        ${count(result.unknown, "event")} as
        unknown${result.unknown_counted_right > 0 && `, of which ${result.unknown_counted_right} count as correct because their nearest class is the true one`}.
      </p>
      ${
        result.timeline &&
        html`
          <p>
            Scans of the long recordings found ${result.timeline.hits} of their
            ${count(result.timeline.events, "event")}, with ${count(result.timeline.false_alarms, "false alarm")}.
          </p>
        `
      }
      <${Notes} warnings=${result.warnings} />
    <//>
    <div class="columns">
      ${result.timeline?.curve && html`<${Scans} classes=${classes} timeline=${result.timeline} />`}
      <${Card} title="Class confusion" hint="Rows are true classes, and columns are predicted ones."
        ><${Matrix} classes=${classes} labels=${labels} columns=${columns} counts=${counts}
      /><//>
      ${Object.keys(result.groups ?? {}).length > 0 && html`<${Groups} result=${result} />`}
      ${result.misclassified.length > 0 && html`<${Mistakes} summary=${summary} job=${job} />`}
      ${result.comparison?.rows.length > 1 && html`<${Sensors} result=${result} />`}
      ${result.interference[0]?.models && html`<${UnderNoise} levels=${result.interference} />`}
    </div>
  `;
}
