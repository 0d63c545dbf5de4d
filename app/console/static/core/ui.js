// The libraries that every part uses. In an html`` template, text only ever becomes text, never markup.

import htm from "../vendor/htm/htm.js";
import { h } from "../vendor/preact/preact.js";
import { signal } from "../vendor/signals/signals.js";

export { render } from "../vendor/preact/preact.js";
export { useEffect, useLayoutEffect, useMemo, useRef, useState } from "../vendor/preact/hooks.js";
export { batch, effect, signal } from "../vendor/signals/signals.js";

const build = htm.bind(h);
const templates = new WeakMap();

// htm drops a line break beside a value or a tag. Here it counts as a space, as in HTML, so that text can be wrapped.
function withSpaces(strings) {
  const spaced = strings.map((text) => text.replace(/\s*\n\s*/g, " "));
  spaced[0] = spaced[0].trimStart();
  spaced.push(spaced.pop().trimEnd());
  return spaced;
}

export function html(strings, ...values) {
  if (!templates.has(strings)) templates.set(strings, withSpaces(strings));
  return build(templates.get(strings), ...values);
}

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
export const isDark = signal(darkScheme.matches);
darkScheme.addEventListener("change", () => (isDark.value = darkScheme.matches));

// For what is drawn on a canvas, which the style sheet cannot reach.
export const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
