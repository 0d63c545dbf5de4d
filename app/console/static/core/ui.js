// The libraries that every part uses. In an html`` template, text only ever becomes text, never markup.

import htm from "../vendor/htm/htm.js";
import { h } from "../vendor/preact/preact.js";
import { signal } from "../vendor/signals/signals.js";

export { render } from "../vendor/preact/preact.js";
export { useEffect, useLayoutEffect, useMemo, useRef, useState } from "../vendor/preact/hooks.js";
export { batch, effect, signal } from "../vendor/signals/signals.js";

export const html = htm.bind(h);

const darkScheme = matchMedia("(prefers-color-scheme: dark)");
export const isDark = signal(darkScheme.matches);
darkScheme.addEventListener("change", () => (isDark.value = darkScheme.matches));

// For what is drawn on a canvas, which the style sheet cannot reach.
export const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
