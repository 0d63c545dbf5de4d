// The decisions that have not reached a dictionary. They are shown on every page.

import { Trouble } from "../../core/api.js";
import { listing } from "../../core/dictionaries.js";
import { count } from "../../core/format.js";
import { href } from "../../core/route.js";
import { html } from "../../core/ui.js";
import { Button, Failure } from "../../parts/basics.js";
import { refusedIn, sendWaiting, stalls, waitingIn } from "./decisions.js";

function outcomeOf({ label, dismisses }) {
  if (label) return `was not added as “${label}”`;
  return dismisses ? "was not dismissed" : "was not taken back";
}

function Unsaved({ name }) {
  const [waiting, refused] = [waitingIn(name), refusedIn(name)];
  const stall = stalls.value.get(name);
  const review = html`<a href=${href(name, "review")}>${name}</a>`;
  const refusalOf = (decision) => html`
    <${Failure}
      error=${new Trouble(decision.reason)}
      onClose=${() => (refused.value = refused.value.filter((own) => own !== decision))}
    >
      ${review}: ${decision.title ?? "A query"} ${outcomeOf(decision)}.
    <//>
  `;
  return html`
    ${refused.value.map(refusalOf)}
    ${
      stall &&
      waiting.value.length > 0 &&
      html`
        <p class="note" role="status">
          ${review}: ${count(waiting.value.length, "decision is", "decisions are")} not saved yet, and will be as soon
          as that is possible. ${stall.message} <${Button} kind="link" onClick=${() => sendWaiting(name)}>Send now<//>
          <${Button} kind="link" onClick=${() => (waiting.value = [])}>Discard<//>
        </p>
      `
    }
  `;
}

export const UnsavedDecisions = () =>
  listing.value.dictionaries.map(({ name }) => html`<${Unsaved} key=${name} name=${name} />`);
