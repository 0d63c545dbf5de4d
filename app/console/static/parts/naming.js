// The name of a dictionary that is yet to be made.

import { Trouble } from "../core/api.js";
import { summaryOf } from "../core/dictionaries.js";
import { html } from "../core/ui.js";

const NAME = /^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$/;

export const DictionaryName = ({ value, placeholder, onChange }) => html`
  <label
    >Name of the dictionary<input
      value=${value}
      placeholder=${placeholder}
      onInput=${(event) => onChange(event.target.value)}
  /></label>
`;

export function checkedName(text) {
  const name = text.trim().replace(/\s+/g, "-");
  if (NAME.test(name)) return name;
  throw new Trouble(
    "A dictionary's name may have up to 100 letters from A to Z, digits, dots and hyphens. It starts with a letter or a digit.",
  );
}

// The name that was typed, if it is free; or else the suggestion, numbered until it is.
export function freeName(typed, suggestion) {
  if (typed.trim()) {
    const name = checkedName(typed);
    if (summaryOf(name)) throw new Trouble(`There is already a dictionary called ${name}. Choose another name.`);
    return name;
  }
  let name = suggestion;
  for (let number = 2; summaryOf(name); number++) name = `${suggestion}-${number}`;
  return name;
}
