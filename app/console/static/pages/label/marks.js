// The recording that is being labelled, and its stretches. Both stay in this browser until another is opened.
// A mark's `state` is "marked" by the user, "proposed" by a scan, or "saved" in the dictionary.

import { count, newId } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { batch, useRef } from "../../core/ui.js";
import { ask } from "../../parts/dialogs.js";

const NONE = [];
const MOST_UNDONE = 100;
const TIME_DECIMALS = 5;

export const openedIn = (name) => remembered(name, "labelled recording");
export const marksIn = (name) => remembered(name, "marks", NONE);

export const inOrder = (marks) => [...marks].sort((one, other) => one.start - other.start);
export const overlap = (one, other) => one.start < other.end && other.start < one.end;
export const isReady = (mark) => mark.state === "marked" && mark.label !== null;

// As the service takes them: in seconds, or in whole samples.
export const asTime = (time, unit) => Number(time.toFixed(unit === "seconds" ? TIME_DECIMALS : 0));
export const asSpans = (marks, unit) =>
  marks.map(({ start, end, label }) => [asTime(start, unit), asTime(end, unit), label]);

export const asProposals = (events) =>
  events.map(({ start, end, label, status, probability }) => {
    const isClassified = status === "ok";
    return {
      id: newId(),
      start,
      end,
      label: isClassified ? label : null,
      probability: isClassified ? probability : null,
      state: "proposed",
    };
  });

// What is saved may be undone, relabelled or merged. The events have their times in their ids, and so they tell.
export function heldAgainst(events, marks, tolerance) {
  const timeOf = ({ id }) => Number(id.match(/ at (?:sample )?([\d.]+)/)?.[1]);
  const candidates = ({ start }) => events.filter((event) => Math.abs(timeOf(event) - start) <= tolerance);
  // Another recording may have an event at the same time.
  const eventOf = (mark) => candidates(mark).find(({ label }) => label === mark.label) ?? candidates(mark).at(-1);
  const saved = new Map(marks.filter(({ wasSaved }) => wasSaved).map((mark) => [mark, eventOf(mark)]));
  const classes = new Set(events.map(({ label }) => label));
  const gone = [...saved].filter(([{ label }, event]) => event && !classes.has(label));
  const successors = new Map(gone.map(([{ label }, event]) => [label, event.label]));
  const held = marks.map((mark) => {
    const label = saved.get(mark)?.label ?? successors.get(mark.label) ?? mark.label;
    const state = saved.has(mark) ? (saved.get(mark) ? "saved" : "marked") : mark.state;
    return label === mark.label && state === mark.state ? mark : { ...mark, label, state };
  });
  return held.every((mark, at) => mark === marks[at]) ? marks : held;
}

// Gives a function that takes the last change to the marks back, or false. Saving them cannot be taken back here.
export function useUndo(memory) {
  const marks = memory.value;
  const history = useRef([marks]);
  const savedIn = (some) => some.filter(({ state }) => state === "saved");
  const before = history.current.at(-1);
  if (marks !== before) {
    const savedBefore = savedIn(before);
    const hasSaved =
      savedIn(marks).length !== savedBefore.length || savedIn(marks).some((mark) => !savedBefore.includes(mark));
    history.current = hasSaved ? [marks] : [...history.current, marks].slice(-MOST_UNDONE);
  }
  function undo() {
    history.current.pop();
    memory.value = history.current.at(-1);
  }
  return history.current.length > 1 && undo;
}

export function openForLabelling(name, recording, marks = NONE) {
  batch(() => {
    openedIn(name).value = recording;
    marksIn(name).value = marks;
  });
}

export async function mayOpenAnother(name) {
  const unsaved = marksIn(name).value.filter(isReady).length;
  const text = `You have labelled ${count(unsaved, "stretch", "stretches")} in it, which the dictionary does not have yet.`;
  return !unsaved || Boolean(await ask("Close the recording that is being labelled?", text, ["Close it"]));
}
