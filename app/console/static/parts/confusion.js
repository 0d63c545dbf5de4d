// A confusion matrix: true classes against predicted ones.

import { abbreviated } from "../core/format.js";
import { html } from "../core/ui.js";
import { Tag, visible } from "./basics.js";

const LEAST_SHADE = 15;
const SHADE_RANGE = 45;
const MOST_LEVEL_HEADINGS = 5;

// `counts` has a row for each of the `labels`, and a column for each of the `columns`.
// `linkTo` may give a cell's address.
export function Matrix({ classes, labels, columns = labels, counts, linkTo }) {
  const cell = (number, row, column) => {
    const share = number / counts[row].reduce((sum, own) => sum + own);
    const colour = labels[row] === columns[column] ? "--accent" : "--bad";
    const style = number
      ? { background: `color-mix(in srgb, var(${colour}) ${LEAST_SHADE + SHADE_RANGE * share}%, transparent)` }
      : {};
    if (!number || !linkTo) return html`<span class="cell" style=${style}>${number || "·"}</span>`;
    const title = `${labels[row]} predicted as ${columns[column]}: ${number}`;
    return html`
      <a class="cell" style=${style} href=${linkTo(labels[row], columns[column])} aria-label=${title} title=${title}>
        ${number}
      </a>
    `;
  };
  return html`
    <div class="scroll" tabindex="0">
      <table class=${columns.length > MOST_LEVEL_HEADINGS ? "matrix crowded" : "matrix"} aria-label="Confusion matrix">
        <thead>
          <tr>
            <td />
            ${columns.map((label) => html`<th scope="col" title=${label}><span>${visible(label && abbreviated(labels, label))}</span></th>`)}
          </tr>
        </thead>
        <tbody>
          ${labels.map(
            (label, row) => html`
              <tr>
                <th scope="row"><${Tag} classes=${classes} label=${label} isShort /></th>
                ${columns.map((_, column) => html`<td>${cell(counts[row][column], row, column)}</td>`)}
              </tr>
            `,
          )}
        </tbody>
      </table>
    </div>
  `;
}
