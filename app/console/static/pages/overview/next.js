// What would improve a dictionary most, in that order.

import { count, hasOneClass, listed } from "../../core/format.js";
import { href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html } from "../../core/ui.js";
import { Button, Status, visible } from "../../parts/basics.js";
import { isSuspect } from "../../parts/event.js";
import { rename } from "./classes.js";

const ENOUGH_EVENTS = 8;
const OFTEN_CONFUSED = 3;
const MOST_STEPS = 4;

// The most often first.
export function confusedPairs(events) {
  const pairs = new Map();
  for (const { label, held_out_label: taken } of events.filter(isSuspect)) {
    const key = JSON.stringify([label, taken]);
    pairs.set(key, { label, taken, events: (pairs.get(key)?.events ?? 0) + 1 });
  }
  return [...pairs.values()].sort((one, other) => other.events - one.events);
}

// Two classes whose names differ only in case or spaces, the smaller first.
function lookalikes({ classes, class_counts: counts }) {
  const seen = new Map();
  for (const label of [...classes].sort((one, other) => counts[other] - counts[one])) {
    const folded = label.normalize("NFKC").toLowerCase().replace(/\s/g, "");
    if (seen.has(folded)) return [label, seen.get(folded)];
    seen.set(folded, label);
  }
  return [];
}

function Merging({ summary, stray, home }) {
  const task = useTask();
  const merge = () => task.run("Retraining", () => rename(summary, stray, home));
  const text = `Merge “${visible(stray)}” into “${visible(home)}”`;
  return html`
    <${Button} kind="link" disabled=${Boolean(task.busy)} onClick=${merge}>${text}<//>, if they are one class.
    <${Status} task=${task} />
  `;
}

export function NextSteps({ summary, events }) {
  const link = (text, tab, query) => html`<a href=${href(summary.name, tab, query)}>${text}</a>`;
  const suspects = events.filter(isSuspect).length;
  const duplicates = events.filter((event) => event.duplicate_of !== null).length;
  const [stray, home] = lookalikes(summary);
  // One long recording is enough for the healthy class.
  const others = summary.classes.filter((label) => label !== stray && label !== summary.normal_label);
  const thin = others.filter((label) => summary.class_counts[label] < ENOUGH_EVENTS);
  const worst = confusedPairs(events).find(({ label }) => label !== stray);
  const steps = [
    stray && html`<${Merging} summary=${summary} stray=${stray} home=${home} />`,
    duplicates > 0 && html`${link(`Remove ${count(duplicates, "duplicate")}`, "events", { show: "duplicates" })}.`,
    suspects > 0 &&
      html`${link(`Check ${count(suspects, "event")}`, "events", { show: "suspects" })} that may be mislabelled.`,
    thin.length > 0 &&
      html`
        ${link("Add events", "events", { add: 1 })} to ${listed(thin.map(visible))}. Each class should have
        ${ENOUGH_EVENTS} or more.
      `,
    worst?.events >= OFTEN_CONFUSED &&
      html`${link("Add events", "events", { add: 1 })} to ${visible(worst.label)} and ${visible(worst.taken)}, which are
      often confused.`,
    html`
      ${link("Classify a new recording", "classify")}${summary.features && html` , or ${link("try it live", "live")} `}.
    `,
    hasOneClass(summary)
      ? html`${link("Add healthy recordings", "events", { add: 1 })} from other days, loads and speeds.`
      : html`${link("Evaluate it on a test set", "evaluate")} from another day or another person.`,
    html`${link("Review its answers", "review")} once it is in use, and label the least confident ones.`,
  ];
  return html`
    <ol class="steps">
      ${steps
        .filter(Boolean)
        .slice(0, MOST_STEPS)
        .map((step) => html`<li>${step}</li>`)}
    </ol>
  `;
}
