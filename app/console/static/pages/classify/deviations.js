// How an event differs from the nearest training event: on which channels, in which views, and at which frequencies.

import { rounded } from "../../core/format.js";
import { href } from "../../core/route.js";
import { html, themed } from "../../core/ui.js";
import { Bars, Card } from "../../parts/basics.js";
import { Plot, axis } from "../../parts/plot.js";
import { ViewName } from "../../parts/views.js";

const MOST_BARS = 8;

function Factors({ title, factors, describe = (name) => name }) {
  const largest = Object.entries(factors)
    .sort((one, other) => other[1] - one[1])
    .slice(0, MOST_BARS);
  const rows = largest.map(([name, factor]) => ({
    name: describe(name),
    share: factor / largest[0][1],
    text: `× ${factor.toFixed(1)}`,
  }));
  return html`
    <${Card} title=${title} hint="How many times further it lies than the training events do from each other.">
      <${Bars} rows=${rows} />
    <//>
  `;
}

function Spectra({ summary, band, nearest }) {
  const { channel, low, high, unit, change_db: change, frequencies } = band;
  const lines = [
    [band.nearest_db, "the nearest training event", themed("--quiet")],
    [band.query_db, "this event", themed("--accent")],
  ];
  function shade({ ctx, bbox, valToPos }) {
    const [from, to] = [low, high].map((frequency) => Math.max(valToPos(frequency, "x", true), bbox.left));
    ctx.fillStyle = themed("--bad-wash");
    ctx.fillRect(from, bbox.top, Math.min(to, bbox.left + bbox.width) - from, bbox.height);
  }
  const describe = () => [
    {
      scales: { x: { time: false } },
      axes: [axis({ label: unit, size: 28, labelSize: 18 }), axis({ label: "dB", size: 40, labelSize: 18 })],
      series: [{}, ...lines.map(([, , stroke]) => ({ stroke, width: 1.5, points: { show: false } }))],
      hooks: { drawClear: [shade] },
    },
    [frequencies, ...lines.map(([levels]) => levels)],
  ];
  return html`
    <${Card} title="The band that deviates most">
      <p>
        On ${channel}, from ${rounded(low)} to ${rounded(high)} ${unit}, it is ${Math.abs(change).toFixed(1)} dB
        ${change > 0 ? " louder" : " quieter"} than${" "}
        <a href=${href(summary.name, "events", { index: nearest.index })}>${nearest.id}</a>.
      </p>
      <${Plot} title="Its spectrum beside the nearest event's" height=${200} describe=${describe} inputs=${[band]} />
      <div class="row quiet">
        ${lines.map(([, text, background]) => html`<span><span class="dot" style=${{ background }} />${text}</span>`)}
      </div>
    <//>
  `;
}

export function Deviations({ summary, deviations: { nearest, channels, views, band } }) {
  return html`
    <div class="columns">
      ${band && html`<${Spectra} summary=${summary} band=${band} nearest=${nearest} />`}
      ${Object.keys(channels).length > 1 && html`<${Factors} title="Channels that deviate" factors=${channels} />`}
      <${Factors}
        title="Views that deviate"
        factors=${views}
        describe=${(name) => html`<${ViewName} name=${name} />`}
      />
    </div>
  `;
}
