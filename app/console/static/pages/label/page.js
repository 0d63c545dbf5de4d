// Labelling a long recording: drag over a stretch and label it. After a few, a scan proposes the rest.

import { identityOf } from "../../core/dictionaries.js";
import { copiesOf } from "../../core/files.js";
import { NO_CLASS_COLOUR, abbreviated, chance, colourOf, newId } from "../../core/format.js";
import { useKeys, useLoad } from "../../core/hooks.js";
import { NEW } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useMemo, useRef, useState } from "../../core/ui.js";
import { Button, Card, Failure, Loaded, Status, Tag } from "../../parts/basics.js";
import { eventsOf } from "../../parts/event.js";
import { Picker } from "../../parts/picker.js";
import { ReadingOptions, asFields } from "../../parts/reading.js";
import { NeedsSignals, StretchTable } from "../../parts/stretches.js";
import { Timeline, withoutLabelFiles } from "../../parts/timeline.js";
import { Editor } from "./editor.js";
import {
  heldAgainst,
  inOrder,
  marksIn,
  mayOpenAnother,
  openForLabelling,
  openedIn,
  recordingOf,
  useUndo,
} from "./marks.js";
import { Steps } from "./steps.js";

const STATES = { marked: "labelled", proposed: "proposed", saved: "in the dictionary" };
// Of the recording: the length of a stretch that is added without dragging.
const FIRST_SHARE = 0.02;

// The marks, held against the dictionary. Until its latest events have come, the last ones stand in, and it `isUnsure`.
function useMarks(memory, summary, recording) {
  const load = useLoad(async () => (summary ? eventsOf(summary) : []), [summary && identityOf(summary)]);
  const events = useRef([]);
  events.current = load.value ?? events.current;
  const marks = useMemo(
    () => heldAgainst(events.current, memory.value, recording, summary?.background_label),
    [events.current, memory.value, recording],
  );
  return { marks, isUnsure: !load.value, failure: load.error && load };
}

const Closing = ({ name, summary }) => html`
  <${Button} onClick=${async () => (await mayOpenAnother(name, summary)) && openForLabelling(name, null)}>
    Open another recording
  <//>
`;

// With another rate, the marks stay on their samples.
function Rereading({ name, summary, opened, recording }) {
  const [values, setValues] = useState({});
  const task = useTask();
  const reread = () =>
    task.run("Reading the recording", async () => {
      const chosen = { ...opened, options: { ...opened.options, ...asFields(values) } };
      const pace = (await recordingOf(chosen, summary)).length / recording.length;
      const marks = marksIn(name).value.map((mark) => ({ ...mark, start: pace * mark.start, end: pace * mark.end }));
      openForLabelling(name, chosen, marks);
    });
  return html`<${ReadingOptions} values=${values} onChange=${setValues} onApply=${reread} /><${Status} task=${task} />`;
}

function Workbench({ name, summary, opened, recording }) {
  const memory = marksIn(name);
  const { marks, isUnsure, failure } = useMarks(memory, summary, recording);
  const [selected, setSelected] = useState(null);
  const undo = useUndo(memory, summary && identityOf(summary));
  useKeys({ z: undo });
  const known = summary?.classes ?? [];
  // New classes come last and in the order of their marks, so that keys and colours stay as they are.
  const classes = [...new Set([...known, ...marks.map((mark) => mark.label).filter((label) => label !== null)])];
  const stretches = useMemo(
    () =>
      inOrder(marks).map((mark) => ({
        ...mark,
        text: mark.label === null ? "?" : `${abbreviated(classes, mark.label)}${mark.state === "proposed" ? "?" : ""}`,
        colour: mark.label === null ? NO_CLASS_COLOUR : colourOf(classes, mark.label),
        isTentative: mark.state === "proposed" || mark.label === null,
        isLocked: mark.state === "saved",
      })),
    [marks, summary],
  );

  const edit = (id, changes) =>
    (memory.value = memory.value.map((mark) => (mark.id === id ? { ...mark, ...changes } : mark)));
  function draw(start, end) {
    const id = newId();
    memory.value = [...memory.value, { id, start, end, label: null, state: "marked" }];
    setSelected(id);
  }
  function addOne() {
    const length = FIRST_SHARE * recording.length;
    const start = Math.min(stretches.find(({ id }) => id === selected)?.end ?? 0, recording.length - length);
    draw(start, start + length);
  }

  const cellsOf = (mark) => [
    mark.label === null ? "no label" : html`<${Tag} classes=${classes} label=${mark.label} />`,
    mark.label === null && mark.state === "marked"
      ? "–"
      : `${STATES[mark.state]}${mark.state === "proposed" && mark.probability ? `, ${chance(mark.probability)}` : ""}`,
  ];
  const shared = { name, summary, opened };
  const tools = html`
    ${undo && html`<${Button} shortcut="z" onClick=${undo}>Undo edit<//>`}
    <${Button} onClick=${addOne}>Add a stretch<//>
    <${Closing} ...${shared} />
  `;
  return html`
    <${Card}
      title=${opened.files[0].name}
      hint="Drag over a stretch of the signal, and choose its class. To adjust it, select it and drag its edges."
      tools=${tools}
    >
      <${Timeline}
        recording=${recording}
        stretches=${stretches}
        selected=${selected}
        onSelect=${setSelected}
        onDraw=${draw}
        onMove=${(id, start, end) => (edit(id, { start, end }), setSelected(id))}
      />
      <${Editor}
        recording=${recording}
        classes=${classes}
        stretches=${stretches}
        selected=${selected}
        onSelect=${setSelected}
        onEdit=${edit}
        onRemove=${(id) => (memory.value = memory.value.filter((mark) => mark.id !== id))}
      />
      <${Rereading} ...${shared} recording=${recording} />
      ${failure && html`<${Failure} error=${failure.error} retry=${failure.retry} />`}
    <//>
    <div class="columns">
      <div>
        <${Steps} ...${shared} marks=${marks} isUnsure=${isUnsure} unit=${recording.unit} onSelect=${setSelected} />
      </div>
      ${
        marks.length > 0 &&
        html`
          <div>
            <${Card} title="Stretches">
              <${StretchTable}
                stretches=${stretches}
                unit=${recording.unit}
                head=${["Class", "State"]}
                cellsOf=${cellsOf}
                selected=${selected}
                onSelect=${setSelected}
              />
            <//>
          </div>
        `
      }
    </div>
  `;
}

function Opened({ name, summary, opened }) {
  const loading = useLoad(() => recordingOf(opened, summary), [opened]);
  return html`
    <${Loaded} load=${loading} waiting="Drawing the recording">
      ${(recording) => html`<${Workbench} name=${name} summary=${summary} opened=${opened} recording=${recording} />`}
    <//>
    ${loading.error && html`<${Closing} name=${name} summary=${summary} />`}
  `;
}

export default function Label({ summary }) {
  const name = summary?.name ?? NEW;
  const opened = openedIn(name).value;
  const task = useTask();
  if (summary && !summary.features) return html`<${NeedsSignals} summary=${summary} />`;
  if (opened) return html`<${Opened} name=${name} summary=${summary} opened=${opened} />`;
  async function onFiles(dropped, options) {
    // Labels are drawn as marks, which then stand in for their file.
    const { files, marks } = await withoutLabelFiles(dropped, options, summary);
    const chosen = { files: await copiesOf(files), options };
    await recordingOf(chosen, summary);
    // Another tab may have opened one meanwhile.
    if (!(await mayOpenAnother(name, summary))) return;
    openForLabelling(
      name,
      chosen,
      marks.map((mark) => ({ ...mark, id: newId(), state: "marked" })),
    );
  }
  return html`
    <${Card}>
      <${Picker}
        title="Drop a long recording"
        hint="You label a few of its events, and a scan proposes the rest. It may be one file, or one for each sensor, and a label file."
        task=${task}
        busy="Reading the recording"
        samples=${summary && { dictionary: name, areLong: true }}
        onFiles=${onFiles}
      />
    <//>
  `;
}
