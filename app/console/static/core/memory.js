// What each dictionary's pages keep in this browser, so that a reload loses nothing.

import { del, entries, set } from "../vendor/idb-keyval/idb-keyval.js";
import { effect, signal } from "./ui.js";

// Where the browser stores nothing, or its disk is full, the pages still work until they are reloaded.
const orNothing = async (attempt) => {
  try {
    return await attempt();
  } catch {
    return undefined;
  }
};

const stored = new Map(await orNothing(entries));
const memories = new Map();

// A signal whose value is stored whenever it is replaced.
export function remembered(dictionary, topic, initial = null) {
  const key = `${dictionary}/${topic}`;
  if (!memories.has(key)) {
    const memory = signal(stored.get(key) ?? initial);
    let last = memory.peek();
    effect(() => {
      const value = memory.value;
      if (value !== last) orNothing(() => (value === initial ? del(key) : set(key, value)));
      last = value;
    });
    memories.set(key, { memory, initial });
  }
  return memories.get(key).memory;
}

export function forget(hasGone) {
  for (const key of new Set([...stored.keys(), ...memories.keys()])) {
    if (!hasGone(key.split("/")[0])) continue;
    stored.delete(key);
    memories.delete(key);
    orNothing(() => del(key));
  }
}
