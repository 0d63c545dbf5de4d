// A dictionary's own events.

import { dictionaryPath, download, get, isForbidden } from "../core/api.js";
import { identityOf } from "../core/dictionaries.js";
import { colourOf } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { html } from "../core/ui.js";
import { Loaded } from "./basics.js";
import { Play, Signal, isAudible } from "./signal.js";

const pathOf = (summary, index) => `${dictionaryPath(summary.name)}/events/${index}`;

export const eventsOf = async ({ name, version }) => (await get(`${dictionaryPath(name)}/events`, { version })).events;

export const useEvents = (summary) => useLoad(() => eventsOf(summary), [identityOf(summary)]);

export const isSuspect = (event) => event.held_out_label !== null && event.held_out_label !== event.label;

export function useDrawing(summary, index, query) {
  const load = () => get(pathOf(summary, index), { version: summary.version, ...query });
  return useLoad(load, [identityOf(summary), index, query.channel]);
}

export const soundOf = (summary, index, channel) =>
  download(`${pathOf(summary, index)}/sound`, { version: summary.version, channel });

export function PlayEvent({ summary, drawing }) {
  const fetchSound = () => soundOf(summary, drawing.index, drawing.spectrogram?.channel);
  return isAudible(drawing) && html`<${Play} fetchSound=${fetchSound} what=${drawing.id} />`;
}

// The children go into its heading, which is all there is for a key that may not see events.
export function TrainingEvent({ summary, index, channel, children }) {
  const load = useDrawing(summary, index, { channel });
  const heading = html`
    <div class="row heading">
      ${load.value && html`<${PlayEvent} summary=${summary} drawing=${load.value} />`}${children}
    </div>
  `;
  if (load.error && isForbidden(load.error)) return heading;
  return html`
    ${heading}
    <${Loaded} load=${load}>
      ${(drawing) => html`<${Signal} drawing=${drawing} colour=${colourOf(summary.classes, drawing.label)} />`}
    <//>
  `;
}
