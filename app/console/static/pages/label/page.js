// Labelling a long recording: drag over a stretch and label it. After a few, a scan proposes the rest.

import { NO_CLASS_COLOUR, chance, colourOf, newId } from "../../core/format.js";
import { useKeys, useLoad, useTask } from "../../core/hooks.js";
import { NEW } from "../../core/route.js";
import { html, useEffect, useMemo, useState } from "../../core/ui.js";
import { Button, Card, Loaded, Status, Tag } from "../../parts/basics.js";
import { useEvents } from "../../parts/event.js";
import { Picker } from "../../parts/picker.js";
import { ReadingOptions, asFields } from "../../parts/reading.js";
import { NeedsSignals, StretchTable } from "../../parts/stretches.js";
import { Timeline, loadRecording, withoutLabelFiles } from "../../parts/timeline.js";
import { Editor } from "./editor.js";
import { heldAgainst, inOrder, marksIn, mayOpenAnother, openForLabelling, openedIn, useUndo } from "./marks.js";
import { Steps } from "./steps.js";

const STATES = { marked: "labelled", proposed: "proposed", saved: "in the dictionary" };
// Of the recording: the length of a stretch that is added without dragging.
const FIRST_SHARE = 0.02;

// Of the time in an event's id.
const LAST_DIGIT = 0.001;

const loaded = new WeakMap();

async function load(opened, summary) {
  if (!loaded.has(opened)) loaded.set(opened, await loadRecording(opened, summary));
  return loaded.get(opened);
}

function FollowingTheDictionary({ summary, memory, recording }) {
  const { value: events } = useEvents(summary);
  const tolerance = LAST_DIGIT + (2 * recording.length) / recording.channels[0].length;
  useEffect(() => {
    if (events) memory.value = heldAgainst(events, memory.value, tolerance);
  }, [events]);
  return null;
}

// With another rate, the marks stay on their samples.
function Rereading({ name, summary, opened, recording }) {
  const [values, setValues] = useState({});
  const task = useTask();
  const reread = () =>
    task.run("Reading the recording", async () => {
      const chosen = { ...opened, options: { ...opened.options, ...asFields(values) } };
      const pace = (await load(chosen, summary)).length / recording.length;
      const marks = marksIn(name).value.map((mark) => ({ ...mark, start: pace * mark.start, end: pace * mark.end }));
      openForLabelling(name, chosen, marks);
    });
  return html`<${ReadingOptions} values=${values} onChange=${setValues} onApply=${reread} /><${Status} task=${task} />`;
}

function Workbench({ name, summary, opened, recording }) {
  const memory = marksIn(name);
  const marks = memory.value;
  const [selected, setSelected] = useState(null);
  const undo = useUndo(memory);
  useKeys({ z: undo });
  const known = summary?.classes ?? [];
  // New classes come last and in the order of their marks, so that keys and colours stay as they are.
  const classes = [...new Set([...known, ...marks.map((mark) => mark.label).filter((label) => label !== null)])];
  const stretches = useMemo(
    () =>
      inOrder(marks).map((mark) => ({
        ...mark,
        text: mark.label === null ? "?" : `${mark.label}${mark.state === "proposed" ? "?" : ""}`,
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
  const close = async () => (await mayOpenAnother(name)) && openForLabelling(name, null);
  const tools = html`
    ${undo && html`<${Button} shortcut="z" onClick=${undo}>Undo edit<//>`}
    <${Button} onClick=${addOne}>Add a stretch<//>
    <${Button} onClick=${close}>Open another recording <//>
  `;
  return html`
    <${Card}
      title=${opened.files[0].name}
      hint="Drag over a stretch of the signal, and choose its class. Drag its edges to adjust it."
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
      <${Rereading} name=${name} summary=${summary} opened=${opened} recording=${recording} />
      ${summary && html`<${FollowingTheDictionary} summary=${summary} memory=${memory} recording=${recording} />`}
    <//>
    <div class="columns">
      <div>
        <${Steps} name=${name} summary=${summary} opened=${opened} unit=${recording.unit} onSelect=${setSelected} />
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
  const loading = useLoad(() => load(opened, summary), [opened]);
  return html`
    <${Loaded} load=${loading} waiting="Drawing the recording">
      ${(recording) => html`<${Workbench} name=${name} summary=${summary} opened=${opened} recording=${recording} />`}
    <//>
    ${loading.error && html`<${Button} onClick=${() => openForLabelling(name, null)}>Open another recording<//>`}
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
    const chosen = { files, options };
    await load(chosen, summary);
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
