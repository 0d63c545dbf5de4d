// Changes to events that have not been applied yet. Each gives an event another label, or null to remove it.

import { identityOf, onRenaming } from "../../core/dictionaries.js";
import { remembered } from "../../core/memory.js";
import { useEffect, useState } from "../../core/ui.js";

// An event without an id is known by its place, which another version may give to another event.
const isPlace = (id) => /^#\d+$/.test(id);

const editsIn = (name) => remembered(name, "edits");

// A change is stored as its event's id, its label, and that label's trail.
onRenaming((name, followed) => {
  const edits = editsIn(name).value;
  const changeNow = ([id, label, trail]) => {
    const now = followed({ label, trail });
    return [id, now.label, now.trail];
  };
  if (edits) editsIn(name).value = { ...edits, changes: edits.changes.map(changeNow) };
});

export function useEdits(summary, events) {
  const memory = editsIn(summary.name);
  const { madeOn, changes = [] } = memory.value ?? {};
  const byId = new Map(events.map((event) => [event.id, event]));
  const valid = changes.filter(([id]) => byId.has(id) && (madeOn === identityOf(summary) || !isPlace(id)));
  const pending = valid.filter(([id, label]) => byId.get(id).label !== label);
  const labels = new Map(pending);
  function store(more) {
    const latest = new Map([...pending, ...more].map((change) => [change[0], change]));
    memory.value = { madeOn: identityOf(summary), changes: [...latest.values()] };
  }
  const indexed = [...labels].map(([id, label]) => [byId.get(id).index, label]);
  // What no longer applies is forgotten, or it would come back with a later event of the same name.
  const [lost, setLost] = useState(0);
  useEffect(() => {
    if (!memory.value || madeOn === identityOf(summary)) return;
    setLost(changes.filter(([id]) => isPlace(id)).length);
    store([]);
  }, [events]);
  return {
    lost,
    newLabels: [...labels.values()].filter((label) => label !== null),
    labelOf: (event) => (labels.has(event.id) ? labels.get(event.id) : event.label),
    relabel: (event, label) => store([[event.id, label]]),
    remove: (some) => store(some.map((event) => [event.id, null])),
    clear: () => (memory.value = null),
    asCorrections: () => ({
      relabel: Object.fromEntries(indexed.filter(([, label]) => label !== null)),
      remove: indexed.filter(([, label]) => label === null).map(([index]) => index),
    }),
  };
}
