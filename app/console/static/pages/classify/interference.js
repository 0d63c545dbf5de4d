// What was taken out of a noisy recording and what was left, to look at and to listen to.

import { colourOf, percent } from "../../core/format.js";
import { html, themed, useState } from "../../core/ui.js";
import { wavFile } from "../../core/wav.js";
import { Card, Select } from "../../parts/basics.js";
import { Plot, axis } from "../../parts/plot.js";
import { Play } from "../../parts/signal.js";

// As in the service's own sound: slower or faster signals are played at these rates.
const [LOWEST_RATE, HIGHEST_RATE] = [4000, 192000];
const PEAK = 0.9;

function soundOf(samples, rate) {
  const mean = samples.reduce((sum, value) => sum + value, 0) / samples.length;
  const peak = samples.reduce((most, value) => Math.max(most, Math.abs(value - mean)), 0) || 1;
  const scaled = Float32Array.from(samples, (value) => (PEAK * (value - mean)) / peak);
  return wavFile("sound.wav", [scaled], 1, Math.round(Math.min(Math.max(rate ?? 0, LOWEST_RATE), HIGHEST_RATE)));
}

function Part({ title, samples, rate, stroke }) {
  const describe = () => [
    {
      scales: { x: { time: false } },
      axes: [{ show: false }, axis({ size: 56 })],
      series: [{}, { stroke, points: { show: false } }],
    },
    [samples.map((_, at) => at), samples],
  ];
  return html`
    <div class="row heading">
      <${Play} fetchSound=${async () => soundOf(samples, rate)} what=${title.toLowerCase()} /><span>${title}</span>
    </div>
    <${Plot} title=${title} height=${90} describe=${describe} inputs=${[samples]} />
  `;
}

export function Interference({ summary, answer }) {
  const { cleaned, interference } = answer.explanation.signals;
  const [wanted, setWanted] = useState();
  const names = Object.keys(cleaned);
  const channel = names.includes(wanted) ? wanted : names[0];
  const rate = typeof summary.sample_rate === "number" ? summary.sample_rate : summary.sample_rate?.[channel];
  const options = names.map((name) => [name, name]);
  const tools =
    names.length > 1 && html`<${Select} label="Channel" options=${options} value=${channel} onChange=${setWanted} />`;
  const hint = `The signal-to-noise ratio is about ${Math.round(answer.snr_db)} dB. ${percent(answer.removed_share)} of the recording's power was taken out.`;
  return html`
    <${Card} title="Interference" hint=${hint} tools=${tools}>
      <${Part}
        title="The cleaned signal"
        samples=${cleaned[channel]}
        rate=${rate}
        stroke=${colourOf(summary.classes, answer.label)}
      />
      <${Part} title="The interference" samples=${interference[channel]} rate=${rate} stroke=${themed("--quiet")} />
    <//>
  `;
}
