// The events as a table, in which labels are corrected and events removed.

import { correct } from "../../core/changes.js";
import { count } from "../../core/format.js";
import { useKeys } from "../../core/hooks.js";
import { route, setQuery } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html } from "../../core/ui.js";
import { Button, Card, Loaded, Pager, Status } from "../../parts/basics.js";
import { useEvents } from "../../parts/event.js";
import { Adding } from "./adding.js";
import { duplicatesToRemove } from "./duplicates.js";
import { useEdits } from "./edits.js";
import { Filters, chosen } from "./filters.js";
import { EventTable } from "./table.js";

const PAGE_SIZE = 20;

function Changes({ summary, edits, task }) {
  const { relabel, remove } = edits.asCorrections();
  const relabelled = Object.keys(relabel).length;
  const parts = (ofLabels, ofRemovals) =>
    [
      relabelled && `${count(relabelled, "event")} ${ofLabels}`,
      remove.length && `${count(remove.length, "event")} ${ofRemovals}`,
    ]
      .filter(Boolean)
      .join(", ");
  const apply = () =>
    task.run("Retraining", () =>
      correct(summary, `${parts("relabelled", "removed")}.`, { relabel, remove }, edits.clear),
    );
  const hasChanges = relabelled > 0 || remove.length > 0;
  useKeys({ a: hasChanges && !task.busy && apply });
  if (!hasChanges) return task.error && html`<${Status} task=${task} />`;
  return html`
    <div class="changes" role="region" aria-label="Changes">
      <div class="row">
        <strong>${parts("to relabel", "to remove")}</strong>
        <${Button} kind="primary" disabled=${Boolean(task.busy)} shortcut="a" onClick=${apply}>Apply<//>
        <${Button} disabled=${Boolean(task.busy)} onClick=${edits.clear}>Discard<//>
      </div>
      <${Status} task=${task} />
    </div>
  `;
}

function Duplicates({ events, shown, edits }) {
  const { copies, undecided } = duplicatesToRemove(events, edits.labelOf);
  const removable = copies.filter((event) => shown.includes(event));
  return html`
    ${
      removable.length > 0 &&
      html`
        <${Button} onClick=${() => edits.remove(removable)}>Remove all duplicates<//>
        <span class="quiet">Where their labels differ, the likelier one stays.</span>
      `
    }
    ${
      undecided > 0 &&
      html`
        <p class="note">
          For ${count(undecided, "recording")}, the copies have different labels and none is clearly likelier. Listen,
          and remove the wrong ones yourself.
        </p>
      `
    }
  `;
}

function Browser({ summary, events, task }) {
  const { query } = route.value;
  const edits = useEdits(summary, events);
  const shown = chosen(events, query);
  const page = Math.max(0, Math.min(Number(query.page) || 0, Math.ceil(shown.length / PAGE_SIZE) - 1));
  return html`
    <${Filters} summary=${summary} query=${query} />
    ${
      edits.lost > 0 &&
      html`
        <p class="note">
          The dictionary has changed, so ${count(edits.lost, "change")} that you had not applied must be made again.
        </p>
      `
    }
    <div class="row">
      <span class="quiet" role="status">${shown.length} of ${count(events.length, "event")}</span>
      ${query.show === "duplicates" && html`<${Duplicates} events=${events} shown=${shown} edits=${edits} />`}
    </div>
    ${
      shown.length > 0 &&
      html`
        <${EventTable}
          summary=${summary}
          all=${events}
          events=${shown.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE)}
          query=${query}
          edits=${edits}
          isLocked=${Boolean(task.busy)}
        />
      `
    }
    <${Pager} page=${page} size=${PAGE_SIZE} total=${shown.length} onPage=${(number) => setQuery({ page: number })} />
    <${Changes} summary=${summary} edits=${edits} task=${task} />
  `;
}

export default function Events({ summary }) {
  const [load, task] = [useEvents(summary), useTask()];
  const isAdding = Boolean(route.value.query.add);
  const tools = html`
    <${Button} aria-expanded=${isAdding} onClick=${() => setQuery({ add: isAdding ? null : 1 })}> Add events <//>
  `;
  const hint =
    "Those most likely to be mislabelled come first. Choose another class, click an event's predicted class to accept it, or remove the event. Then apply your changes.";
  return html`
    ${isAdding && html`<${Adding} summary=${summary} />`}
    <${Card} title="Events" hint=${hint} tools=${tools}>
      <${Loaded} load=${load} waiting="Checking the events">
        ${(events) => html`<${Browser} summary=${summary} events=${events} task=${task} />`}
      <//>
    <//>
  `;
}
