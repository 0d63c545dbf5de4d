// The classes with their sizes. Renaming one to the name of another merges the two.

import { correct } from "../../core/changes.js";
import { colourOf } from "../../core/format.js";
import { href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Bars, Button, Card, Status, Tag } from "../../parts/basics.js";
import { ClassSelect } from "../../parts/classes.js";

export function rename(summary, from, to, alongside) {
  const text = summary.classes.includes(to) ? `“${from}” was merged into “${to}”.` : `“${from}” is now called “${to}”.`;
  return correct(summary, text, { rename: { [from]: to } }, alongside);
}

function Renaming({ summary }) {
  const { classes } = summary;
  const [[from, to], setPair] = useState([null, null]);
  const task = useTask();
  const isMerge = classes.includes(to);
  const apply = () => task.run("Retraining", () => rename(summary, from, to, () => setPair([null, null])));
  return html`
    <h3>Rename or merge</h3>
    <div class="row">
      <${ClassSelect}
        label="The class to rename"
        classes=${classes}
        none="Which class?"
        value=${from}
        isClosed
        onChange=${(label) => setPair([label, to])}
      />
      <span>becomes</span>
      <${ClassSelect}
        label="What it becomes"
        classes=${classes.filter((label) => label !== from)}
        none="Which class?"
        value=${to}
        onChange=${(label) => setPair([from, label])}
      />
      <${Button}
        kind="primary"
        disabled=${from === null || to === null || from === to || Boolean(task.busy)}
        onClick=${apply}
      >
        ${isMerge ? "Merge" : "Rename"}
      <//>
    </div>
    <${Status} task=${task} />
  `;
}

export function Classes({ summary }) {
  const { name, classes, class_counts: counts } = summary;
  const most = Math.max(...Object.values(counts));
  const rows = classes.map((label) => ({
    name: html`<a href=${href(name, "events", { label })}><${Tag} classes=${classes} label=${label} /></a>`,
    share: counts[label] / most,
    text: counts[label],
    colour: colourOf(classes, label),
  }));
  return html`<${Card} title="Classes"><${Bars} rows=${rows} /><${Renaming} summary=${summary} /><//>`;
}
