// The service's dictionaries, and keeping what this browser remembers of them in step.

import { get, keyRequest, noAnswer, wantsAnotherKey } from "./api.js";
import { sorted } from "./format.js";
import { forget, remembered, rememberedNames } from "./memory.js";
import { NEW } from "./route.js";
import { batch, signal } from "./ui.js";

const PATIENCE_MS = 8000;

export const listing = signal(null);
// Why the listing may be out of date.
export const outage = signal(null);

let [lastAsked, lastAnswered, isCatchingUp] = [0, 0, false];
const renamers = [];

export const summaryOf = (name) => listing.value?.dictionaries.find((summary) => summary.name === name);
// It differs whenever the events may.
export const identityOf = (summary) => summary.version_id;

// When classes come or go, `rename` gets the dictionary's name, and a function that brings anything with a `label` up to date.
export const onRenaming = (rename) => renamers.push(rename);

// A class keeps its place, and so its colour and its key, when others are added.
export function inLastingOrder(name, classes) {
  const order = remembered(name, "class order");
  const known = order.peek() ?? [];
  const newcomers = sorted(classes.filter((label) => !known.includes(label)));
  if (newcomers.length) order.value = [...known, ...newcomers];
  return [...known, ...newcomers].filter((label) => classes.includes(label));
}

// The part of a summary that the rest of the memory under its name refers to.
const lastSeen = (name) => remembered(name, "last seen");
const idSeen = (name) => lastSeen(name).peek()?.id;

// A label follows its class through a renaming or a merge, and back when that is undone.
// For that, its `trail` has what the user gave, and what that has become.
function followed(labelled, seen, now) {
  const { label, trail } = labelled;
  const isFollowing = trail?.became === label;
  const given = isFollowing ? trail.given : label;
  if (!isFollowing && (now.classes.includes(label) || !seen.classes.includes(label))) return labelled;
  const restored = seen.former.find(([earlier, later]) => later === label && now.classes.includes(earlier));
  const became = now.classes.includes(given) ? given : (new Map(now.former).get(given) ?? restored?.[0] ?? label);
  return { ...labelled, label: became, trail: { given, became } };
}

function followClasses({ name, dictionary_id: id, classes, former_classes: former }) {
  const [seen, now] = [lastSeen(name).peek(), { id, classes, former: Object.entries(former ?? {}) }];
  if (JSON.stringify(seen) === JSON.stringify(now) || (seen && seen.id !== id)) return;
  if (seen) renamers.forEach((rename) => rename(name, (labelled) => followed(labelled, seen, now)));
  lastSeen(name).value = now;
}

// `idsBefore` were remembered when the listing was asked for. What another tab has made since then may not be in it.
function forgetDeleted({ dictionaries, damaged, scope }, idsBefore) {
  for (const [name, id] of idsBefore) {
    const summary = dictionaries.find((one) => one.name === name);
    const isHidden = name === NEW || Object.hasOwn(damaged, name) || (scope && !scope.includes(name));
    const isDeleted = summary ? id && id !== summary.dictionary_id : !isHidden;
    if (isDeleted && id === idSeen(name)) forget(name);
  }
}

function take(answer, idsBefore) {
  forgetDeleted(answer, idsBefore);
  answer.dictionaries.forEach(followClasses);
  const inOrder = (summary) => ({ ...summary, classes: inLastingOrder(summary.name, summary.classes) });
  const latest = { ...answer, dictionaries: answer.dictionaries.map(inOrder) };
  if (JSON.stringify(latest) !== JSON.stringify(listing.value)) listing.value = latest;
}

// `alongside` runs in the same step as the page turns to the new listing.
// After a change it does not fail: the summary of what was `changed` then stands in for the listing.
export async function refresh(alongside = () => {}, changed = null) {
  const asked = ++lastAsked;
  const idsBefore = rememberedNames().map((name) => [name, idSeen(name)]);
  let answer;
  try {
    answer = await get("dictionaries");
    outage.value = null;
  } catch (error) {
    outage.value = error;
    if (!changed) throw error;
    const others = listing.value.dictionaries.filter(({ name }) => name !== changed.name);
    answer = { ...listing.value, dictionaries: [...others, changed] };
  }
  batch(() => {
    if (asked > lastAnswered) take(answer, outage.value ? [] : idsBefore);
    lastAnswered = Math.max(asked, lastAnswered);
    alongside();
  });
}

// Others may change the dictionaries too. A failure, or a service that is frozen, shows as the `outage`.
// One who has declined to give another key is not asked again unprompted.
export async function catchUp() {
  if (!listing.value || isCatchingUp || wantsAnotherKey(outage.value ?? {})) return;
  isCatchingUp = true;
  const timer = setTimeout(() => keyRequest.value || (outage.value = noAnswer()), PATIENCE_MS);
  await refresh().catch(() => {});
  clearTimeout(timer);
  isCatchingUp = false;
}
