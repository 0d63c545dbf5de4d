// An event to look at and to listen to. A `drawing` is what the service gives for one.

import { blobOf, submit } from "../core/api.js";
import { rounded } from "../core/format.js";
import { useTask } from "../core/tasks.js";
import { html, signal, themed, useEffect, useRef } from "../core/ui.js";
import { Button } from "./basics.js";
import { Plot, axis, joined } from "./plot.js";

const MOST_LANES = 9;
const LANE_PIXELS = 34;
const LEAST_WAVE_PIXELS = 90;
const SPECTROGRAM_PIXELS = 96;
const AXIS_PIXELS = 44;
const LANE_FILL = 0.85;
const LONGEST_NAME = 11;
// Anything shorter is a mere click.
const FEWEST_AUDIBLE_SAMPLES = 400;
export const LOUDEST_LEVEL = 99;
// From quiet to loud.
const SHADES = [
  [16, 20, 44],
  [52, 54, 130],
  [31, 148, 136],
  [170, 208, 80],
  [253, 240, 170],
];

const speaker = new Audio();
const playing = signal(null);
speaker.onended = speaker.onerror = () => (playing.value = null);

function shade(level) {
  const place = (level / (LOUDEST_LEVEL + 1)) * (SHADES.length - 1);
  const [below, above] = SHADES.slice(Math.floor(place));
  return below.map((part, at) => part + (place % 1) * (above[at] - part));
}

const COLOURS = Array.from({ length: LOUDEST_LEVEL + 1 }, (_, level) => [...shade(level), 255]);

export function paint(canvas, { levels }) {
  const [width, height] = [levels.length, levels[0].length];
  const image = new ImageData(width, height);
  levels.forEach((bands, x) =>
    bands.forEach((level, band) => image.data.set(COLOURS[Math.round(level)], 4 * ((height - 1 - band) * width + x))),
  );
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// From -0.5 to 0.5.
function centred(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return values.map((value) => (value - (low + high) / 2) / (high - low || 1));
}

// Each channel fills a lane of its own, above the spectrogram. Dragging zooms in, and a double click zooms out.
export function Signal({ drawing, colour }) {
  const { channels, spectrogram, in_seconds: inSeconds } = drawing;
  const lanes = Object.entries(channels).slice(0, MOST_LANES);
  const wavePixels = Math.max(LEAST_WAVE_PIXELS, LANE_PIXELS * lanes.length);
  const spectrumLanes = spectrogram ? (SPECTROGRAM_PIXELS / wavePixels) * lanes.length : 0;
  const [waveBottom, bottom] = [0.5 - lanes.length, 0.5 - lanes.length - spectrumLanes];

  function describe() {
    const data = joined(lanes.map(([, { x, y }], lane) => [x, centred(y).map((value) => LANE_FILL * value - lane)]));
    const picture = spectrogram && paint(document.createElement("canvas"), spectrogram);
    const drawSpectrogram = (plot) => {
      const [left, right] = [data[0][0], data[0].at(-1)].map((x) => plot.valToPos(x, "x", true));
      const [top, end] = [waveBottom, bottom].map((y) => plot.valToPos(y, "y", true));
      plot.ctx.save();
      plot.ctx.clip(new Path2D(`M${plot.bbox.left} ${top} h${plot.bbox.width} V${end} H${plot.bbox.left} z`));
      plot.ctx.drawImage(picture, left, top, right - left, end - top);
      plot.ctx.restore();
    };
    const ticks = lanes.map(([name], lane) => [
      -lane,
      name.length > LONGEST_NAME ? `…${name.slice(1 - LONGEST_NAME)}` : name,
    ]);
    if (spectrogram && inSeconds) ticks.push([waveBottom - 0.1 * spectrumLanes, `${rounded(spectrogram.highest)} Hz`]);
    const options = {
      scales: { x: { time: false }, y: { range: () => [bottom, 0.5] } },
      axes: [
        axis({
          size: 26,
          values: (_, times) => times.map((time) => (inSeconds ? `${Number(time.toPrecision(6))} s` : time)),
        }),
        axis({
          size: 18 + 6.5 * Math.max(...ticks.map(([, text]) => text.length)),
          splits: () => ticks.map(([y]) => y),
          values: () => ticks.map(([, text]) => text),
        }),
      ],
      series: [
        {},
        ...lanes.map(() => ({ stroke: colour ?? themed("--text"), spanGaps: true, points: { show: false } })),
      ],
      hooks: { draw: picture ? [drawSpectrogram] : [] },
    };
    return [options, data];
  }

  const total = Object.keys(channels).length;
  const remarks = [
    total > MOST_LANES && `The first ${MOST_LANES} of ${total} channels.`,
    spectrogram && total > 1 && `The spectrogram is that of ${spectrogram.channel}.`,
  ].filter(Boolean);
  const height = wavePixels + (spectrogram ? SPECTROGRAM_PIXELS : 0) + AXIS_PIXELS;
  return html`
    <${Plot}
      title=${spectrogram ? "Waveforms and spectrogram" : "Waveforms"}
      height=${height}
      describe=${describe}
      inputs=${[drawing, colour]}
    />
    ${remarks.length > 0 && html`<p class="quiet caption">${remarks.join(" ")}</p>`}
  `;
}

export function SmallWaveform({ drawing: { channels, spectrogram }, colour }) {
  const { x, y } = channels[spectrogram?.channel] ?? Object.values(channels)[0];
  const points = centred(y).map((value, at) => `${x[at] / (x.at(-1) || 1)},${0.5 - LANE_FILL * value}`);
  return html`
    <svg class="thumbnail" role="img" aria-label="Waveform" viewBox="0 0 1 1" preserveAspectRatio="none">
      <polyline points=${points.join(" ")} stroke=${colour} />
    </svg>
  `;
}

export function SmallSpectrogram({ spectrogram }) {
  const canvas = useRef();
  useEffect(() => void paint(canvas.current, spectrogram), [spectrogram]);
  return html`<canvas class="thumbnail" ref=${canvas} role="img" aria-label="Spectrogram" />`;
}

export const isAudible = (drawing) => drawing.samples >= FEWEST_AUDIBLE_SAMPLES;

// The sound of the event that these files are read into.
export const soundIn = ({ files, options }) =>
  submit("POST", "recordings/sound", { event_index: 0, ...options }, files).then(blobOf);

// `fetchSound` gives a WAV file. One sound plays at a time, and none outlasts its button.
export function usePlayer(fetchSound) {
  const [self, task] = [useRef(), useTask()];
  const stop = () => {
    if (playing.peek() !== self) return;
    speaker.pause();
    playing.value = null;
  };
  useEffect(() => stop, []);
  const play = () =>
    task.run("Loading the sound", async () => {
      playing.value = self;
      const sound = await fetchSound().catch((error) => Promise.reject((stop(), error)));
      if (playing.peek() !== self) return;
      URL.revokeObjectURL(speaker.src);
      speaker.src = URL.createObjectURL(sound);
      await speaker.play().catch(stop);
    });
  const isPlaying = playing.value === self;
  return { isPlaying, error: task.error, toggle: isPlaying ? stop : play };
}

export const PlayButton = ({ player: { isPlaying, error, toggle }, what }) => html`
  <${Button}
    kind=${isPlaying ? "play playing" : "play"}
    aria-label=${`${isPlaying ? "Stop" : "Play"} ${what}`}
    onClick=${toggle}
  />
  ${error && html`<small class="bad" role="alert">${error.message}</small>`}
`;

export const Play = ({ fetchSound, what }) => html`<${PlayButton} player=${usePlayer(fetchSound)} what=${what} />`;
