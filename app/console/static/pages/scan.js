// What happened when in a long recording.

import { query } from "../core/actions.js";
import { blobOf, submit } from "../core/api.js";
import { refresh, summaryOf } from "../core/dictionaries.js";
import { copiesOf, save, stemOf } from "../core/files.js";
import { abbreviated, colourOf, count, figureFor, hasDetector } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { remembered } from "../core/memory.js";
import { go, watchPlace } from "../core/route.js";
import { useTask } from "../core/tasks.js";
import { html, useMemo, useState } from "../core/ui.js";
import { Button, Card, Loaded, Status, Verdict } from "../parts/basics.js";
import { Picker } from "../parts/picker.js";
import { NeedsSignals, ScanNotes, StretchTable } from "../parts/stretches.js";
import { Timeline, loadRecording, timeText, withoutLabelFiles } from "../parts/timeline.js";
import { Trend } from "../parts/trend.js";
import { Answer } from "./classify/answer.js";
import { asProposals, asSpans, mayOpenAnother, openForLabelling } from "./label/marks.js";

const USUAL_SENSITIVITY = 0.5;
const NONE = [];
const ABOUT_UNKNOWN =
  "An unknown event is unlike every class. In a new place or with another sensor, a familiar one can be too. " +
  "If so, press “Correct these”, give it its class, and train on it.";

const scannedIn = (name) => remembered(name, "scanned");

// A detector is asked for all that it can find, so the slider only filters.
const eventsAt = (sensitivity, events) => events.filter((event) => (event.sensitivity ?? 0) <= sensitivity);

// Scans the `files` with their `options`, and remembers them with their `marks` and what was found.
async function scan(summary, { files, options, marks }) {
  const fields = {
    dictionary: summary.name,
    ...options,
    ...(hasDetector(summary) && { sensitivity: 1, scores: true }),
  };
  const { events, unit, warnings, version, scores, trend } = await query("scan", "scan", fields, files);
  if (version !== summary.version) await refresh();
  return (scannedIn(summary.name).value = { files, options, marks, events, unit, warnings, version, scores, trend });
}

// An earlier version may have had other classes, or may be gone.
async function upToDate(name, scanned) {
  await refresh();
  const summary = summaryOf(name);
  return summary && summary.version !== scanned.version ? scan(summary, scanned) : scanned;
}

const Sensitivity = ({ value, onChange }) => html`
  <div class="row">
    <label>
      Sensitivity
      <input
        type="range"
        min="0"
        max="1"
        step="0.05"
        value=${value}
        onInput=${({ target }) => onChange(target.valueAsNumber)}
      />
    </label>
    <span class="quiet">${value.toFixed(2)}. Higher finds more, and 0.50 did best on held-out recordings.</span>
  </div>
`;

// The sparse model's own answer for one event, with the training events that it rests on.
function Explanation({ summary, scanned: { files, options, unit }, event }) {
  const [isOpen, setIsOpen] = useState(false);
  if (!isOpen) return html`<p><${Button} onClick=${() => setIsOpen(true)}>Explain the selected event<//></p>`;
  const spans = asSpans([{ ...event, label: null }], unit);
  const source = {
    files,
    options: { files: "sensors", ...options, background_label: undefined, spans, event_index: 0 },
  };
  return html`<${Answer} summary=${summary} title=${`The event at ${timeText(event.start, unit)}`} source=${source} />`;
}

function titleOf(summary, events) {
  if (!summary.normal_label) return events.length ? count(events.length, "event") : "No events detected";
  const alarms = events.filter(({ label, status }) => status !== "ok" || label !== summary.normal_label);
  return alarms.length ? count(alarms.length, "alarm") : "No alarm";
}

function Scanned({ summary, scanned }) {
  const { name, classes } = summary;
  const { files, options, unit, warnings, version, scores, trend, marks = NONE } = scanned;
  const load = useLoad(() => loadRecording(scanned, summary), [files]);
  const [selected, setSelected] = useState(null);
  const [sensitivity, setSensitivity] = useState(USUAL_SENSITIVITY);
  const [task, isStillHere] = [useTask(), watchPlace()];
  const events = useMemo(() => {
    const drawn = scanned.events.map((event, at) => {
      const label = event.status === "ok" ? event.label : null;
      const text = label === null ? "unknown" : abbreviated(classes, label);
      return { ...event, id: `event ${at} of ${version}`, text, colour: colourOf(classes, label) };
    });
    return eventsAt(sensitivity, drawn);
  }, [scanned, classes, sensitivity]);
  const chosen = events.find(({ id }) => id === selected);
  const hasUnknown = events.some(({ status }) => status === "unknown");

  const saveAs = (format, ending) => () =>
    task.run("Preparing the file", async () => {
      const latest = await upToDate(name, scanned);
      const fields = { dictionary: name, version: latest.version, ...options, sensitivity, format };
      save(await submit("POST", "scan", fields, files).then(blobOf), stemOf(files[0]) + ending);
    });
  const correctThem = () =>
    task.run("Opening the recording", async () => {
      const latest = await upToDate(name, scanned);
      if (!(await mayOpenAnother(name, summaryOf(name)))) return;
      openForLabelling(name, { files, options }, asProposals(eventsAt(sensitivity, latest.events)));
      if (isStillHere()) go(name, "label");
    });
  const scanAgain = () => task.run("Scanning", () => upToDate(name, scanned));
  const tools =
    events.length > 0 &&
    html`
      <${Button} onClick=${correctThem}>Correct these, and train on them<//>
      <${Button} onClick=${saveAs("events_csv", "-events.csv")}>Save as CSV<//>
      ${
        unit === "seconds" &&
        html`<${Button} onClick=${saveAs("audacity", ".txt")}>Save as a label track<//>
          <${Button} onClick=${saveAs("raven", ".Table.1.selections.txt")}>Save for Raven<//>`
      }
    `;
  const [figure, figureOf] = figureFor(summary);
  const cellsOf = (event) => [html`<${Verdict} classes=${classes} of=${event} />`, figureOf(event)];
  return html`
    ${
      version !== summary.version &&
      html`
        <p class="note">
          This scan is from version ${version}. Saving or correcting it scans the recording again first.
          <${Button} kind="link" onClick=${scanAgain}>Scan it again now<//>
        </p>
      `
    }
    <${ScanNotes} warnings=${warnings} />
    ${hasUnknown && !summary.normal_label && html`<p class="note">${ABOUT_UNKNOWN}</p>`}
    ${trend && html`<${Trend} places=${trend.times} deviations=${trend.deviations} unit=${unit} />`}
    <${Card}
      title=${titleOf(summary, events)}
      hint=${`${files[0].name}, scanned with version ${version}.`}
      tools=${tools}
    >
      <${Status} task=${task} />
      ${scores && html`<${Sensitivity} value=${sensitivity} onChange=${setSensitivity} />`}
      <${Loaded} load=${load} waiting="Drawing the recording">
        ${(recording) => html`
          <${Timeline}
            recording=${recording}
            stretches=${events}
            selected=${selected}
            lanes=${{ classes, scores, events, marks }}
            onSelect=${setSelected}
          />
        `}
      <//>
      <${StretchTable}
        stretches=${events}
        unit=${unit}
        head=${["Class", figure]}
        cellsOf=${cellsOf}
        selected=${selected}
        onSelect=${setSelected}
      />
    <//>
    ${chosen && html`<${Explanation} key=${chosen.id} summary=${summary} scanned=${scanned} event=${chosen} />`}
  `;
}

export default function Scan({ summary }) {
  const scanned = scannedIn(summary.name).value;
  const task = useTask();
  if (!summary.features) return html`<${NeedsSignals} summary=${summary} />`;
  async function onFiles(dropped, options) {
    const { files, marks } =
      dropped.length > 1 ? await withoutLabelFiles(dropped, options, summary) : { files: dropped };
    await scan(summary, { files: await copiesOf(files), options, marks });
  }
  return html`
    <${Card}>
      <${Picker}
        title="Drop a long recording"
        hint="Its events are detected and classified. It may be one file, or one for each sensor, and a label file."
        task=${task}
        busy="Scanning"
        samples=${{ dictionary: summary.name, areLong: true }}
        onFiles=${onFiles}
      />
    <//>
    ${scanned && task.isSettled && html`<${Scanned} summary=${summary} scanned=${scanned} />`}
  `;
}
