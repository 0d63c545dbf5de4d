// The kept answers over time, the share of unknown ones, and the sensors that failed.

import { NO_CLASS_COLOUR, colourOf, count, percent, sorted, when } from "../../core/format.js";
import { html } from "../../core/ui.js";
import { Card, Table, Tag } from "../../parts/basics.js";
import { Trend } from "../../parts/trend.js";

const FEWEST_PERIODS = 20;

function OverTime({ classes, review }) {
  const step = 1000 * review.period_seconds;
  const byStart = new Map(review.periods.map((period) => [Date.parse(period.start), period]));
  const [first, last] = [Math.min(...byStart.keys()), Math.max(...byStart.keys())];
  const length = Math.max((last - first) / step + 1, FEWEST_PERIODS);
  const starts = Array.from({ length }, (_, at) => last - (length - 1 - at) * step);
  const most = Math.max(...review.periods.map((period) => period.answers));
  const column = (period) => {
    if (!period) return html`<div />`;
    const parts = sorted(Object.keys(period.class_counts)).map((label) => [
      period.class_counts[label],
      colourOf(classes, label),
    ]);
    const unnamed = period.answers - parts.reduce((sum, [number]) => sum + number, 0);
    return html`
      <div
        class=${period.with_failed_sensors ? "failing" : null}
        title=${`${when(period.start)}: ${count(period.answers, "answer")}, ${period.unknown} unknown`}
      >
        ${[...parts, [unnamed, NO_CLASS_COLOUR]].map(
          ([number, background]) => html` <div style=${{ height: `${(100 * number) / most}%`, background }} /> `,
        )}
      </div>
    `;
  };
  return html`
    <p class="quiet caption">
      The tallest column has
      ${count(most, "answer")}.${review.with_failed_sensors > 0 && " A red line marks a failed sensor."}
    </p>
    <div class="history" role="img" aria-label="Answers over time">
      ${starts.map((start) => column(byStart.get(start)))}
    </div>
    <div class="ends quiet"><span>${when(starts[0])}</span><span>${when(last + step)}</span></div>
    <div class="row">
      ${sorted(Object.keys(review.class_counts)).map(
        (label) => html`
          <span>
            <${Tag} classes=${classes} label=${label} />
            <span class="quiet">(${review.class_counts[label]})</span>
          </span>
        `,
      )}
      ${
        review.unknown > 0 &&
        html` <span><${Tag} classes=${[]} label="unknown" /> <span class="quiet">(${review.unknown})</span></span> `
      }
    </div>
  `;
}

export function Figures({ summary, review }) {
  const sensors = review.failing_sensors.map(({ channel, answers, faults, last }) => ({
    cells: [channel, Object.keys(faults).join(", "), `${answers} (${percent(answers / review.answers)})`, when(last)],
  }));
  const inOrder = [...review.queries].sort((one, other) => (one.id < other.id ? -1 : 1));
  // The answers of one batch have the same time, so they are plotted by their order.
  const span = `answers from ${when(inOrder[0].time)} to ${when(inOrder.at(-1).time)}`;
  return html`
    ${summary.normal_label && html`<${Trend} deviations=${inOrder.map(({ deviation }) => deviation)} unit=${span} />`}
    <div class="columns">
      <${Card} title="Answers over time"><${OverTime} classes=${summary.classes} review=${review} /><//>
      <div>
        <${Card} title="Unknown">
          <div class="verdict">${percent(review.unknown_rate)}</div>
          <p class="quiet">
            ${review.unknown} of the last ${count(review.answers, "answer")}. A rise means that something new is
            happening, or that a sensor has changed.
          </p>
        <//>
        <${Card} title="Failing sensors">
          ${
            sensors.length
              ? html` <${Table} head=${["Channel", "Fault", "Answers", "Last"]} rows=${sensors} /> `
              : html` <p class="quiet">None has failed in these answers.</p> `
          }
        <//>
      </div>
    </div>
  `;
}
