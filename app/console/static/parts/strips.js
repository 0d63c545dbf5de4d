// What is drawn under a long recording's waveform, for the part that is in view: its spectrogram, and a lane a class.
// A `view` has the times `from` and `to`, and its `width` in pixels.

import { colourOf, rounded } from "../core/format.js";
import { html, isDark, themed, useEffect, useRef, useState } from "../core/ui.js";
import { Select, Tag } from "./basics.js";
import { LOUDEST_LEVEL, paint } from "./signal.js";

const LONGEST_WINDOW = 512;
const SHORTEST_WINDOW = 64;
// A window spans about this many columns, and a wide column shows the loudest of up to that many windows.
const COLUMNS_A_WINDOW = 8;
const WINDOWS_A_COLUMN = 3;
const DECIBELS_SHOWN = 70;
const LANE_PIXELS = 30;
const MARK_PIXELS = 5;
const FULL_SCORE = 100;
const MOST_LANES = 24;

// Draws again at most once a frame, however fast the view moves.
function Strip({ draw, inputs, ...rest }) {
  const canvas = useRef();
  useEffect(() => {
    const request = requestAnimationFrame(() => draw(canvas.current));
    return () => cancelAnimationFrame(request);
  }, inputs);
  return html`<canvas ref=${canvas} role="img" ...${rest} />`;
}

// The discrete Fourier transform in place, by Cooley and Tukey's method. The length is a power of two.
function transform(real, imaginary) {
  const size = real.length;
  for (let at = 1, mirrored = 0; at < size; at++) {
    let bit = size >> 1;
    for (; mirrored & bit; bit >>= 1) mirrored ^= bit;
    mirrored ^= bit;
    if (at < mirrored) [real[at], real[mirrored]] = [real[mirrored], real[at]];
  }
  for (let half = 1; half < size; half *= 2) {
    for (let offset = 0; offset < half; offset++) {
      const [cosine, sine] = [Math.cos((Math.PI * offset) / half), -Math.sin((Math.PI * offset) / half)];
      for (let one = offset; one < size; one += 2 * half) {
        const other = one + half;
        const turnedReal = cosine * real[other] - sine * imaginary[other];
        const turnedImaginary = sine * real[other] + cosine * imaginary[other];
        real[other] = real[one] - turnedReal;
        imaginary[other] = imaginary[one] - turnedImaginary;
        real[one] += turnedReal;
        imaginary[one] += turnedImaginary;
      }
    }
  }
}

// The power at each frequency above 0, in a window around one sample.
function powersAround(samples, middle, taper) {
  const first = Math.max(0, Math.min(Math.round(middle - taper.length / 2), samples.length - taper.length));
  const window = samples.subarray(first, first + taper.length);
  const mean = window.reduce((sum, sample) => sum + sample, 0) / window.length;
  const [real, imaginary] = [taper.map((gain, at) => gain * ((window[at] ?? mean) - mean)), taper.map(() => 0)];
  transform(real, imaginary);
  return real.subarray(1, 1 + taper.length / 2).map((part, at) => part ** 2 + imaginary[at + 1] ** 2);
}

function levelsIn(view, samples, length) {
  const [first, perColumn] = [view.from, (view.to - view.from) / view.width].map(
    (at) => (at * samples.length) / length,
  );
  const fitting = 2 ** Math.ceil(Math.log2(COLUMNS_A_WINDOW * perColumn));
  const size = Math.min(Math.max(fitting, SHORTEST_WINDOW), LONGEST_WINDOW);
  const taper = Float64Array.from({ length: size }, (_, at) => Math.sin((Math.PI * (at + 0.5)) / size) ** 2);
  const windows = Math.min(Math.ceil(perColumn / size), WINDOWS_A_COLUMN);
  const columns = Array.from({ length: view.width }, (_, column) =>
    Array.from({ length: windows }, (_, at) => first + perColumn * (column + (at + 0.5) / windows))
      .map((middle) => powersAround(samples, middle, taper))
      .reduce((loudest, powers) => loudest.map((power, at) => Math.max(power, powers[at]))),
  );
  const loudest = Math.max(...columns.map((powers) => Math.max(...powers))) || 1;
  const levelOf = (power) => LOUDEST_LEVEL * Math.max(0, 1 + (10 * Math.log10(power / loudest)) / DECIBELS_SHOWN);
  return columns.map((powers) => powers.map(levelOf));
}

export function Spectrogram({ recording, view }) {
  const { channels, names, length, unit } = recording;
  const [chosen, setChosen] = useState(0);
  const samples = channels[chosen];
  const draw = (canvas) => paint(canvas, { levels: levelsIn(view, samples, length) });
  const highest = unit === "seconds" ? `${rounded(samples.length / length / 2)} Hz` : "half the sample rate";
  const options = channels.map((_, at) => [at, names[at]]);
  return html`
    <${Strip} class="spectrogram" aria-label="Spectrogram" draw=${draw} inputs=${[view, samples]} />
    <div class="row quiet caption">
      <span>The spectrogram goes from 0 up to ${highest}.</span>
      ${
        channels.length > 1 &&
        html`<${Select} label="Its channel" options=${options} value=${chosen} onChange=${(at) => setChosen(+at)} />`
      }
    </div>
  `;
}

function drawLane(canvas, view, { colour, scores, step, events, marks }) {
  const { width, from, to } = view;
  const context = Object.assign(canvas, { width, height: LANE_PIXELS }).getContext("2d");
  const columnOf = (time) => ((time - from) / (to - from)) * width;
  const fillSpans = (spans, top, height) =>
    spans.forEach(({ start, end }) =>
      context.fillRect(columnOf(start), top, Math.max(1, columnOf(end) - columnOf(start)), height),
    );
  const room = LANE_PIXELS - MARK_PIXELS;
  context.fillStyle = `color-mix(in srgb, ${colour} 25%, transparent)`;
  fillSpans(events, 0, room);
  context.fillStyle = colour;
  for (let column = 0; scores && column < width; column++) {
    const [first, last] = [column, column + 1].map((at) => Math.floor((from + (at * (to - from)) / width) / step));
    const height = (room * Math.max(0, ...scores.slice(first, Math.max(last, first + 1)))) / FULL_SCORE;
    context.fillRect(column, room - height, 1, height);
  }
  context.fillStyle = themed("--text");
  fillSpans(marks, room + 1, MARK_PIXELS - 1);
}

// For each class: the detector's score, the events that were found, and under them the marks of a label file.
export function Lanes({ classes, scores, events, marks, view }) {
  const labels = [...new Set([...Object.keys(scores?.classes ?? {}), ...marks.map(({ label }) => label)])];
  function lane(label) {
    const own = (spans) => spans.filter((span) => span.label === label);
    const content = {
      colour: colourOf(classes, label),
      scores: new Map(Object.entries(scores?.classes ?? {})).get(label),
      step: scores?.step,
    };
    const draw = (canvas) => drawLane(canvas, view, { ...content, events: own(events), marks: own(marks) });
    return html`
      <div class="lane" key=${label}>
        <${Tag} classes=${classes} label=${label} />
        <${Strip} aria-label=${`Lane of ${label}`} draw=${draw} inputs=${[view, scores, events, marks, isDark.value]} />
      </div>
    `;
  }
  const remarks = [
    scores && "Each lane shows the detector's score for a class, shaded where it found an event.",
    marks.length > 0 && "The bars at the bottom of a lane are the marks of your label file.",
    labels.length > MOST_LANES && `These are the first ${MOST_LANES} of ${labels.length} classes.`,
  ].filter(Boolean);
  return (
    labels.length > 0 &&
    html`${labels.slice(0, MOST_LANES).map(lane)}
      <p class="quiet caption">${remarks.join(" ")}</p>`
  );
}
