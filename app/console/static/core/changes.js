// Making new versions of a dictionary, saying so, and taking them back.

import { write } from "./actions.js";
import { dictionaryPath, get, isConflict } from "./api.js";
import { refresh } from "./dictionaries.js";
import { currentPlace } from "./route.js";
import { signal } from "./ui.js";

// What the last change did: a `text`, the `summary` that it led to, and the `place` that shows it, if any still does.
// It may have a step to `undo` and one to `redo`. A step went `from` one version `to` another, after an `earlier` one.
// One that was undone may have a `later` one.
export const notice = signal(null);

export const closeNotice = () => (notice.value = notice.value && { ...notice.value, place: null });

// The headers of a write that must fail if the dictionary is no longer as this summary shows it, or has been made since.
export const unchangedSince = (summary) => (summary.current ? { "If-Match": `"${summary.version_id}"` } : {});
export const STILL_FREE = { "If-None-Match": "*" };

// Unlike a number, the id cannot be that of a version that was made after a delete.
const meantFor = ({ version, version_id }) => ({ version, version_id });

// The page has shown a version that is no longer in use, if the service refuses the write for that reason.
export async function refreshingOnConflict(writing) {
  try {
    return await writing;
  } catch (error) {
    if (isConflict(error)) await refresh().catch(() => {});
    throw error;
  }
}

// `outcomeOf` gives the notice's text and steps. `alongside` runs in the same step as the page turns to the new version.
async function announce(writing, outcomeOf, alongside = () => {}) {
  const written = await refreshingOnConflict(writing);
  await refresh(() => {
    alongside();
    notice.value = { summary: written.answer, ...outcomeOf(written), place: currentPlace() };
  }, written.answer);
  return written;
}

function stepTo(summary, from, text) {
  const { summary: last, undo } = notice.value ?? {};
  const follows = last?.dictionary_id === summary.dictionary_id && undo?.to === from;
  return from && { text, from, to: summary.version, earlier: follows ? undo : null };
}

// The way back is what the service says was replaced, which may be newer than what this page has seen.
export function change(text, writing, alongside) {
  const outcomeOf = ({ answer, isNew }) =>
    isNew ? { text, undo: stepTo(answer, answer.replaced, text) } : { text: "Nothing needed changing." };
  return announce(writing, outcomeOf, alongside);
}

export function correct(summary, text, corrections, alongside) {
  const fields = { ...corrections, ...meantFor(summary) };
  return change(text, write(summary.name, { call: "correct", method: "PATCH", route: "/events", fields }), alongside);
}

export function relearn(summary, text, defaults) {
  const fields = { defaults, ...meantFor(summary) };
  return change(text, write(summary.name, { call: "relearn", method: "PATCH", fields }));
}

// The requests that bring files. Each takes its `fields`, `files` and `headers`.
export const ADDITION = { call: "add", method: "POST", route: "/events" };
export const UPLOAD = { call: "upload", method: "PUT" };

// A warning that `isExpected` is not passed on.
async function writeFiles(name, { isExpected = () => false, ...request }) {
  const { answer, isNew } = await write(name, request);
  return { answer: { ...answer, warnings: answer.warnings.filter((warning) => !isExpected(warning)) }, isNew };
}

export const add = (name, text, request, alongside) =>
  change(text, writeFiles(name, { ...ADDITION, ...request }), alongside);

export const upload = (name, text, request, alongside) =>
  change(text, writeFiles(name, { ...UPLOAD, ...request }), alongside);

export async function stage(name, request) {
  const { answer } = await write(name, { ...request, fields: { ...request.fields, activate: false } });
  return answer;
}

const putInUse = (current, call, fields) =>
  write(current.name, { call, method: "PUT", route: "/current", fields, headers: unchangedSince(current) });

// A promotion warns of what the `current` version has and the other lacks.
export function switchTo(current, other, isPromotion) {
  const text = "Another version is now in use.";
  const writing = isPromotion
    ? putInUse(current, "promote", meantFor(other))
    : putInUse(current, "rollback", { ...meantFor(other), rollback: true });
  return announce(writing, ({ answer }) => ({ text, undo: current.current && stepTo(answer, current.version, text) }));
}

const returnTo = (current, version, outcome) =>
  announce(putInUse(current, "rollback", { version, rollback: true }), () => outcome);

export const undo = ({ summary, undo: step, redo: later }) =>
  returnTo(summary, step.from, { text: "The change was undone.", undo: step.earlier, redo: { ...step, later } });

export const redo = ({ summary, redo: step }) =>
  returnTo(summary, step.to, { text: step.text, undo: step, redo: step.later });

// Undo or Redo is no longer offered once its version has been pruned, here or by somebody else.
export async function dropStepsToPruned() {
  const shown = notice.value;
  if (!shown?.place) return;
  const ends = { undo: shown.undo?.from, redo: shown.redo?.to };
  for (const [step, version] of Object.entries(ends).filter(([, own]) => own)) {
    const failure = await get(dictionaryPath(shown.summary.name), { version }).catch((error) => error);
    if (failure.code === "not_found" && notice.value?.[step] === shown[step])
      notice.value = { ...notice.value, [step]: null };
  }
}
