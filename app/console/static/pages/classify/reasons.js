// What decided an answer, and what it would be without a sensor or with another model.

import { byValue, channelsOf, colourOf, hasOneClass, percent } from "../../core/format.js";
import { html, themed, useState } from "../../core/ui.js";
import { Bars, Card, Check, Select } from "../../parts/basics.js";
import { ModelSelect } from "../../parts/models.js";
import { Plot, axis } from "../../parts/plot.js";

const MOST_BARS = 8;

export function WhatIf({ summary, answer, value, onChange }) {
  const channels = channelsOf(summary);
  const toggle = (name) => (isOn) =>
    onChange({ ...value, omit: isOn ? value.omit.filter((other) => other !== name) : [...value.omit, name] });
  const check = (name) => {
    const fault = answer?.sensors_absent.includes(name) ? "absent" : answer?.sensors_dropped[name];
    return fault
      ? html`<${Check} checked=${false} disabled>${name} (${fault})<//>`
      : html`<${Check} checked=${!value.omit.includes(name)} onChange=${toggle(name)}>${name}<//>`;
  };
  return html`
    <details>
      <summary>
        Try it ${channels.length > 1 && "without a sensor, or "}with
        ${hasOneClass(summary) ? "no screening" : "another model"}
      </summary>
      ${
        channels.length > 1 &&
        html` <div class="row" role="group" aria-label="Sensors in use">${channels.map(check)}</div> `
      }
      <div class="row">
        <${Check} checked=${value.screen ?? true} onChange=${(screen) => onChange({ ...value, screen })}>
          Screening: leave out channels that look faulty
        <//>
        ${
          !hasOneClass(summary) &&
          html`
            <${ModelSelect}
              label="Model"
              none="the dictionary's default"
              value=${value.model}
              onChange=${(model) => onChange({ ...value, model })}
            />
          `
        }
      </div>
    </details>
  `;
}

function Shares({ title, shares }) {
  const rows = byValue(shares)
    .slice(0, MOST_BARS)
    .map(([name, share]) => ({ name, share, text: percent(share) }));
  return html`
    <${Card} title=${title} hint="Each one's share of the margin over the second-best class."
      ><${Bars} rows=${rows}
    /><//>
  `;
}

function TakenApart({ summary, answer }) {
  const { split, removed, space, views } = answer.explanation;
  const [wanted, setWanted] = useState();
  const sensor = answer.sensors_used.includes(wanted) ? wanted : answer.sensors_used[0];
  // The last value of such a segment is the scaling's own, and no feature.
  const isLifted = space === "features" && ["centered", "standard"].includes(summary.scaling);
  const lines = [
    ["query", "this event", themed("--quiet")],
    ["reconstruction", "reconstructed from the class", colourOf(summary.classes, answer.label)],
    ...(removed && !views ? [["interference", "removed as interference", themed("--bad")]] : []),
  ];
  function describe() {
    const values = lines.map(([part]) => split[sensor][part].flatMap((row) => (isLifted ? row.slice(0, -1) : row)));
    const series = lines.map(([, , stroke]) => ({ stroke, width: 1.5, points: { show: false } }));
    const options = {
      scales: { x: { time: false } },
      axes: [axis({ size: 26 }), { show: false }],
      series: [{}, ...series],
    };
    return [options, [values[0].map((_, at) => at), ...values]];
  }
  const sensors = answer.sensors_used.map((name) => [name, name]);
  const tools =
    sensors.length > 1 && html`<${Select} label="Sensor" options=${sensors} value=${sensor} onChange=${setWanted} />`;
  return html`
    <${Card} title="Reconstruction of its features" tools=${tools}>
      <${Plot}
        title="The event's features, and their reconstruction from the predicted class"
        height=${180}
        describe=${describe}
        inputs=${[answer, sensor]}
      />
      <div class="row quiet">
        ${lines.map(([, text, background]) => html`<span><span class="dot" style=${{ background }} />${text}</span>`)}
      </div>
    <//>
  `;
}

export function Reasons({ summary, answer }) {
  const { views, channels } = answer.explanation;
  return html`
    <div class="columns">
      ${views && html`<${Shares} title="View contributions" shares=${views} />`}
      ${Object.keys(channels ?? {}).length > 1 && html`<${Shares} title="Channel contributions" shares=${channels} />`}
      <${TakenApart} summary=${summary} answer=${answer} />
    </div>
  `;
}
