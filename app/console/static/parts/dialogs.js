// Questions that must be answered before anything else: the key, and whether to go on.

import { keyRequest, signIn } from "../core/api.js";
import { useTask } from "../core/tasks.js";
import { html, signal, useLayoutEffect, useRef } from "../core/ui.js";
import { Button, Status } from "./basics.js";

const question = signal(null);

// Gives the choice that was made, or null.
export function ask(title, text, choices) {
  question.value?.resolve(null);
  return new Promise((resolve) => (question.value = { title, text, choices, resolve }));
}

function Dialog({ title, onCancel, children }) {
  const dialog = useRef();
  useLayoutEffect(() => {
    const opener = document.activeElement;
    dialog.current.showModal();
    return () => setTimeout(() => opener?.focus());
  }, []);
  return html`
    <dialog ref=${dialog} aria-label=${title} onClose=${onCancel}>
      <h2>${title}</h2>
      ${children}
    </dialog>
  `;
}

function KeyDialog({ reason, settle }) {
  const task = useTask();
  const onSubmit = (event) => {
    event.preventDefault();
    const { secret } = event.target.elements;
    secret.select();
    task.run("Checking the key", () => signIn(secret.value.trim()).then(() => settle(true)));
  };
  return html`
    <${Dialog} title="This service needs a key" onCancel=${() => settle(false)}>
      <form onSubmit=${onSubmit}>
        <p class="quiet">${reason || "It is kept in this tab only."}</p>
        <label
          >API key <input name="secret" type="password" autocomplete="off" pattern=${String.raw`\s*[!-~]+\s*`} required
        /></label>
        <${Status} task=${task} />
        <div class="row">
          <button class="primary">Continue</button><${Button} onClick=${() => settle(false)}>Cancel<//>
        </div>
      </form>
    <//>
  `;
}

function Question({ title, text, choices, resolve }) {
  const answer = (choice) => {
    question.value = null;
    resolve(choice);
  };
  return html`
    <${Dialog} title=${title} onCancel=${() => answer(null)}>
      <p>${text}</p>
      <div class="row">
        <${Button} onClick=${() => answer(null)}>Cancel<//>
        ${choices.map((choice) => html`<${Button} kind="primary" onClick=${() => answer(choice)}>${choice}<//>`)}
      </div>
    <//>
  `;
}

export const Dialogs = () => html`
  ${question.value && html`<${Question} ...${question.value} />`}
  ${keyRequest.value && html`<${KeyDialog} key=${keyRequest.value.answer} ...${keyRequest.value} />`}
`;
