// Deviations in their order, against the threshold at which an answer becomes unknown.

import { rounded } from "../core/format.js";
import { html, themed } from "../core/ui.js";
import { Card } from "./basics.js";
import { Plot, axis } from "./plot.js";

const THRESHOLD = 1;
const MOST_POINTS_MARKED = 150;
const HEADROOM = 1.15;

// `places` are ascending numbers in the `unit`. By default they count from 1.
export function Trend({ deviations, places = deviations.map((_, at) => at + 1), unit }) {
  if (deviations.filter((deviation) => deviation != null).length < 2) return null;
  function describe() {
    const above = deviations.map((deviation) => (deviation > THRESHOLD ? deviation : null));
    const dots = (colour) => ({ show: true, size: 5, fill: themed(colour), stroke: themed(colour) });
    const options = {
      scales: { x: { time: false }, y: { range: (_, lowest, highest) => [0, HEADROOM * highest] } },
      axes: [axis({ label: unit, size: 28, labelSize: 18 }), axis({ size: 48 })],
      series: [
        {},
        { stroke: themed("--bad"), dash: [6, 4], points: { show: false } },
        {
          stroke: themed("--accent"),
          width: 1.5,
          points: { ...dots("--accent"), show: places.length <= MOST_POINTS_MARKED },
        },
        { paths: () => null, points: dots("--bad") },
      ],
    };
    return [options, [places, places.map(() => THRESHOLD), deviations, above]];
  }
  const highest = Math.max(...deviations);
  return html`
    <${Card}
      title="Deviation"
      hint=${`Above the dashed line, an answer is unknown. The highest is ${rounded(highest)}.`}
    >
      <${Plot}
        title="The deviation against its threshold"
        height=${220}
        describe=${describe}
        inputs=${[deviations.join(), unit]}
      />
    <//>
  `;
}
