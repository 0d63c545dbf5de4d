// Choosing a class, or naming a new one.

import { abbreviated } from "../core/format.js";
import { html, useLayoutEffect, useRef, useState } from "../core/ui.js";
import { Button, Tag, visible } from "./basics.js";

// The pages need a, x and z for other things.
const KEYS = [..."1234567890bcdefghijklmnopqrstuvwy"];
const LONGEST_LABEL = 256;

function NameField({ label, action, value = "", takesFocus, onName, onCancel }) {
  const input = useRef();
  useLayoutEffect(() => {
    input.current.value = value;
    if (takesFocus) input.current.focus({ preventScroll: true });
    if (takesFocus) input.current.select();
  }, []);
  const onSubmit = (event) => {
    event.preventDefault();
    const name = input.current.value.trim();
    input.current.value = "";
    input.current.blur();
    if (name) onName(name);
  };
  const onKeyDown = (event) => event.key === "Escape" && (onCancel ? onCancel() : input.current.blur());
  return html`
    <form class="naming" onSubmit=${onSubmit}>
      <input
        ref=${input}
        aria-label=${label}
        placeholder=${label}
        maxlength=${LONGEST_LABEL}
        required
        onKeyDown=${onKeyDown}
      />
      <button>${action}</button>
      ${onCancel && html`<${Button} onClick=${onCancel}>Cancel<//>`}
    </form>
  `;
}

// With `none`, there is a first choice under that name whose value is null.
// Unless it `isClosed`, the last choice is a new class.
export function ClassSelect({ label, classes, value, none, isClosed, isShort, disabled, onChange }) {
  const [isNaming, setIsNaming] = useState(false);
  const choices = [...(none ? [null] : []), ...classes];
  if (!choices.includes(value)) choices.push(value);
  if (isNaming) {
    const onName = (name) => {
      setIsNaming(false);
      onChange(name);
    };
    return html`
      <${NameField} label="New class" action="OK" takesFocus onName=${onName} onCancel=${() => setIsNaming(false)} />
    `;
  }
  const textOf = (choice) => (choice === null ? none : visible(isShort ? abbreviated(classes, choice) : choice));
  const onPick = ({ target: { selectedIndex } }) =>
    selectedIndex < choices.length ? onChange(choices[selectedIndex]) : setIsNaming(true);
  return html`
    <select aria-label=${label} disabled=${disabled} onChange=${onPick}>
      ${choices.map(
        (choice) => html` <option selected=${choice === value} title=${choice}>${textOf(choice)}</option> `,
      )}
      ${!isClosed && html`<option>New class…</option>`}
    </select>
  `;
}

// Pairs of a key and its class. A class that is named like a key gets that one.
export function classKeys(classes) {
  const free = KEYS.filter((key) => !classes.includes(key));
  return classes.map((label) => [KEYS.includes(label) ? label : free.shift(), label]).filter(([key]) => key);
}

export const keyActions = (keys, choose) => Object.fromEntries(keys.map(([key, label]) => [key, () => choose(label)]));

// A button for each class that has a key, a list of the others, and a field for a new one.
export function ClassButtons({ classes, keys, chosen, wantsName, onChoose }) {
  const others = classes.filter((label) => !keys.some(([, keyed]) => keyed === label));
  const buttonFor = ([key, label]) => {
    const tag = html`<${Tag} classes=${classes} label=${label} />`;
    const choose = () => onChoose(label);
    return html`<${Button} shortcut=${key} aria-pressed=${label === chosen} onClick=${choose}>${tag}<//>`;
  };
  const onOther = ({ target }) => {
    onChoose(others[target.selectedIndex - 1]);
    target.selectedIndex = 0;
    target.blur();
  };
  return html`
    <div class="row" role="group" aria-label="Class">
      ${keys.map(buttonFor)}
      ${
        others.length > 0 &&
        html`
          <select aria-label="Other classes" onChange=${onOther}>
            <option>Other…</option>
            ${others.map((label) => html`<option>${visible(label)}</option>`)}
          </select>
        `
      }
      <${NameField} label="New class" action="Add class" takesFocus=${wantsName} onName=${onChoose} />
    </div>
  `;
}
