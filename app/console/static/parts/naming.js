// The name of a dictionary that is yet to be made.

import { hasUnansweredUpload } from "../core/actions.js";
import { Trouble, isConflict } from "../core/api.js";
import { STILL_FREE, upload } from "../core/changes.js";
import { summaryOf } from "../core/dictionaries.js";
import { html } from "../core/ui.js";

const NAME = /^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$/;
const LONGEST_SUGGESTION = 60;

export const DictionaryName = ({ value, placeholder, onChange }) => html`
  <label
    >Name of the dictionary<input
      value=${value}
      placeholder=${placeholder}
      onInput=${(event) => onChange(event.target.value)}
  /></label>
`;

// The tables for other scripts are large, and so are fetched only when they are needed.
async function inLatinLetters(text) {
  if (/^[ -~]*$/.test(text)) return text;
  const tables = await import("../vendor/transliteration/transliteration.js").catch(() => null);
  return tables?.transliterate(text.normalize()) ?? text;
}

// A name for a dictionary that is made from these files.
export async function nameFrom(files) {
  const stem = await inLatinLetters(files[0].name.split(/[./]/)[0]);
  const name = stem.replace(/[^\w-]+/g, "-").replace(/^[_-]+|[_-]train$|-+$/gi, "");
  return name.slice(0, LONGEST_SUGGESTION) || "events";
}

export function checkedName(text) {
  const name = text.trim().replace(/\s+/g, "-");
  if (NAME.test(name)) return name;
  throw new Trouble(
    "A dictionary's name may have up to 100 letters from A to Z, digits, dots and hyphens. It starts with a letter or a digit.",
  );
}

// One whose upload from here got no answer may be that very upload, and the service can tell.
export const isTaken = (name) => Boolean(summaryOf(name)) && !hasUnansweredUpload(name);

const takenError = (name) => new Trouble(`There is already a dictionary called ${name}. Choose another name.`);

// The name that was typed, if it is free; or else the suggestion, numbered until it is.
export function freeName(typed, suggestion) {
  if (typed.trim()) {
    const name = checkedName(typed);
    if (isTaken(name)) throw takenError(name);
    return name;
  }
  let name = suggestion;
  for (let number = 2; isTaken(name); number++) name = `${suggestion}-${number}`;
  return name;
}

// An upload that fails if somebody else has just taken the name.
export const create = (name, text, request, alongside) =>
  upload(name, text, { ...request, headers: STILL_FREE }, alongside).catch((error) =>
    Promise.reject(isConflict(error) ? takenError(name) : error),
  );
