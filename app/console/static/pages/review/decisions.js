// Decisions about kept queries. Learning takes seconds, so they wait their turn while the user goes on.

import { act } from "../../core/api.js";
import { change } from "../../core/dictionaries.js";
import { count } from "../../core/format.js";
import { signal } from "../../core/ui.js";

// By the query's id: its dictionary, and a label or null for dismissing it.
export const waiting = signal(new Map());
// By the query's id: why it could not be added.
export const refusals = signal(new Map());
let isSending = false;

addEventListener("beforeunload", (event) => waiting.value.size && event.preventDefault());

const without = (map, ids) => new Map([...map].filter(([id]) => !ids.includes(id)));

// `target` has the dictionary's name, the path of its review, and `catchUp`, which fetches that again.
export async function decide(target, id, label) {
  waiting.value = new Map([...waiting.value, [id, { target, label }]]);
  refusals.value = without(refusals.value, [id]);
  if (isSending) return;
  isSending = true;
  while (waiting.value.size) {
    const all = [...waiting.value];
    const { target: first } = all[0][1];
    const together = all.filter(([, decision]) => decision.target.name === first.name).map(([own, decision]) => [own, decision.label]);
    await sendOrSplit(first, together);
    await first.catchUp().catch(() => {});
    waiting.value = without(waiting.value, together.map(([own]) => own));
  }
  isSending = false;
}

// One query that cannot be added must not take the others with it.
async function sendOrSplit(target, decisions) {
  try {
    await sendAll(target, decisions);
  } catch (error) {
    if (decisions.length === 1) refusals.value = new Map([...refusals.value, [decisions[0][0], error]]);
    else for (const decision of decisions) await sendOrSplit(target, [decision]);
  }
}

function sendAll({ name, path }, decisions) {
  const added = decisions.filter(([, label]) => label !== null);
  const dismiss = decisions.filter(([, label]) => label === null).map(([id]) => id);
  const request = () => act("decide", "POST", path, { add: Object.fromEntries(added), dismiss });
  return added.length ? change(name, `Added ${count(added.length, "query", "queries")}.`, request) : request();
}
