// What happened when in a long recording.

import { act, submit } from "../core/api.js";
import { save } from "../core/files.js";
import { chanceOf, colourOf, count } from "../core/format.js";
import { useLoad, useTask } from "../core/hooks.js";
import { remembered } from "../core/memory.js";
import { go } from "../core/route.js";
import { html, useMemo, useState } from "../core/ui.js";
import { Button, Card, Loaded, Status, Verdict } from "../parts/basics.js";
import { Picker } from "../parts/picker.js";
import { NeedsSignals, ScanNotes, StretchTable } from "../parts/stretches.js";
import { Timeline, loadRecording } from "../parts/timeline.js";
import { asProposals, mayOpenAnother, openForLabelling } from "./label/marks.js";

function Scanned({ summary, scanned }) {
  const { name, classes } = summary;
  const { files, options, events, unit, warnings, version } = scanned;
  const load = useLoad(() => loadRecording(scanned, summary), [scanned]);
  const [selected, setSelected] = useState(null);
  const task = useTask();
  const stretches = useMemo(
    () =>
      events.map((event, at) => {
        const label = event.status === "ok" ? event.label : null;
        return { ...event, id: `event-${at}`, text: label ?? "unknown", colour: colourOf(classes, label) };
      }),
    [events, classes],
  );

  const saveAs = (format, ending) => () =>
    task.run("Preparing the file", async () => {
      const response = await submit("POST", "scan", { dictionary: name, version, ...options, format }, files);
      save(
        await response.blob(),
        `${files[0].name
          .split("/")
          .at(-1)
          .replace(/\.\w+$/, "")}${ending}`,
      );
    });
  async function correctThem() {
    if (!(await mayOpenAnother(name))) return;
    openForLabelling(name, { files, options }, asProposals(events));
    go(name, "label");
  }
  const tools =
    events.length > 0 &&
    html`
      <${Button} onClick=${correctThem}>Correct these, and train on them<//>
      <${Button} onClick=${saveAs("events_csv", "-events.csv")}>Save as CSV<//>
      ${unit === "seconds" && html`<${Button} onClick=${saveAs("audacity", ".txt")}>Save as a label track<//>`}
    `;
  const cellsOf = (event) => [html`<${Verdict} classes=${classes} of=${event} />`, chanceOf(event)];
  return html`
    <${ScanNotes} warnings=${warnings} />
    <${Card}
      title=${events.length ? count(events.length, "event") : "No events detected"}
      hint=${`${files[0].name}, scanned with version ${version}.`}
      tools=${tools}
    >
      <${Status} task=${task} />
      <${Loaded} load=${load} waiting="Drawing the recording">
        ${(recording) => html`
          <${Timeline} recording=${recording} stretches=${stretches} selected=${selected} onSelect=${setSelected} />
        `}
      <//>
      <${StretchTable}
        stretches=${stretches}
        unit=${unit}
        head=${["Class", "Probability"]}
        cellsOf=${cellsOf}
        selected=${selected}
        onSelect=${setSelected}
      />
    <//>
  `;
}

export default function Scan({ summary }) {
  const memory = remembered(summary.name, "scanned");
  const task = useTask();
  if (!summary.features) return html`<${NeedsSignals} summary=${summary} />`;
  async function onFiles(files, options) {
    const { events, unit, warnings, version } = await act(
      "scan",
      "POST",
      "scan",
      { dictionary: summary.name, ...options },
      files,
    );
    memory.value = { files, options, events, unit, warnings, version };
  }
  return html`
    <${Card}>
      <${Picker}
        title="Drop a long recording"
        hint="Its events are detected and classified. It may be one file, or one for each sensor."
        task=${task}
        busy="Scanning"
        samples=${{ dictionary: summary.name, areLong: true }}
        onFiles=${onFiles}
      />
    <//>
    ${memory.value && html`<${Scanned} summary=${summary} scanned=${memory.value} />`}
  `;
}
