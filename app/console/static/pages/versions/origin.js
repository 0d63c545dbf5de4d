// How a version came about, in words.

import { count, listed } from "../../core/format.js";
import { html } from "../../core/ui.js";

const ACTIONS = {
  upload: "uploaded",
  add: "events added",
  correct: "corrected",
  tune: "tuned",
  relearn: "learned again",
};

// The classes that this very version renamed or merged, each with its successor.
function renamingsIn({ changes, former_classes: former }) {
  return Object.entries(former ?? {}).filter(([label]) => changes.classes_removed.includes(label));
}

function details(summary) {
  const { added, removed, relabelled, classes_added: gained, classes_removed: lost, settings } = summary.changes;
  const renamings = renamingsIn(summary);
  const isApart = (label) => !renamings.flat().includes(label);
  const counts = Object.entries({ added, relabelled, removed }).filter(([, number]) => number);
  const ofEvents = counts.map(([how, number]) => `${count(number, "event")} ${how}`).join(", ");
  const names = {
    "new classes": gained.filter(isApart),
    "lost classes": lost.filter(isApart),
    other: settings.map((own) => own.replaceAll("_", " ")),
  };
  return [
    ...renamings.map(([from, to]) => `“${from}” ${gained.includes(to) ? "renamed" : "merged into"} “${to}”`),
    ...(ofEvents ? [ofEvents] : []),
    ...Object.entries(names).flatMap(([title, own]) => (own.length ? [`${title}: ${listed(own)}`] : [])),
  ];
}

export function Origin({ of: summary }) {
  const { action, created_by: author, changes, note } = summary;
  const all = changes ? details(summary) : [];
  // A correction or an addition is best known by what it changed.
  const isSelfEvident = ["correct", "add"].includes(action) && all.length > 0;
  const [title, ...rest] = isSelfEvident ? all : [ACTIONS[action] ?? action, ...all];
  return html`
    ${title}${author && ` by ${author}`}
    <small>${rest.join("; ")}</small>
    ${note && html`<small>“${note}”</small>`}
  `;
}
