// A take is one recording of one class: several repeats of a burst, or a while of a state or of the background.
// Takes stay in this browser from their first seconds until the dictionary has them.

import { send } from "../../core/api.js";
import { onRenaming, summaryOf } from "../../core/dictionaries.js";
import { quotedForCsv } from "../../core/files.js";
import { BACKGROUND, newId } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { wavFile } from "../../core/wav.js";
import { SENSORS, needsOf, sensorFor } from "./sensors.js";

// The clicks on Record and on Stop are no examples.
const TRIMMED_SECONDS = 0.25;
const LEAST_SECONDS = 1.5;
const USUAL_SOUND_RATE = 16_000;

const draftIn = (name) => remembered(name, "takes");

onRenaming((name, followed) => {
  const draft = draftIn(name).value;
  if (draft)
    draftIn(name).value = { ...draft, classes: draft.classes?.map((own) => (own.isKnown ? followed(own) : own)) };
});

// What has been recorded but not learned, with the choices that it was recorded under.
// Each of its `classes` has a `label` and `takes`. One that `isKnown` cannot be renamed here.
export function draftOf(name) {
  const [summary, stored] = [summaryOf(name), draftIn(name).value ?? {}];
  const kind = summary ? sensorFor(summary) : (stored.kind ?? "microphone");
  const mode = summary?.mode ?? stored.mode ?? "bursts";
  const needs = summary ? needsOf(summary) : (stored.needs ?? { rate: USUAL_SOUND_RATE });
  // Where a class means healthy, anything else is meant to raise an alarm.
  const background = summary?.normal_label ? null : (summary?.background_label ?? BACKGROUND);

  const own = stored.classes ?? (summary ? [] : SENSORS[kind].examples.map((label) => ({ label, takes: [] })));
  const known = (label) => own.find((one) => one.isKnown && one.label === label) ?? { label, takes: [], isKnown: true };
  const first = (summary?.classes ?? []).filter((label) => label !== background).map(known);
  const last = background ? [known(background)] : [];
  const others = own.filter((one) => ![...first, ...last].includes(one) && (!one.isKnown || one.takes.length));
  const classes = [...first, ...others, ...last];

  const set = (changes) => (draftIn(name).value = { kind, mode, needs, classes, ...changes });
  const edit = (place, changes) =>
    set({ classes: classes.map((one, at) => (at === place ? { ...one, ...changes } : one)) });
  return { kind, mode, needs, background, classes, set, edit };
}

// `replace` gives the takes that are to stand for one, whichever class it is in by now.
function replaceTakes(name, replace) {
  const draft = draftOf(name);
  draft.set({ classes: draft.classes.map((own) => ({ ...own, takes: own.takes.flatMap(replace) })) });
}

// Stores a take, in place of its earlier and shorter self, or else as the last of the class at `place`.
export function keepTake(name, place, take) {
  const draft = draftOf(name);
  const isStored = draft.classes.some(({ takes }) => takes.some(({ id }) => id === take.id));
  if (isStored) replaceTakes(name, (own) => (own.id === take.id ? take : own));
  else draft.edit(place, { takes: [...draft.classes[place].takes, take] });
}

// Once the dictionary has them. Only what was recorded in the meantime stays.
export function dropTakes(name, learned) {
  replaceTakes(name, (own) => (learned.some(({ id }) => id === own.id) ? [] : own));
  if (!draftOf(name).classes.some(({ takes }) => takes.length)) draftIn(name).value = null;
}

// The lowest and highest value of the first channel in each frame.
function outlineOf(frames, width) {
  const y = frames.flatMap((frame) => {
    const own = frame.filter((_, at) => at % width === 0);
    return [Math.min(...own), Math.max(...own)];
  });
  return { channels: { outline: { x: y.map((_, at) => at), y } } };
}

// Gives null if it is too short.
export function takeOf(id, frames, { channels, units, rate }) {
  const frameSeconds = (frame) => frame.length / channels.length / rate;
  const trimmed = frames.length ? Math.ceil(TRIMMED_SECONDS / frameSeconds(frames[0])) : 0;
  const kept = frames.slice(trimmed, -trimmed);
  const seconds = kept.reduce((sum, frame) => sum + frameSeconds(frame), 0);
  if (seconds < LEAST_SECONDS) return null;
  const file = wavFile("take.wav", kept, channels.length, rate);
  return { id, file, seconds, drawing: outlineOf(kept, channels.length), sensor: { channels, units } };
}

// Has the service find a take's bursts, and stores their number as its `repeats`.
export async function countRepeats(name, { id, file }) {
  const repeats = await send("POST", "recordings/inspect", { split: "bursts" }, [file]).then(
    ({ events }) => events,
    (error) => (error.code === "invalid_input" ? 0 : Promise.reject(error)),
  );
  replaceTakes(name, (own) => (own.id === id && own.file.size === file.size ? { ...own, repeats } : own));
}

// An event's id starts with the name of its file, so the dictionary shows which takes it has.
const fileNameOf = ({ id = newId() }) => `take ${id}.wav`;
export const isAmong = (events, take) => events.some(({ id }) => id.startsWith(fileNameOf(take)));

// The takes, and a manifest that gives each its class.
export function filesOf(classes) {
  const all = classes.flatMap(({ label, takes }) => takes.map((take) => ({ take, label: label.trim() })));
  const files = all.map(({ take }) => new File([take.file], fileNameOf(take)));
  const rows = all.map(({ label }, at) => `${files[at].name},${quotedForCsv(label)}\n`);
  return [new File(["file,label\n", ...rows], "manifest.csv"), ...files];
}
