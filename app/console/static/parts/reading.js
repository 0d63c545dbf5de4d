// The options that the service may ask for when a file leaves something open.

import { Trouble } from "../core/api.js";
import { html, useEffect, useRef } from "../core/ui.js";
import { IN_OPTIONS, OPTION_TITLES } from "../core/wording.js";
import { Button, Select } from "./basics.js";

const asList = (text) => text.split(",").map((item) => item.trim());
const asPairs = (text) => Object.fromEntries(asList(text).map((pair) => pair.split("=").map((side) => side.trim())));
const pairsOr = (otherwise) => (text) => (text.includes("=") ? asPairs(text) : otherwise(text));

function asRate(text) {
  const [, number, kilo] = text.match(/^(\d+\.?\d*|\.\d+)\s*(k)?(?:hz)?$/i) ?? [];
  if (Number(number) > 0) return Number(number) * (kilo ? 1000 : 1);
  throw new Trouble(`Give the sample rate ${IN_OPTIONS} as a number of samples a second, such as 100 or 44.1 kHz.`);
}

const OPTIONS = {
  sample_rate: { example: "in Hz, such as 100", read: asRate },
  channels: { example: "x, y or old=new", read: pairsOr(asList) },
  units: { example: "m/s^2 or x=g, y=g", read: pairsOr(String) },
  files: { choices: ["events", "sensors"] },
  split: { choices: ["bursts", "blank_lines", "none"] },
  label_column: { example: "its name or number" },
  ignore_labels: { example: "0, none", read: asList },
  background_label: { example: "the label for no event" },
  marked_until: { example: "seconds, last_mark or end", read: (text) => (isNaN(text) ? text : Number(text)) },
  column_roles: { example: "1=channel, temp=ignored", read: asPairs },
  row_order: { choices: ["time", "file"] },
  layout: {
    choices: [
      "events,channels,samples",
      "events,samples,channels",
      "channels,samples",
      "samples,channels",
      "events,samples",
    ],
  },
  decimal: { choices: [".", ","] },
  encoding: { example: "such as cp1251" },
  keep_going: { choices: ["leave_out"], otherwise: "refuse them", read: () => true },
};

export function asFields(values) {
  const given = Object.entries(values).filter(([, text]) => text.trim());
  return Object.fromEntries(given.map(([name, text]) => [name, (OPTIONS[name].read ?? String)(text.trim())]));
}

function Option({ name, value = "", onChange }) {
  const { choices, example, otherwise = "automatic" } = OPTIONS[name];
  if (choices) {
    const options = [["", otherwise], ...choices.map((choice) => [choice, choice.replace("_", " ")])];
    return html`<${Select} label=${OPTION_TITLES[name]} options=${options} value=${value} onChange=${onChange} />`;
  }
  return html`
    <label
      >${OPTION_TITLES[name]}<input
        value=${value}
        placeholder=${example}
        onInput=${(event) => onChange(event.target.value)}
    /></label>
  `;
}

export function ReadingOptions({ values, areAskedFor, onChange, onApply }) {
  const details = useRef();
  useEffect(() => {
    if (areAskedFor) details.current.open = true;
  }, [areAskedFor]);
  const inUse = Object.values(values).filter((text) => text.trim()).length;
  return html`
    <details ref=${details}>
      <summary>Reading options${inUse > 0 && ` (${inUse} set)`}</summary>
      <div class="fields">
        ${Object.keys(OPTIONS).map(
          (name) => html`
            <${Option} name=${name} value=${values[name]} onChange=${(text) => onChange({ ...values, [name]: text })} />
          `,
        )}
      </div>
      ${onApply && html`<div class="row"><${Button} onClick=${onApply}>Read the same files again<//></div>`}
    </details>
  `;
}
