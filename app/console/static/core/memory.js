// What each dictionary's pages keep in this browser, so that a reload loses nothing. All its tabs see the same.

import { del, entries, set } from "../vendor/idb-keyval/idb-keyval.js";
import { effect, signal } from "./ui.js";

// The keys whose values the browser refused to store, as when its disk is full. They last until the page is reloaded.
export const unstored = signal([]);

// By their keys: the latest values, and the signals that have been asked for. A key without a value has undefined.
const values = new Map();
const memories = new Map();

const otherTabs = new BroadcastChannel("memory");
otherTabs.onmessage = ({ data: { key, value } }) => adopt(key, value);
for (const [key, value] of await storedEntries()) {
  if (!values.has(key)) values.set(key, value);
}

async function storedEntries() {
  try {
    return await entries();
  } catch {
    return [];
  }
}

function adopt(key, value) {
  values.set(key, value);
  const { memory, initial } = memories.get(key) ?? {};
  if (memory) memory.value = value ?? initial;
}

async function store(key, value) {
  values.set(key, value);
  otherTabs.postMessage({ key, value });
  const others = () => unstored.peek().filter((own) => own !== key);
  try {
    await (value === undefined ? del(key) : set(key, value));
    if (unstored.peek().includes(key)) unstored.value = others();
  } catch {
    unstored.value = value === undefined ? others() : [...others(), key];
  }
}

// A signal whose value is stored whenever it is replaced.
export function remembered(dictionary, topic, initial = null) {
  const key = `${dictionary}/${topic}`;
  if (!memories.has(key)) {
    const memory = signal(values.get(key) ?? initial);
    effect(() => {
      const value = memory.value === initial ? undefined : (memory.value ?? undefined);
      if (value !== values.get(key)) store(key, value);
    });
    memories.set(key, { memory, initial });
  }
  return memories.get(key).memory;
}

const dictionaryOf = (key) => key.split("/")[0];
const keysInUse = () => [...values.keys()].filter((key) => values.get(key) !== undefined);

export const rememberedNames = () => [...new Set(keysInUse().map(dictionaryOf))];

export function forget(dictionary) {
  for (const key of keysInUse().filter((own) => dictionaryOf(own) === dictionary)) {
    store(key, undefined);
    adopt(key, undefined);
  }
}
