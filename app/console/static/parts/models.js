// Choosing one of the service's models.

import { html } from "../core/ui.js";
import { Select } from "./basics.js";

const MODELS = {
  "ms-kerjsr": "joint sparse, with a kernel",
  "ms-jsr": "joint sparse",
  "ms-jsr+l": "removes low-rank interference",
  "ms-jsr+e": "removes sparse noise",
  "ms-gjsr+l": "group sparse, removes interference",
  "ms-kergjsr+l": "the same, with a kernel",
  "kernel-ridge": "fast, not sparse",
};

// `none` says what choosing no model means. The value is then undefined.
export function ModelSelect({ label, none, value, onChange }) {
  const options = [["", none], ...Object.entries(MODELS).map(([name, meaning]) => [name, `${name}: ${meaning}`])];
  return html`
    <${Select}
      label=${label}
      options=${options}
      value=${value ?? ""}
      onChange=${(model) => onChange(model || undefined)}
    />
  `;
}
