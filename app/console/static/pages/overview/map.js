// The events as dots, where like ones lie close.

import { colourOf } from "../../core/format.js";
import { go } from "../../core/route.js";
import { html } from "../../core/ui.js";
import { Tag } from "../../parts/basics.js";

// There are no more colours than that.
const MOST_IN_LEGEND = 16;
const [WIDTH, HEIGHT, MARGIN, RADIUS] = [400, 280, 8, 4.5];

export function EventMap({ summary, events }) {
  const mapped = events.filter((event) => event.position);
  const [x, y] = [WIDTH, HEIGHT].map((size, axis) => {
    const values = mapped.map((event) => event.position[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return (event) => MARGIN + ((size - 2 * MARGIN) * (event.position[axis] - low)) / (high - low || 1);
  });
  return html`
    <svg class="map" role="img" aria-label="Map of the events by class" viewBox=${`0 0 ${WIDTH} ${HEIGHT}`}>
      ${mapped.map(
        (event) => html`
          <circle
            cx=${x(event)}
            cy=${y(event)}
            r=${RADIUS}
            fill=${colourOf(summary.classes, event.label)}
            onClick=${() => go(summary.name, "events", { index: event.index })}
          >
            <title>${event.label}: ${event.id}</title>
          </circle>
        `,
      )}
    </svg>
    <div class="row quiet">
      ${summary.classes.slice(0, MOST_IN_LEGEND).map((label) => html`<${Tag} classes=${summary.classes} label=${label} />`)}
    </div>
  `;
}
