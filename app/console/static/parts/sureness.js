// What an answer comes to, and how sure it is. A longer bar is a likelier class, and an unknown event gets no bars.

import { byValue, chance, colourOf, deviationOf } from "../core/format.js";
import { html } from "../core/ui.js";
import { Bars, Tag, Verdict, visible } from "./basics.js";

const CLASSES_SHOWN = 4;

// Without probabilities: the best class's residual over each one's own.
function fits(residuals = {}) {
  const least = Math.min(...Object.values(residuals));
  return Object.fromEntries(
    Object.entries(residuals).map(([label, residual]) => [label, residual ? least / residual : 1]),
  );
}

export function Sureness({ classes, answer }) {
  const { label, status, probabilities } = answer;
  const rows = byValue(probabilities ?? fits(answer.residuals))
    .slice(0, CLASSES_SHOWN)
    .map(([own, share]) => ({
      name: html`<${Tag} classes=${classes} label=${own} />`,
      text: probabilities && chance(share),
      colour: colourOf(classes, own),
      share,
    }));
  const whyUnknown =
    answer.snr_db < 0 ? "This cannot be named in so much noise." : "This is unlike everything in the dictionary.";
  const explanations = {
    ok: html`
      <${Bars} rows=${rows} />${
        !probabilities && html` <p class="quiet">This answer has no probabilities. A longer bar is a better fit.</p> `
      }
    `,
    unknown: html`<p>${whyUnknown} The nearest class is ${visible(label)}.</p>`,
    no_evidence: html`<p>Nothing in this recording favours any class.</p>`,
    ...(classes.length === 1 && {
      ok: html`<p>This is like the healthy events.</p>`,
      unknown: html`<p>This is unlike the healthy events.</p>`,
    }),
  };
  return html`
    <div class="verdict" aria-live="polite"><${Verdict} classes=${classes} of=${answer} /></div>
    ${explanations[status]}
    ${answer.deviation != null && html`<p class="quiet">Its deviation is ${deviationOf(answer)}. Unknown begins at 1.</p>`}
  `;
}
