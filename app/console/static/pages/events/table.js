// One page of events: each with its pictures and its sound, and opened in full by a click on its name.

import { channelsOf, colourOf, percent, rounded } from "../../core/format.js";
import { setQuery } from "../../core/route.js";
import { html, useState } from "../../core/ui.js";
import { Bar, Button, Select, SortingHeading, Tag } from "../../parts/basics.js";
import { ClassSelect } from "../../parts/classes.js";
import { PlayEvent, TrainingEvent, isSuspect, useDrawing } from "../../parts/event.js";
import { SmallSpectrogram, SmallWaveform } from "../../parts/signal.js";
import { orderIn } from "./filters.js";

const THUMBNAIL_POINTS = 240;
const COLUMNS = 7;

function Heading({ sort, query, children }) {
  const { key, isDescending } = orderIn(query);
  const turnsDown = key === sort ? !isDescending : sort === "suspicion";
  const direction = isDescending ? "descending" : "ascending";
  const onSort = () => setQuery({ sort: `${turnsDown ? "-" : ""}${sort}`, page: null });
  return html`<${SortingHeading} direction=${key === sort ? direction : null} onSort=${onSort}>${children}<//>`;
}

function Opened({ summary, event }) {
  const [channel, setChannel] = useState();
  const channels = channelsOf(summary);
  const options = [["", "any"], ...channels.map((name) => [name, name])];
  return html`
    <tr class="opened">
      <td colspan=${COLUMNS}>
        <${TrainingEvent} summary=${summary} index=${event.index} channel=${channel}>
          <span class="quiet">
            Event ${event.index}${event.group && `, in the group ${event.group}`}. Drag to zoom in; double-click to zoom
            out.
          </span>
          ${
            channels.length > 1 &&
            summary.features &&
            html`
              <${Select}
                label="Channel"
                options=${options}
                value=${channel ?? ""}
                onChange=${(name) => setChannel(name || undefined)}
              />
            `
          }
        <//>
      </td>
    </tr>
  `;
}

function Row({ summary, classes, event, original, edits, isLocked, startsOpen }) {
  const [isOpen, setIsOpen] = useState(startsOpen);
  const { value: drawing } = useDrawing(summary, event.index, { points: THUMBNAIL_POINTS });
  const label = edits.labelOf(event);
  const state = label === null ? "removed" : label !== event.label ? "changed" : null;
  const taken = html`<${Tag} classes=${summary.classes} label=${event.held_out_label} isShort />`;
  const accept = html`
    <${Button}
      title=${`Relabel as ${event.held_out_label}`}
      aria-label=${`Relabel ${event.id} as ${event.held_out_label}`}
      disabled=${isLocked}
      onClick=${() => edits.relabel(event, event.held_out_label)}
    >
      ${taken}
    <//>
  `;
  return html`
    <tr class=${state}>
      <td class="name">
        <${Button} kind="link" aria-expanded=${isOpen} onClick=${() => setIsOpen(!isOpen)}>${event.id}<//>
        ${original && html`<small>duplicate of ${original.id}</small>`}
      </td>
      <td class="pictures">
        <div>
          ${
            drawing &&
            html`
              <${PlayEvent} summary=${summary} drawing=${drawing} />
              <${SmallWaveform} drawing=${drawing} colour=${colourOf(summary.classes, event.label)} />
              ${drawing.spectrogram && html`<${SmallSpectrogram} spectrogram=${drawing.spectrogram} />`}
            `
          }
        </div>
      </td>
      <td data-title="Length">${event.seconds === null ? "–" : `${rounded(event.seconds)} s`}</td>
      <td data-title="Class">
        <${ClassSelect}
          label=${`Class of ${event.id}`}
          classes=${classes}
          value=${label ?? event.label}
          isShort
          disabled=${isLocked || label === null}
          onChange=${(own) => edits.relabel(event, own)}
        />
      </td>
      <td data-title="Predicted">${event.held_out_label === null ? "–" : isSuspect(event) ? accept : taken}</td>
      <td data-title="Suspicion">
        <div class="gauge">
          <${Bar} share=${event.suspicion} colour=${isSuspect(event) ? "var(--bad)" : "var(--quiet)"} />
          ${percent(event.suspicion)}
        </div>
      </td>
      <td>
        <${Button}
          kind="link"
          disabled=${isLocked}
          aria-label=${`${state ? "Restore" : "Remove"} ${event.id}`}
          onClick=${() => edits.relabel(event, state ? event.label : null)}
        >
          ${state ? "Restore" : "Remove"}
        <//>
      </td>
    </tr>
    ${isOpen && html`<${Opened} summary=${summary} event=${event} />`}
  `;
}

export function EventTable({ all, events, query, ...shared }) {
  const classes = [...new Set([...shared.summary.classes, ...shared.edits.newLabels])];
  const heading = (sort, title) => html`<${Heading} sort=${sort} query=${query}>${title}<//>`;
  return html`
    <table class="events" aria-label="Events">
      <thead>
        <tr>
          ${heading("id", "Event")}
          <th scope="col" class="plain">Signal</th>
          ${heading("seconds", "Length")}${heading("label", "Class")}
          ${heading("taken", "Predicted")}${heading("suspicion", "Suspicion")}
          <td />
        </tr>
      </thead>
      <tbody>
        ${events.map(
          (event) => html`
            <${Row}
              key=${event.index}
              event=${event}
              original=${all[event.duplicate_of]}
              classes=${classes}
              startsOpen=${Boolean(query.index)}
              ...${shared}
            />
          `,
        )}
      </tbody>
    </table>
  `;
}
