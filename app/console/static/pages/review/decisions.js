// Decisions about kept queries. Learning takes seconds, so they wait their turn while the user goes on.
// They are remembered until the service has them. A decision has the query's `id`, and does one of three things:
// it adds the query under a `label`, it `dismisses` it, or it `retracts` an earlier decision.

import { act, dictionaryPath, get } from "../../core/api.js";
import { change, correct, refresh, summaryOf } from "../../core/dictionaries.js";
import { count } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { signal } from "../../core/ui.js";

const NONE = [];
const RETRY_MS = 2000;
const PASSING_FAULTS = ["unreachable", "overloaded", "store_unavailable", "conflict"];

// By the query's id: why it could not be added.
export const refusals = signal({});
const sending = new Set();

export const waitingIn = (name) => remembered(name, "decisions", NONE);

// `catchUp` fetches the review again.
export function decide(name, decisions, catchUp) {
  waitingIn(name).value = [...waitingIn(name).value, ...decisions];
  refusals.value = { ...refusals.value, ...Object.fromEntries(decisions.map(({ id }) => [id, null])) };
  return sendWaiting(name, catchUp);
}

export async function sendWaiting(name, catchUp) {
  if (sending.has(name)) return;
  sending.add(name);
  const waiting = waitingIn(name);
  while (waiting.value.length) {
    const together = nextBatch(waiting.value);
    try {
      await sendOrSplit(name, together);
      await catchUp().catch(() => {});
      waiting.value = waiting.value.slice(together.length);
    } catch {
      await new Promise((done) => setTimeout(done, RETRY_MS));
    }
  }
  sending.delete(name);
}

// A retraction goes alone, since it depends on what came before it.
function nextBatch(decisions) {
  const retraction = decisions.findIndex(({ retracts }) => retracts);
  return retraction < 0 ? decisions : decisions.slice(0, Math.max(retraction, 1));
}

// One query that cannot be added must not take the others with it. It throws only what is worth trying again.
async function sendOrSplit(name, decisions) {
  try {
    await (decisions[0].retracts ? retract(name, decisions[0].id) : send(name, decisions));
  } catch (error) {
    if (PASSING_FAULTS.includes(error.code)) throw error;
    if (decisions.length === 1) refusals.value = { ...refusals.value, [decisions[0].id]: error };
    else for (const decision of decisions) await sendOrSplit(name, [decision]);
  }
}

function send(name, decisions) {
  const added = decisions.filter(({ dismisses }) => !dismisses).map(({ id, label }) => [id, label]);
  const dismiss = decisions.filter(({ dismisses }) => dismisses).map(({ id }) => id);
  const request = () =>
    act("decide", "POST", `${dictionaryPath(name)}/review`, { add: Object.fromEntries(added), dismiss });
  return added.length ? change(name, `Added ${count(added.length, "query", "queries")}.`, request) : request();
}

// An event that was made from a query has the query's id at the end of its own.
async function retract(name, id) {
  await refresh();
  const summary = summaryOf(name);
  const { events } = await get(`${dictionaryPath(name)}/events`, { version: summary.version });
  const event = events.find((own) => own.id.endsWith(`(${id})`));
  if (event) await correct(summary, "The query was removed from the dictionary.", { remove: [event.index] });
  else await act("decide", "POST", `${dictionaryPath(name)}/review`, { reopen: [id] });
}
