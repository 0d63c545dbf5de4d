// Small building blocks.

import { Trouble, apiKey, askForKey, isForbidden } from "../core/api.js";
import { abbreviated, colourOf, listed } from "../core/format.js";
import { html, useState } from "../core/ui.js";
import { plain } from "../core/wording.js";

const NOTES_AT_FIRST = 4;
const UNEXPECTED = "Something went wrong in the console. Reloading the page may help.";

export const Card = ({ title, hint, tools, children }) => html`
  <section class="card" aria-label=${title}>
    ${
      (title || tools) &&
      html`
        <header>
          <h2>${title}</h2>
          ${tools && html`<div class="row">${tools}</div>`}
        </header>
      `
    }
    ${hint && html`<p class="quiet">${hint}</p>`} ${children}
  </section>
`;

const KEY_SIGNS = { ArrowLeft: "←", ArrowRight: "→" };

// A `shortcut` is shown on the button. Its page listens for the key.
export function Button({ kind, shortcut, children, ...rest }) {
  const sign = shortcut && html`<kbd aria-hidden="true">${KEY_SIGNS[shortcut] ?? shortcut}</kbd>`;
  return html`<button type="button" class=${kind} aria-keyshortcuts=${shortcut} ...${rest}>${children}${sign}</button>`;
}

// Spaces in a label are shown as they are, so that "two " can be told from "two".
export function Tag({ classes, label, isShort }) {
  const text = visible(isShort && label ? abbreviated(classes, label) : label);
  const dot = html`<span class="dot" style=${{ background: colourOf(classes, label) }} />`;
  return html`<span class="tag" title=${isShort ? label : null}>${dot}${text}</span>`;
}

export const visible = (label) =>
  label?.replace(/^ +| +$| {2,}/g, (spaces) => "␣".repeat(spaces.length)) ?? "no answer";

// What an answer or a stretch of a scan comes to.
export function Verdict({ classes, of: { label, status, sensors_dropped: dropped = {} } }) {
  if (status === "unknown") return html`<${Tag} classes=${[]} label="unknown" />`;
  const strange = Object.keys(dropped).filter((channel) => dropped[channel] === "unlike the dictionary");
  const caveat = strange.length > 0 && html`<small class="bad">ignoring a strange signal on ${listed(strange)}</small>`;
  return html`<${Tag} classes=${classes} label=${label} />${caveat}`;
}

export const Select = ({ label, options, value, onChange, ...rest }) => html`
  <label>
    ${label}
    <select aria-label=${label} onChange=${(event) => onChange(event.target.value)} ...${rest}>
      ${options.map(([own, text]) => html`<option value=${own} selected=${own === value}>${text}</option>`)}
    </select>
  </label>
`;

export const Check = ({ checked, disabled, onChange, children }) => html`
  <label class="check">
    <input
      type="checkbox"
      checked=${checked}
      disabled=${disabled}
      onChange=${(event) => onChange(event.target.checked)}
    />
    ${children}
  </label>
`;

export const Bar = ({ share, colour }) => html`
  <div class="track">
    <div style=${{ width: `${100 * Math.min(Math.max(share, 0), 1)}%`, background: colour }} />
  </div>
`;

// Each row has a `name`, a `share` from 0 to 1, and maybe a `text` and a `colour`. Longer always means more.
export const Bars = ({ rows }) => html`
  <div class="bars">
    ${rows.map((row) => html`<span>${row.name}</span><${Bar} ...${row} /><span>${row.text}</span>`)}
  </div>
`;

// `direction` is "ascending" or "descending" if the table is sorted by this column.
export const SortingHeading = ({ direction, onSort, children }) => html`
  <th scope="col" aria-sort=${direction}><${Button} kind="sort" onClick=${onSort}>${children}<//></th>
`;

const plainHeading = (title) => html`<th scope="col">${title}</th>`;

// On a narrow screen each row becomes a block, in which every cell carries its heading.
export const Table = ({ head, rows, label, headingOf = plainHeading }) => html`
  <table class="stacking" aria-label=${label}>
    <thead>
      <tr>
        ${head.map(headingOf)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        ({ cells, ...rest }) => html`
          <tr ...${rest}>
            ${cells.map((cell, at) => html`<td data-title=${head[at]}>${cell}</td>`)}
          </tr>
        `,
      )}
    </tbody>
  </table>
`;

export function Pager({ page, size, total, onPage }) {
  if (total <= size) return null;
  const last = Math.min((page + 1) * size, total);
  return html`
    <div class="row pager">
      <${Button} disabled=${page === 0} onClick=${() => onPage(page - 1)}>Previous<//>
      <span class="quiet">${page * size + 1} to ${last} of ${total}</span>
      <${Button} disabled=${last === total} onClick=${() => onPage(page + 1)}>Next<//>
    </div>
  `;
}

export function Notes({ warnings }) {
  const [showsAll, setShowsAll] = useState(false);
  const notes = [...new Set(warnings)];
  const hidden = showsAll ? 0 : notes.length - NOTES_AT_FIRST;
  return html`
    ${notes
      .slice(0, showsAll ? undefined : NOTES_AT_FIRST)
      .map((warning) => html` <p class="note">${plain(warning)}</p> `)}
    ${hidden > 0 && html`<p><${Button} kind="link" onClick=${() => setShowsAll(true)}>Show ${hidden} more<//></p>`}
  `;
}

export const Busy = ({ children }) => html`<p class="loading" role="status">${children}</p>`;

// The children say what failed, where that is not plain from its place.
export function Failure({ error, retry, onClose, children }) {
  if (!(error instanceof Trouble)) console.error(error);
  const retryWithAnotherKey = async () => (await askForKey(error.message)) && retry?.();
  const [remedy, apply] =
    isForbidden(error) && apiKey.value ? ["Use another key", retryWithAnotherKey] : ["Try again", retry];
  return html`
    <p class="error" role="alert">
      ${children} ${error instanceof Trouble ? error.message : UNEXPECTED}
      ${apply && html`<${Button} kind="link" onClick=${apply}>${remedy}<//>`}
      ${onClose && html`<${Button} kind="link" onClick=${onClose}>Close<//>`}
    </p>
  `;
}

// The state of a `useTask`. Without `retry`, the button that started it is the way to try again.
export function Status({ task, retry }) {
  if (task.busy) return html`<${Busy}>${task.busy}<//>`;
  return task.error && html`<${Failure} error=${task.error} retry=${retry} />`;
}

// The state of a `useLoad`. The child is a function of what was loaded.
export function Loaded({ load, waiting = "Loading", children }) {
  const draw = [children].flat().find((child) => typeof child === "function");
  if (load.isLoading) return html`<${Busy}>${waiting}<//>`;
  return load.error ? html`<${Failure} error=${load.error} retry=${load.retry} />` : draw(load.value);
}
