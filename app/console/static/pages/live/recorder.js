// Recording examples of each class, and making a dictionary of them or adding them to one.

import { Trouble, dictionaryPath, send } from "../../core/api.js";
import { change } from "../../core/dictionaries.js";
import { count } from "../../core/format.js";
import { useLatest, useTask } from "../../core/hooks.js";
import { remembered } from "../../core/memory.js";
import { NEW, go } from "../../core/route.js";
import { html, useRef, useState } from "../../core/ui.js";
import { Button, Card, Select, Status } from "../../parts/basics.js";
import { DictionaryName, freeName } from "../../parts/naming.js";
import { Play, SmallWaveform } from "../../parts/signal.js";
import { SENSORS, layoutOf, sensorFor } from "./sensors.js";
import { Meter, useSensor } from "./session.js";
import { filesOf, takeOf } from "./takes.js";

const FEW_REPEATS = 5;
const LONGEST_TAKE_SECONDS = 120;
const MODES = [
  ["bursts", "short bursts: claps, words, gestures"],
  ["states", "continuous states: a motor, walking"],
];
const ADVICE = {
  bursts: "Press Record, wait a second, and repeat the event about ten times with a pause after each. Then press Stop.",
  states: "Start the activity, press Record, and let it go on for ten seconds or more. Then press Stop.",
};

function recorded(takes) {
  const total = (field) => takes.reduce((sum, take) => sum + take[field], 0);
  if (!takes.length) return "";
  return takes[0].repeats === null
    ? `${Math.round(total("seconds"))} s recorded`
    : `${count(total("repeats"), "example")} recorded`;
}

// What has been recorded but not learned, with the choices that it was recorded under.
function useDraft(summary) {
  const memory = remembered(summary?.name ?? NEW, "takes");
  const kind = summary ? sensorFor(summary) : (memory.value?.kind ?? "microphone");
  const mode = summary?.mode ?? memory.value?.mode ?? "bursts";
  const own = memory.value?.classes ?? (summary ? [] : SENSORS[kind].examples.map((label) => ({ label, takes: [] })));
  const known = (summary?.classes ?? []).map(
    (label) => own.find((one) => one.isKnown && one.label === label) ?? { label, takes: [], isKnown: true },
  );
  const classes = [...known, ...own.filter((one) => !known.includes(one) && (!one.isKnown || one.takes.length))];
  const set = (changes) => (memory.value = { kind, mode, classes, ...changes });
  const edit = (place, changes) =>
    set({ classes: classes.map((one, at) => (at === place ? { ...one, ...changes } : one)) });
  return { kind, mode, classes, set, edit, clear: () => (memory.value = null) };
}

function learn(summary, name, mode, classes, alongside) {
  const { names, units } = layoutOf(classes[0].takes[0].sensor, summary);
  const channels = Object.fromEntries(names.map((own, at) => [`#${at + 1}`, own]));
  const fields = { channels, units, ...(mode === "bursts" && { split: "bursts" }), ...(!summary && { mode }) };
  const [method, path] = summary ? ["POST", `${dictionaryPath(name)}/events`] : ["PUT", dictionaryPath(name)];
  async function request() {
    const made = await send(method, path, fields, filesOf(classes));
    // That the takes were split up is what was asked for.
    return { ...made, warnings: made.warnings.filter((warning) => !warning.startsWith('split "take ')) };
  }
  return change(name, "The dictionary was trained on your examples.", request, alongside);
}

function ClassTakes({
  own: { label, takes, isKnown },
  number,
  isAudible,
  isRecording,
  isBusy,
  onEdit,
  onStart,
  onStop,
}) {
  const last = takes.at(-1);
  const toggle = isRecording
    ? html`<${Button} kind="danger" aria-label=${`Stop recording ${label}`} onClick=${onStop}> Stop <//>`
    : html`<${Button} aria-label=${`Record ${label}`} disabled=${isBusy} onClick=${onStart}> Record <//>`;
  const dropLast = () => onEdit({ takes: takes.slice(0, -1) });
  return html`
    <div class="take" role="group" aria-label=${`Class ${number}`}>
      <input
        aria-label="Name of the class"
        placeholder="Name of the class"
        value=${label}
        readonly=${isKnown}
        onInput=${(event) => onEdit({ label: event.target.value })}
      />
      ${toggle}
      ${last && isAudible && html`<${Play} fetchSound=${async () => last.file} what=${`the last take of ${label}`} />`}
      ${last && html`<${SmallWaveform} drawing=${last.drawing} colour="var(--quiet)" />`}
      <span role="status">${recorded(takes)}</span>
      ${last && html`<${Button} kind="link" disabled=${isBusy} onClick=${dropLast}>Drop the last take<//>`}
    </div>
    ${
      last?.repeats > 0 &&
      last.repeats < FEW_REPEATS &&
      html`
        <p class="note">
          That take has only ${count(last.repeats, "burst")} above the background, which may be just noise. If you made
          more, drop the take and record it again, louder or nearer.
        </p>
      `
    }
  `;
}

export function Recorder({ summary, onRecord, onLearned }) {
  const draft = useDraft(summary);
  const { kind, mode, classes } = draft;
  const [sensor, task, latest] = [useSensor(kind, summary), useTask(), useLatest(draft)];
  const [recording, setRecording] = useState(null);
  const [typed, setTyped] = useState("");
  const take = useRef();

  const start = (place) =>
    task.run("Opening the sensor", async () => {
      onRecord?.();
      const own = (take.current = { place, frames: [], values: 0 });
      own.sensor = await sensor.open((rows, { rate, channels }) => {
        own.frames.push(rows);
        own.values += rows.length;
        if (own.values > LONGEST_TAKE_SECONDS * rate * channels.length) stop();
      });
      setRecording(place);
    });
  const stop = () =>
    task.run("Analysing the recording", async () => {
      const { place, frames, sensor: opened } = take.current;
      sensor.close();
      setRecording(null);
      const made = await takeOf(frames, opened, mode);
      latest.current.edit(place, { takes: [...latest.current.classes[place].takes, made] });
    });

  const ready = classes.filter(({ takes }) => takes.length);
  const finish = () =>
    task.run("Training", () => {
      if (ready.some(({ label }) => !label.trim()))
        throw new Trouble("Give every class that you have recorded a name.");
      const name = summary?.name ?? freeName(typed, "live");
      return learn(summary, name, mode, ready, () => {
        draft.clear();
        onLearned(name);
        go(name, "live");
      });
    });

  const isBusy = recording !== null || Boolean(task.busy);
  const line = (own, place) => html`
    <${ClassTakes}
      own=${own}
      number=${place + 1}
      isAudible=${kind === "microphone"}
      isRecording=${recording === place}
      isBusy=${isBusy}
      onEdit=${(changes) => draft.edit(place, changes)}
      onStart=${() => start(place)}
      onStop=${stop}
    />
    ${recording === place && html`<${Meter} levels=${sensor.levels} />`}
  `;
  const isFixed = isBusy || ready.length > 0;
  return html`
    <${Card} title=${summary ? "Record more examples" : "Record examples"} hint=${ADVICE[mode]}>
      ${
        !summary &&
        html`
          <div class="row">
            <${Select}
              label="Record with"
              options=${Object.entries(SENSORS).map(([own, { title }]) => [own, title])}
              value=${kind}
              disabled=${isFixed}
              onChange=${(own) => draft.set({ kind: own, classes: undefined })}
            />
            <${Select}
              label="Events"
              options=${MODES}
              value=${mode}
              disabled=${isFixed}
              onChange=${(own) => draft.set({ mode: own })}
            />
          </div>
        `
      }
      ${classes.map(line)}
      <div class="row">
        <${Button}
          kind="link"
          disabled=${isBusy}
          onClick=${() => draft.set({ classes: [...classes, { label: "", takes: [] }] })}
        >
          + Another class
        <//>
      </div>
      <div class="row">
        ${
          !summary &&
          html` <${DictionaryName} value=${typed} placeholder=${freeName("", "live")} onChange=${setTyped} /> `
        }
        <${Button} kind="primary" disabled=${isBusy || ready.length < (summary ? 1 : 2)} onClick=${finish}>
          Train and listen
        <//>
        ${!summary && ready.length < 2 && html`<span class="quiet">Record at least two classes.</span>`}
      </div>
      <${Status} task=${task} />
    <//>
  `;
}
