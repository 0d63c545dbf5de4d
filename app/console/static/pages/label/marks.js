// The recording that is being labelled, and its stretches. Both stay in this browser until another is opened.
// A mark's `state` is "marked" by the user, "proposed" by a scan, or "saved" in the dictionary.

import { count, newId } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { batch } from "../../core/ui.js";
import { ask } from "../../parts/dialogs.js";

const NONE = [];
const TIME_DECIMALS = 5;

export const openedIn = (name) => remembered(name, "labelled recording");
export const marksIn = (name) => remembered(name, "marks", NONE);

export const inOrder = (marks) => [...marks].sort((one, other) => one.start - other.start);
export const overlap = (one, other) => one.start < other.end && other.start < one.end;
export const isReady = (mark) => mark.state === "marked" && mark.label !== null;

// As the service takes them: in seconds, or in whole samples.
export function asSpans(marks, unit) {
  const rounded = (time) => Number(time.toFixed(unit === "seconds" ? TIME_DECIMALS : 0));
  return marks.map(({ start, end, label }) => [rounded(start), rounded(end), label]);
}

export const asProposals = (events) =>
  events.map(({ start, end, label, status, probability }) => {
    const isNamed = status === "ok";
    return {
      id: newId(),
      start,
      end,
      label: isNamed ? label : null,
      probability: isNamed ? probability : null,
      state: "proposed",
    };
  });

// What is saved may be undone, and done again. The dictionary's events have their times in their ids, and so they tell.
export function heldAgainst(events, marks, tolerance) {
  const times = events.map(({ id }) => Number(id.match(/ at (?:sample )?([\d.]+)/)?.[1]));
  const stateOf = ({ start }) => (times.some((time) => Math.abs(time - start) <= tolerance) ? "saved" : "marked");
  const isOutOfDate = (mark) => mark.wasSaved && mark.state !== stateOf(mark);
  return marks.some(isOutOfDate)
    ? marks.map((mark) => (isOutOfDate(mark) ? { ...mark, state: stateOf(mark) } : mark))
    : marks;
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
