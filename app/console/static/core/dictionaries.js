// The service's dictionaries, and making changes to them.

import { act, dictionaryPath, get } from "./api.js";
import { sorted } from "./format.js";
import { forget, remembered } from "./memory.js";
import { NEW, route } from "./route.js";
import { batch, signal } from "./ui.js";

export const listing = signal(null);
// What the last change did: its dictionary, the page that says so, a sentence, the new summary, and the one before.
export const notice = signal(null);

let [lastAsked, lastAnswered] = [0, 0];

export const summaryOf = (name) => listing.value?.dictionaries.find((summary) => summary.name === name);
// It differs whenever the events may.
export const identityOf = (summary) => summary.version_id;
// For a change that is meant for this very version. After a delete, its number alone may be another's.
const meantFor = ({ version, version_id }) => ({ version, version_id });

// A class keeps its place, and so its colour and its key, when others are added.
export function inLastingOrder(name, classes) {
  const order = remembered(name, "class order");
  const known = order.peek() ?? [];
  const newcomers = sorted(classes.filter((label) => !known.includes(label)));
  if (newcomers.length) order.value = [...known, ...newcomers];
  return [...known, ...newcomers].filter((label) => classes.includes(label));
}

function take(summaries, damaged, scope) {
  const present = [NEW, ...summaries.map(({ name }) => name), ...damaged];
  // One that this key may not see has not gone.
  forget((name) => !present.includes(name) && (!scope || scope.includes(name)));
  const dictionaries = summaries.map((summary) => ({
    ...summary,
    classes: inLastingOrder(summary.name, summary.classes),
  }));
  if (JSON.stringify({ dictionaries, damaged }) !== JSON.stringify(listing.value))
    listing.value = { dictionaries, damaged };
}

export async function refresh(alongside = () => {}) {
  const asked = ++lastAsked;
  const { dictionaries, damaged, scope } = await get("dictionaries");
  batch(() => {
    if (asked > lastAnswered) take(dictionaries, Object.keys(damaged), scope);
    lastAnswered = Math.max(asked, lastAnswered);
    alongside();
  });
}

// `request` makes a new version and gives its summary. `alongside` runs in the same step as the page turns to that.
export async function change(name, text, request, alongside = () => {}) {
  const before = summaryOf(name)?.current ? summaryOf(name) : undefined;
  try {
    const summary = await request();
    const isNew = summary.version_id !== before?.version_id;
    await refresh(() => {
      alongside();
      const outcome = isNew ? { text, before } : { text: "Nothing needed changing." };
      notice.value = { name, summary, tab: route.value.tab, ...outcome };
    });
    return summary;
  } catch (error) {
    if (["conflict", "precondition_failed"].includes(error.code)) await refresh();
    throw error;
  }
}

export const correct = (summary, text, corrections, alongside) => {
  const request = () =>
    act("correct", "PATCH", `${dictionaryPath(summary.name)}/events`, { ...corrections, ...meantFor(summary) });
  return change(summary.name, text, request, alongside);
};

export const relearn = (summary, text, defaults) =>
  change(summary.name, text, () =>
    act("relearn", "PATCH", dictionaryPath(summary.name), { defaults, ...meantFor(summary) }),
  );

export const add = (name, text, fields, files, alongside) =>
  change(name, text, () => act("add", "POST", `${dictionaryPath(name)}/events`, fields, files), alongside);

export const upload = (name, text, fields, files, alongside) =>
  change(name, text, () => act("upload", "PUT", dictionaryPath(name), fields, files), alongside);

export const switchTo = (summary, text) =>
  change(summary.name, text, () =>
    act("rollback", "PUT", `${dictionaryPath(summary.name)}/current`, { ...meantFor(summary), rollback: true }),
  );

// Unlike `switchTo`, it fails if the version that it was compared with is no longer the one in use.
export const promote = (candidate, baseline) =>
  change(candidate.name, "Another version is now in use.", () =>
    act("promote", "PUT", `${dictionaryPath(candidate.name)}/current`, meantFor(candidate), [], {
      "If-Match": `"${baseline.version_id}"`,
    }),
  );

export function stage(name, isAddition, fields, files) {
  const request = isAddition
    ? ["add", "POST", `${dictionaryPath(name)}/events`]
    : ["upload", "PUT", dictionaryPath(name)];
  return act(...request, { ...fields, activate: false }, files);
}
