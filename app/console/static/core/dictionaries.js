// The service's dictionaries, and making changes to them.

import { act, dictionaryPath, get } from "./api.js";
import { sorted } from "./format.js";
import { forgetAllBut, remembered } from "./memory.js";
import { NEW, route } from "./route.js";
import { batch, signal } from "./ui.js";

export const listing = signal(null);
// What the last change did: its dictionary, the page that says so, a sentence, the new summary, and the version before.
export const notice = signal(null);

let [lastAsked, lastAnswered] = [0, 0];

export const summaryOf = (name) => listing.value?.dictionaries.find((summary) => summary.name === name);
// It differs whenever the events may.
export const identityOf = ({ name, version, digest }) => `${name} ${version} ${digest}`;

// A class keeps its place, and so its colour and its key, when others are added.
export function inLastingOrder(name, classes) {
  const order = remembered(name, "class order");
  const known = order.peek() ?? [];
  const newcomers = sorted(classes.filter((label) => !known.includes(label)));
  if (newcomers.length) order.value = [...known, ...newcomers];
  return [...known, ...newcomers].filter((label) => classes.includes(label));
}

function take(summaries, damaged) {
  forgetAllBut([NEW, ...summaries.map(({ name }) => name), ...damaged]);
  const dictionaries = summaries.map((summary) => ({
    ...summary,
    classes: inLastingOrder(summary.name, summary.classes),
  }));
  if (JSON.stringify({ dictionaries, damaged }) !== JSON.stringify(listing.value))
    listing.value = { dictionaries, damaged };
}

export async function refresh(alongside = () => {}) {
  const asked = ++lastAsked;
  const { dictionaries, damaged } = await get("dictionaries");
  batch(() => {
    if (asked > lastAnswered) take(dictionaries, Object.keys(damaged));
    lastAnswered = Math.max(asked, lastAnswered);
    alongside();
  });
}

// `request` makes a new version and gives its summary. `alongside` runs in the same step as the page turns to that.
export async function change(name, text, request, alongside = () => {}) {
  const before = summaryOf(name)?.version;
  try {
    const summary = await request();
    const isNew = summary.version !== before;
    await refresh(() => {
      alongside();
      const outcome = isNew ? { text, before } : { text: "Nothing needed changing." };
      notice.value = { name, summary, tab: route.value.tab, ...outcome };
    });
    return summary;
  } catch (error) {
    if (error.code === "conflict") await refresh();
    throw error;
  }
}

export const correct = (summary, text, corrections, alongside) => {
  const request = () =>
    act("correct", "PATCH", `${dictionaryPath(summary.name)}/events`, { ...corrections, version: summary.version });
  return change(summary.name, text, request, alongside);
};

export const add = (name, text, fields, files, alongside) =>
  change(name, text, () => act("add", "POST", `${dictionaryPath(name)}/events`, fields, files), alongside);

export const upload = (name, text, fields, files, alongside) =>
  change(name, text, () => act("upload", "PUT", dictionaryPath(name), fields, files), alongside);

export const switchTo = (name, version, text) =>
  change(name, text, () => act("rollback", "PUT", `${dictionaryPath(name)}/current`, { version }));
