// The recording that is being labelled, and its stretches. Both stay in this browser until another is opened.
// A mark's `state` is "marked" by the user, or "proposed" by a scan. It is shown as "saved" while the dictionary has it.

import { onRenaming } from "../../core/dictionaries.js";
import { count, newId } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { batch, useMemo } from "../../core/ui.js";
import { ask } from "../../parts/dialogs.js";
import { eventsOf } from "../../parts/event.js";
import { loadRecording } from "../../parts/timeline.js";

const NONE = [];
const MOST_UNDONE = 100;
const TIME_DECIMALS = 5;
// The time at the end of an event's id, and its last digit.
const [TIME_IN_ID, LAST_DIGIT] = [/ at ([\d.]+) s(?: \(copy \d+\))?$/, 0.001];

export const openedIn = (name) => remembered(name, "labelled recording");
export const marksIn = (name) => remembered(name, "marks", NONE);

onRenaming((name, followed) => {
  if (marksIn(name).value.length) marksIn(name).value = marksIn(name).value.map(followed);
});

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

const loaded = new WeakMap();

export async function recordingOf(opened, summary) {
  if (!loaded.has(opened)) loaded.set(opened, await loadRecording(opened, summary));
  return loaded.get(opened);
}

// The events that were cut from this very recording, whatever its file was called, as stretches.
function learnedFrom(recording, events) {
  const pace = recording.length / recording.samples;
  const own = events.filter(({ origin }) => origin?.recording === recording.digest);
  return own.map(({ id, label, origin }) => {
    const [start, end] = [pace * origin.start, pace * origin.stop];
    // Where a file's clock is uneven, the mark was made by that.
    const byClock = Number(id.match(TIME_IN_ID)?.[1] ?? start);
    const isNear = (one, other) => Math.abs(one - other) <= LAST_DIGIT + 2 * pace;
    const startsWith = (mark) => isNear(start, mark.start) || isNear(byClock, mark.start);
    const isAlike = (mark) => startsWith(mark) && mark.label === label;
    const isRelabelled = (mark) => startsWith(mark) && isNear(end, mark.end);
    return { stretch: { id: `event ${id}`, start, end, label, state: "saved" }, isAlike, isRelabelled };
  });
}

// The marks as the dictionary's `events` show them: what it has is saved, under the label that it has there.
export function heldAgainst(events, marks, recording, backgroundLabel) {
  const unmatched = new Set(learnedFrom(recording, events));
  const learned = [...unmatched].map(({ stretch }) => stretch);
  const labelsNow = new Map();
  // Marks of different classes may start together, so those whose label agrees are matched first.
  for (const test of ["isAlike", "isRelabelled"]) {
    for (const mark of marks.filter((own) => own.state !== "proposed" && own.label && !labelsNow.has(own))) {
      const event = [...unmatched].find((own) => own[test](mark));
      if (unmatched.delete(event)) labelsNow.set(mark, event.stretch.label);
    }
  }
  const isEvent = ({ label }) => label !== backgroundLabel;
  const repeats = (mark) =>
    learned.some((own) => isEvent(own) && overlap(own, mark) && [null, own.label].includes(mark.label));
  const own = marks
    .filter((mark) => mark.state !== "proposed" || !repeats(mark))
    .map((mark) => (labelsNow.has(mark) ? { ...mark, label: labelsNow.get(mark), state: "saved" } : mark));
  return [...own, ...[...unmatched].map(({ stretch }) => stretch).filter(isEvent)];
}

// Gives a function that takes the last change to the marks back, or false. It goes no further than this `version`.
export function useUndo(memory, version) {
  const history = useMemo(() => [], [version]);
  if (memory.value !== history.at(-1)) history.push(memory.value);
  if (history.length > MOST_UNDONE) history.shift();
  function undo() {
    history.pop();
    memory.value = history.at(-1);
  }
  return history.length > 1 && undo;
}

export function openForLabelling(name, recording, marks = NONE) {
  batch(() => {
    openedIn(name).value = recording;
    marksIn(name).value = marks;
  });
}

// Where the service cannot say which marks it has, none counts as saved.
async function unsavedMarks(name, summary) {
  const ready = marksIn(name).value.filter(isReady);
  if (!summary || !ready.length) return ready;
  return Promise.all([eventsOf(summary), recordingOf(openedIn(name).value, summary)]).then(
    ([events, recording]) => heldAgainst(events, ready, recording).filter(isReady),
    () => ready,
  );
}

export async function mayOpenAnother(name, summary) {
  const { length } = await unsavedMarks(name, summary);
  const text = `You have labelled ${count(length, "stretch", "stretches")} in it, which the dictionary does not have yet.`;
  return !length || Boolean(await ask("Close the recording that is being labelled?", text, ["Close it"]));
}
