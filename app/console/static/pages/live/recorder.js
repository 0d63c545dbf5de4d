// Recording examples of each class, and making a dictionary of them or adding them to one.

import { Trouble } from "../../core/api.js";
import { add, unchangedSince } from "../../core/changes.js";
import { outage, refresh, summaryOf } from "../../core/dictionaries.js";
import { count, newId } from "../../core/format.js";
import { useLoad } from "../../core/hooks.js";
import { NEW, go, watchPlace } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useEffect, useRef, useState } from "../../core/ui.js";
import { Button, Card, Failure, Notes, Select, Status } from "../../parts/basics.js";
import { eventsOf } from "../../parts/event.js";
import { DictionaryName, create, freeName } from "../../parts/naming.js";
import { Play, SmallWaveform } from "../../parts/signal.js";
import { SENSORS, layoutOf } from "./sensors.js";
import { Meter, useSensor } from "./session.js";
import { countRepeats, draftOf, dropTakes, filesOf, isAmong, keepTake, takeOf } from "./takes.js";

const FEW_REPEATS = 5;
const LONGEST_TAKE_SECONDS = 120;
const TRAINED = "The dictionary was trained on your examples.";
const KEEP_MS = 2500;
const SOUND_RATES = [
  ["16000", "8 kHz: voices, knocks"],
  ["48000", "24 kHz: hisses, squeaks"],
];
const MODES = [
  ["bursts", "short bursts: claps, words, gestures"],
  ["states", "continuous states: a motor, walking"],
];
const ADVICE = {
  bursts: "Press Record, wait a second, and repeat the event about ten times with a pause after each. Then press Stop.",
  states: "Start the activity, press Record, and let it go on for ten seconds or more. Then press Stop.",
};

const BACKGROUND_ADVICE =
  "Also record 20 seconds of the background: talk, traffic, or whatever else goes on where it will be used. Without that, such things may be taken for your events, whatever the expected accuracy says.";

function recorded(takes) {
  const total = (field) => takes.reduce((sum, take) => sum + take[field], 0);
  if (!takes.length) return "";
  return takes.every(({ repeats }) => Number.isInteger(repeats))
    ? `${count(total("repeats"), "example")} recorded`
    : `${Math.round(total("seconds"))} s recorded`;
}

function remarkOn({ repeats }) {
  if (repeats === 0)
    return "Nothing in that take stood out from the background, so it is left out. Try again, louder or nearer, with a pause after each one.";
  return (
    repeats > 0 &&
    repeats < FEW_REPEATS &&
    `That take has only ${count(repeats, "burst")} above the background, which may be just noise. If you made more, drop the take and record it again, louder or nearer.`
  );
}

// The takes that are to be learned, under their classes. The `events` are those that the dictionary has.
const usable = (classes, events = []) =>
  classes
    .map((own) => ({ ...own, takes: own.takes.filter((take) => take.repeats !== 0 && !isAmong(events, take)) }))
    .filter(({ takes }) => takes.length);

function requestFor(summary, { mode, background }, classes) {
  const { names, units } = layoutOf(classes[0].takes[0].sensor, summary);
  const fields = {
    channels: Object.fromEntries(names.map((own, at) => [`#${at + 1}`, own])),
    units,
    split: mode === "bursts" ? "bursts" : undefined,
    mode: summary ? undefined : mode,
    background_label: classes.some(({ label }) => label.trim() === background) ? background : undefined,
  };
  // That the takes were split up is what was asked for.
  return { fields, files: filesOf(classes), isExpected: (warning) => warning.startsWith('split "take ') };
}

// An earlier try may have got through unseen, so only the takes that the dictionary lacks are sent.
async function addTakes(name, draft, alongside) {
  await refresh();
  const summary = summaryOf(name);
  if (!summary) throw new Trouble(`The dictionary ${name} has been deleted.`);
  const lacking = usable(draft.classes, await eventsOf(summary));
  if (!lacking.length) return alongside();
  return add(name, TRAINED, { ...requestFor(summary, draft, lacking), headers: unchangedSince(summary) }, alongside);
}

// Records one take at a time into the draft of `name`. It is stored as it grows, and when the page is left.
function useRecording(name, { kind, needs }) {
  const [sensor, task] = [useSensor(kind, needs), useTask()];
  const [shown, setShown] = useState({});
  const current = useRef(null);

  function keep() {
    const { id, place, frames, opened } = current.current;
    const take = opened && takeOf(id, frames, opened);
    if (take) keepTake(name, place, take);
    current.current.keptAt = Date.now();
    return take;
  }
  const stop = () =>
    task.run("Stopping", async () => {
      const take = keep();
      current.current = null;
      sensor.close();
      setShown({});
      if (!take) throw new Trouble("That was too short. Record for several seconds.");
    });
  const start = (place) =>
    task.run("Opening the sensor", async () => {
      const own = (current.current = { id: newId(), place, frames: [], values: 0, keptAt: Date.now() });
      own.opened = await sensor.open((rows, { rate, channels }) => {
        own.frames.push(rows);
        own.values += rows.length;
        if (own.values > LONGEST_TAKE_SECONDS * rate * channels.length) stop();
        else if (Date.now() - own.keptAt > KEEP_MS) keep();
      });
      setShown({ id: own.id, place, warnings: own.opened?.warnings });
    });
  useEffect(() => () => current.current && keep(), []);
  return { ...shown, sensor, task, start, stop };
}

// The bursts of each take are counted once it is over, or as soon as the service can be reached again.
function useCounting(name, { mode, background, classes }, idUnderWay) {
  const takes = classes.flatMap(({ label, takes: own }) => (mode === "bursts" && label !== background ? own : []));
  const uncounted = takes.filter(({ id, repeats }) => repeats === undefined && id !== idUnderWay);
  const signature = uncounted.map(({ id, seconds }) => `${id} ${seconds}`).join();
  return useLoad(
    () => Promise.all(uncounted.map((take) => countRepeats(name, take))),
    [signature, outage.value === null],
  );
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
  const remark = last && remarkOn(last);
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
    ${remark && html`<p class="note">${remark}</p>`}
  `;
}

export function Recorder({ summary, onRecord, onLearned }) {
  const name = summary?.name ?? NEW;
  const draft = draftOf(name);
  const { kind, mode, needs, background, classes } = draft;
  const recording = useRecording(name, draft);
  const counting = useCounting(name, draft, recording.id);
  const [task, isStillHere] = [useTask(), watchPlace()];
  const [typed, setTyped] = useState("");

  const ready = usable(classes);
  const ofEvents = ready.filter(({ label }) => label !== background);
  const finish = () =>
    task.run("Training", () => {
      if (ready.some(({ label }) => !label.trim()))
        throw new Trouble("Give every class that you have recorded a name.");
      const target = summary ? name : freeName(typed, "live");
      function moveOn() {
        const sent = classes.flatMap(({ takes }) => takes);
        dropTakes(name, sent);
        if (!isStillHere()) return;
        onLearned(target);
        go(target, "live");
      }
      return summary ? addTakes(name, draft, moveOn) : create(target, TRAINED, requestFor(null, draft, ready), moveOn);
    });

  const isBusy = Boolean(recording.id || recording.task.busy || task.busy);
  const line = (own, place) => html`
    ${own.isKnown && own.label === background && !summary?.background_label && html`<p class="quiet caption">${BACKGROUND_ADVICE}</p>`}
    <${ClassTakes}
      own=${own}
      number=${place + 1}
      isAudible=${kind === "microphone"}
      isRecording=${recording.place === place}
      isBusy=${isBusy}
      onEdit=${(changes) => draft.edit(place, changes)}
      onStart=${() => (onRecord?.(), recording.start(place))}
      onStop=${recording.stop}
    />
    ${recording.place === place && html`<${Meter} sensor=${recording.sensor} /><${Notes} warnings=${recording.warnings} />`}
  `;
  const isFixed = isBusy || classes.some(({ takes }) => takes.length);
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
            ${
              kind === "microphone" &&
              html`<${Select}
                label="Sound up to"
                options=${SOUND_RATES}
                value=${String(needs.rate)}
                disabled=${isFixed}
                onChange=${(rate) => draft.set({ needs: { rate: Number(rate) } })}
              />`
            }
          </div>
        `
      }
      ${classes.map(line)} <${Status} task=${recording.task} />
      ${counting.error && html`<${Failure} error=${counting.error} retry=${counting.retry}>The take is kept, but its examples are not counted yet.<//>`}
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
        <${Button} kind="primary" disabled=${isBusy || !(summary ? ready : ofEvents).length} onClick=${finish}>
          Train and listen
        <//>
        ${!summary && ready.length === 1 && ofEvents.length === 1 && html`<span class="quiet">One class alone is taken as what is normal.</span>`}
      </div>
      <${Status} task=${task} />
    <//>
  `;
}
