// Questions that must be answered before anything else: the key, and whether to go on.

import { keyRequest } from "../core/api.js";
import { html, signal, useLayoutEffect, useRef } from "../core/ui.js";
import { Button } from "./basics.js";

const question = signal(null);

// Gives the choice that was made, or null.
export const ask = (title, text, choices) =>
  new Promise((resolve) => (question.value = { title, text, choices, resolve }));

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
  const onSubmit = (event) => {
    event.preventDefault();
    settle(event.target.elements.secret.value.trim());
  };
  return html`
    <${Dialog} title="This service needs a key" onCancel=${() => settle(null)}>
      <form onSubmit=${onSubmit}>
        <p class="quiet">${reason || "It is kept in this tab only."}</p>
        <label
          >API key <input name="secret" type="password" autocomplete="off" pattern=${String.raw`\s*[!-~]+\s*`} required
        /></label>
        <div class="row">
          <button class="primary">Continue</button><${Button} onClick=${() => settle(null)}>Cancel<//>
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
