// What the user must see on any page and however far it is scrolled: the last change, and what has not gone through.

import { isConflict } from "../core/api.js";
import { closeNotice, dropStepsToPruned, notice, redo, undo } from "../core/changes.js";
import { outage, refresh, summaryOf } from "../core/dictionaries.js";
import { percent } from "../core/format.js";
import { unstored } from "../core/memory.js";
import { href } from "../core/route.js";
import { dismiss, leftBehind, useTask } from "../core/tasks.js";
import { html, useEffect, useRef } from "../core/ui.js";
import { Busy, Button, Failure, Notes, Status } from "./basics.js";

const CHECK_MS = 5000;

function expectationOf({ expected_detection: detection, expected_accuracy: accuracy }) {
  if (detection) return `, with an expected event F1 of ${percent(detection.f1)} in scans`;
  return accuracy ? `, with an expected accuracy of ${percent(accuracy.accuracy)}` : "";
}

function Notice({ shown, isElsewhere }) {
  const { text, summary } = shown;
  const task = useTask();
  const place = useRef();
  // The button that made the change has often gone with it, and the keyboard must go on from somewhere.
  useEffect(() => {
    if (document.activeElement === document.body) place.current.focus({ preventScroll: true });
    const timer = setInterval(() => document.hidden || dropStepsToPruned(), CHECK_MS);
    return () => clearInterval(timer);
  }, []);
  const isInUse = summaryOf(summary.name).version_id === summary.version_id;
  const stepButton = (step, title, take) => {
    const onClick = () => task.run("Switching", () => take(shown).finally(dropStepsToPruned));
    return html`<${Button} kind="link" title=${step.text} disabled=${Boolean(task.busy)} onClick=${onClick}
      >${title}<//
    >`;
  };
  const state = isInUse
    ? `This is version ${summary.version}${expectationOf(summary)}.`
    : `That was version ${summary.version}, and the dictionary has been changed since.`;
  return html`
    <section aria-label="Last change" ref=${place} tabindex="-1">
      <div class="row done" role="status">
        <span
          >${isElsewhere && html`<a href=${href(summary.name, "overview")}>${summary.name}</a>${": "}`}${text}
          ${state}</span
        >
        ${isInUse && shown.undo && stepButton(shown.undo, "Undo", undo)}
        ${isInUse && shown.redo && stepButton(shown.redo, "Redo", redo)}
        <${Button} kind="link" onClick=${closeNotice}>Close<//>
      </div>
      <${Status} task=${task} />
    </section>
  `;
}

function LeftBehind({ owner, place, title, error, retry }) {
  const what = html`<a href=${place}>${title}</a>`;
  if (!error) return html`<div class="done"><${Busy}>${what} is still under way.<//></div>`;
  return html`
    <${Failure} error=${error} retry=${!isConflict(error) && retry} onClose=${() => dismiss(owner)}
      >${what} did not finish.<//
    >
  `;
}

// `name` is that of the dictionary that is shown. The children are further messages.
export function Messages({ name, children }) {
  const { summary, place } = notice.value ?? {};
  const shown = place && summaryOf(summary.name)?.dictionary_id === summary.dictionary_id && notice.value;
  const isElsewhere = summary?.name !== name;
  return html`
    <div class="messages">
      ${
        outage.value &&
        html`<p class="note" role="status">
          ${outage.value.message} What you see may be out of date.
          <${Button} kind="link" onClick=${() => refresh().catch(() => {})}>Reconnect<//>
        </p>`
      }
      ${
        unstored.value.length > 0 &&
        html`<p class="note" role="status">
          This browser cannot store your work, so a reload would lose it. Is its disk full?
        </p>`
      }
      ${leftBehind.value.map((task) => html`<${LeftBehind} ...${task} />`)} ${children}
      ${shown && html`<${Notice} key=${summary.version_id} shown=${shown} isElsewhere=${isElsewhere} />`}
    </div>
    ${shown && !isElsewhere && html`<${Notes} warnings=${summary.warnings} />`}
  `;
}
