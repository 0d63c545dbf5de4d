// Decisions about kept queries. Learning takes seconds, so they wait their turn while the user goes on.
// They are remembered until the service has them, whichever page is open.
// A decision has a `key` of its own, and its query's `id` and `title`. It does one of three things: it adds the query
// under a `label`, it `dismisses` it, or it `retracts` the decision with that key.

import { writeOnce } from "../../core/actions.js";
import { wantsAnotherKey } from "../../core/api.js";
import { change, correct } from "../../core/changes.js";
import { listing, onRenaming, refresh, summaryOf } from "../../core/dictionaries.js";
import { count, newId } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { effect, signal } from "../../core/ui.js";
import { eventsOf } from "../../parts/event.js";

const NONE = [];
const RETRY_MS = 2000;
const MOST_RETRACTABLE = 200;
// After any other fault, a decision goes on waiting.
const REFUSALS = ["not_found", "invalid_input", "over_limit", "no_solution"];
// The answers to a repeat that took effect long ago, or whose class has been renamed since.
const DONE_EARLIER = ["conflict", "idempotency_key_reused"];
const PUSHED_OUT = "Newer queries have pushed it out of those that are kept.";

export const waitingIn = (name) => remembered(name, "decisions", NONE);
// Each has the `reason` why it had no effect. It stays until the user has seen it.
export const refusedIn = (name) => remembered(name, "refused decisions", NONE);
// Those that took effect. Nothing else may be retracted, since it would be somebody else's.
const appliedIn = (name) => remembered(name, "applied decisions", NONE);

// By a dictionary's name: why its decisions cannot be sent just now.
export const stalls = signal(new Map());
// By a dictionary's name: how to fetch its review again, while that is shown.
export const reviewsShown = new Map();
const sending = new Set();

onRenaming((name, followed) => {
  for (const decisions of [appliedIn(name), waitingIn(name)]) {
    if (decisions.value.length) decisions.value = decisions.value.map((own) => (own.label ? followed(own) : own));
  }
});

// Gives the decisions with their keys.
export function decide(name, decisions) {
  const keyed = decisions.map((decision) => ({ ...decision, key: newId() }));
  waitingIn(name).value = [...waitingIn(name).value, ...keyed];
  sendWaiting(name);
  return keyed;
}

export const isPendingOrApplied = (name, { key }) =>
  [...waitingIn(name).value, ...appliedIn(name).value].some((own) => own.key === key);

export async function sendWaiting(name) {
  if (sending.has(name)) return;
  sending.add(name);
  let stall = null;
  try {
    while (waitingIn(name).peek().length) await sendNext(name);
  } catch (error) {
    stall = error;
  }
  sending.delete(name);
  if (stall || stalls.peek().get(name)) stalls.value = new Map(stalls.peek()).set(name, stall);
}

// Asking for another key is left to the user, or its dialog would come back every few seconds.
function sendAllWaiting() {
  for (const { name } of listing.value?.dictionaries ?? []) {
    if (!wantsAnotherKey(stalls.peek().get(name) ?? {})) queueMicrotask(() => sendWaiting(name));
  }
}
effect(sendAllWaiting);
setInterval(sendAllWaiting, RETRY_MS);

// What has been sent once goes again in the same company, so that the service knows it for a repeat.
// A retraction goes alone, since it depends on what came before it.
function nextBatch(decisions) {
  const [first] = decisions;
  if (first.batch) return decisions.filter(({ batch }) => batch === first.batch);
  const retraction = decisions.findIndex(({ retracts }) => retracts);
  return retraction < 0 ? decisions : decisions.slice(0, Math.max(retraction, 1));
}

// Those that an earlier release left waiting have no key.
const isSame = (one, other) => one.id === other.id && one.key === other.key;

async function sendNext(name) {
  const waiting = waitingIn(name);
  const together = nextBatch(waiting.value);
  const isAmong = (decision) => together.some((own) => isSame(own, decision));
  const regroup = (batchOf) =>
    (waiting.value = waiting.value.map((own) => (isAmong(own) ? { ...own, batch: batchOf(own) } : own)));
  const batch = together[0].batch ?? newId();
  if (!together[0].batch) regroup(() => batch);
  let reasons;
  try {
    reasons = await (together[0].retracts ? retract(name, together[0], batch) : send(name, together, batch));
  } catch (error) {
    if (!REFUSALS.includes(error.code)) throw error;
    // One query that cannot be added must not take the others with it.
    if (together.length > 1) return regroup(newId);
    reasons = [error.code === "not_found" ? PUSHED_OUT : error.message];
  }
  await reviewsShown
    .get(name)?.()
    .catch(() => {});
  return settle(name, together, reasons);
}

// `reasons` has for each decision why it had no effect, or nothing.
function settle(name, decisions, reasons) {
  const [waiting, applied, refused] = [waitingIn(name), appliedIn(name), refusedIn(name)];
  decisions.forEach((sent, at) => {
    // Another tab may have been quicker.
    const decision = waiting.value.find((own) => isSame(own, sent));
    if (!decision) return;
    if (reasons[at]) refused.value = [...refused.value, { ...decision, reason: reasons[at] }];
    else applied.value = [...applied.value, decision].slice(-MOST_RETRACTABLE);
    waiting.value = waiting.value.filter((own) => own !== decision);
  });
}

const post = (name, key, fields) => writeOnce(key, name, { call: "decide", method: "POST", route: "/review", fields });
// An event that was made from a query has the query's id at the end of its own.
const eventOf = (events, { id }) => events.find((event) => event.id.endsWith(`(${id})`));

async function send(name, decisions, key) {
  const additions = decisions.filter(({ label }) => label);
  const written = await post(name, key, {
    add: Object.fromEntries(additions.map(({ id, label }) => [id, label])),
    dismiss: decisions.filter(({ dismisses }) => dismisses).map(({ id }) => id),
  }).catch((error) => (DONE_EARLIER.includes(error.code) ? null : Promise.reject(error)));
  if (!written) return [];
  // The service leaves out what somebody has added already, and puts the new events last.
  const added = written.isNew ? (written.answer.changes?.added ?? additions.length) : 0;
  const newEvents = added > 0 && added < additions.length ? (await eventsOf(written.answer)).slice(-added) : [];
  if (added) await change(`Added ${count(added, "query", "queries")}.`, written);
  const isOwn = (decision) => !decision.label || added >= additions.length || eventOf(newEvents, decision);
  return decisions.map((decision) => !isOwn(decision) && "Somebody else had just added it to that class.");
}

async function retract(name, { retracts }, key) {
  const decision = appliedIn(name).value.find((own) => own.key === retracts);
  if (retracts === true) return ["An earlier release of the console left it waiting. Remove it on the Events page."];
  if (decision?.dismisses) await post(name, key, { reopen: [decision.id] });
  if (!decision?.label) return [];
  await refresh();
  const summary = summaryOf(name);
  const event = summary && eventOf(await eventsOf(summary), decision);
  if (event && event.label !== decision.label) return [`It has been relabelled as “${event.label}” since.`];
  if (event) await correct(summary, "The query was removed from the dictionary.", { remove: [event.index] });
  return [];
}
