// A long recording with coloured stretches, drawn by wavesurfer.js. It can be zoomed, played and dragged over.

import Regions from "../vendor/wavesurfer/regions.js";
import Ruler from "../vendor/wavesurfer/timeline.js";
import WaveSurfer from "../vendor/wavesurfer/wavesurfer.js";
import { blobOf, send, submit } from "../core/api.js";
import { count, ratesOf } from "../core/format.js";
import { useKeys, useLatest } from "../core/hooks.js";
import { html, isDark, themed, useEffect, useRef, useState } from "../core/ui.js";
import { readWav } from "../core/wav.js";
import { Button } from "./basics.js";
import { PlayButton } from "./signal.js";
import { Lanes, Spectrogram } from "./strips.js";

const WAVE_PIXELS = 140;
const PIXELS_A_LABEL = 18;
const LEAST_LANE_PIXELS = 40;
const PIXELS_A_TICK = 70;
// A tap this near to a stretch is meant for it.
const FINGER_PIXELS = 12;
const ZOOM_STEP = 2;
const MOST_PIXELS_A_SAMPLE = 4;
// Browsers cannot lay out anything much wider.
const MOST_PIXELS = 8_000_000;
// The service plays slow signals faster than they were, and the cursor could not follow those.
const SAME_SPEED = 0.01;

const byFinger = matchMedia("(pointer: coarse)");

export const timeText = (time, unit) => (unit === "seconds" ? `${time.toFixed(2)} s` : String(Math.round(time)));

// Takes the label files out from among a recording's files. Gives the others, and the `marks` that they all hold.
export async function withoutLabelFiles(files, options, summary) {
  const inspection = await send("POST", "recordings/inspect", asOneRecording(options), files);
  const { spans, label_files: names } = inspection;
  const pace = (inspection.seconds === null && assumedRate(summary)) || 1;
  const marks = spans.map(([start, end, label]) => ({ start: start / pace, end: end / pace, label }));
  return { files: files.filter(({ name }) => !names.includes(name)), marks };
}

const assumedRate = (summary) => Math.max(0, ...ratesOf(summary ?? {}));
const asOneRecording = (options) => ({ files: "sensors", ...options, split: "none" });

// All that a timeline needs of a recording. A file that has no rate is taken to have that of the dictionary.
export async function loadRecording({ files, options }, summary) {
  const asOne = { ...asOneRecording(options), dictionary: summary?.name };
  const inspection = await send("POST", "recordings/inspect", asOne, files);
  const sound = await submit("POST", "recordings/sound", asOne, files).then(blobOf);
  const { channels, seconds: playedSeconds } = await readWav(sound);
  const seconds = inspection.seconds ?? (assumedRate(summary) ? inspection.samples / assumedRate(summary) : null);
  return {
    channels,
    digest: inspection.recording,
    samples: inspection.samples,
    names: inspection.channels,
    holdsMany: inspection.events > 1,
    length: seconds ?? inspection.samples,
    unit: seconds ? "seconds" : "samples",
    sound: seconds && Math.abs(playedSeconds / seconds - 1) < SAME_SPEED ? sound : null,
  };
}

// From the lowest to the highest sample of each column.
// wavesurfer's own drawing mirrors the signal, which suits only sound.
function drawExtremes([samples], context) {
  const { width, height } = context.canvas;
  const yOf = (value) => ((1 - value) * height) / 2;
  for (let x = 0; x < width; x++) {
    const [first, last] = [x, x + 1].map((column) => Math.floor((column * (samples.length - 1)) / width));
    let [low, high] = [samples[first], samples[first]];
    for (let at = first + 1; at <= last; at++) {
      if (samples[at] < low) low = samples[at];
      if (samples[at] > high) high = samples[at];
    }
    context.fillRect(x, yOf(high), 1, Math.max(devicePixelRatio, yOf(low) - yOf(high)));
  }
}

// A tick and a number about every hundred pixels, at round times.
function rulerFor(recording, pixels) {
  const least = (recording.length * PIXELS_A_TICK) / pixels;
  const decade = 10 ** Math.floor(Math.log10(least));
  const timeInterval = [1, 2, 5, 10].map((factor) => factor * decade).find((step) => step >= least);
  const formatTimeCallback = (time) => `${Number(time.toPrecision(9))}${recording.unit === "seconds" ? " s" : ""}`;
  return Ruler.create({ timeInterval, primaryLabelSpacing: 1, formatTimeCallback });
}

function createSurfer(container, recording, url) {
  const regions = Regions.create();
  const surfer = WaveSurfer.create({
    container,
    url,
    peaks: recording.channels,
    duration: recording.length,
    height: Math.max(LEAST_LANE_PIXELS, WAVE_PIXELS / recording.channels.length),
    splitChannels: recording.channels.map(() => ({})),
    renderFunction: drawExtremes,
    interact: Boolean(url),
    cursorWidth: url ? 1 : 0,
    plugins: [regions],
  });
  return { surfer, regions };
}

// Bring the regions that are drawn into line with the `stretches`.
function showStretches(regions, stretches, selected, isMovable) {
  const drawn = new Map(regions.getRegions().map((region) => [region.id, region]));
  for (const { id, start, end, text, colour, isTentative, isLocked } of stretches) {
    const movable = isMovable(id) && !isLocked;
    const looks = JSON.stringify([start, end, text, colour, isTentative, movable, id === selected]);
    const old = drawn.get(id);
    drawn.delete(id);
    if (old?.looks === looks) continue;
    old?.remove();
    const color = `color-mix(in srgb, ${colour} ${isTentative ? 14 : 32}%, transparent)`;
    const region = regions.addRegion({
      id,
      start,
      end,
      color,
      content: text,
      drag: movable,
      resize: movable,
      avoidOverlapping: false,
    });
    region.looks = looks;
    const line = `${id === selected ? 3 : 1}px ${isTentative ? "dashed" : "solid"} ${colour}`;
    Object.assign(region.element.style, { outline: line, outlineOffset: "-1px" });
    // A drag over it then marks a new stretch.
    if (!movable) region.element.style.pointerEvents = "none";
  }
  for (const region of drawn.values()) region.remove();
}

// A label stands at the start of its stretch, or as far in as it must to be clear of the one before. Else it is hidden.
function spaceLabels(regions, pixelsAUnit, selected) {
  const inOrder = [...regions.getRegions()].sort((one, other) => one.start - other.start);
  const chosen = inOrder.find(({ id }) => id === selected);
  let free = 0;
  for (const region of inOrder.filter(({ content }) => content)) {
    const [start, end] = [region.start, region.end].map((time) => time * pixelsAUnit);
    const left = region === chosen ? start : Math.max(start, free);
    const coversChosen = chosen && Math.abs(left - chosen.start * pixelsAUnit) < PIXELS_A_LABEL;
    const fits = region === chosen || (!coversChosen && (left === start || left + PIXELS_A_LABEL <= end));
    Object.assign(region.content.style, { marginLeft: `${left - start}px`, visibility: fits ? "" : "hidden" });
    if (fits) free = left + PIXELS_A_LABEL;
  }
}

// The stretch at this time, or else the nearest within `reach`. Of several, the shortest.
function stretchAt(stretches, time, reach) {
  const distanceTo = ({ start, end }) => Math.max(start - time, time - end, 0);
  const lengthOf = ({ start, end }) => end - start;
  const near = stretches.filter((stretch) => distanceTo(stretch) <= reach);
  return near.sort((one, other) => distanceTo(one) - distanceTo(other) || lengthOf(one) - lengthOf(other))[0];
}

function timeAt(surfer, length, clientX) {
  const { left, width } = surfer.getWrapper().getBoundingClientRect();
  return length * Math.min(Math.max((clientX - left) / width, 0), 1);
}

// The times that are in view, and their width in pixels.
function viewOf(surfer, length) {
  const [width, whole] = [Math.round(surfer.getWidth()), surfer.getWrapper().clientWidth];
  const from = (length * surfer.getScroll()) / whole;
  return width > 0 && whole > 0 ? { from, to: from + (length * width) / whole, width } : null;
}

// With `onDraw` and `onMove`, stretches can be drawn and moved. `lanes` are as `Lanes` takes them.
export function Timeline({ recording, stretches, selected, lanes, ...handlers }) {
  const [place, latest] = [useRef(), useLatest(handlers)];
  const [parts, setParts] = useState(null);
  const [view, setView] = useState(null);
  const [zoom, setZoom] = useState(1);
  const [isPlaying, setIsPlaying] = useState(false);
  const [tapped, setTapped] = useState(null);
  const chosen = stretches.find(({ id }) => id === selected);
  // A finger catches the edges of whatever is near it, so it moves only the stretch that it has tapped.
  const isMovable = (id) => Boolean(handlers.onDraw) && (!byFinger.matches || (id === tapped && id === selected));

  function onClick({ clientX }) {
    if (!parts) return;
    const [time, aside] = [0, FINGER_PIXELS].map((pixels) => timeAt(parts.surfer, recording.length, clientX + pixels));
    const id = stretchAt(stretches, time, byFinger.matches ? aside - time : 0)?.id ?? null;
    setTapped(id);
    handlers.onSelect(id);
  }

  useEffect(() => {
    const url = recording.sound ? URL.createObjectURL(recording.sound) : undefined;
    const { surfer, regions } = createSurfer(place.current, recording, url);
    const closing = new AbortController();
    surfer.on("ready", () => setParts({ surfer, regions }));
    for (const change of ["redraw", "scroll"]) surfer.on(change, () => setView(viewOf(surfer, recording.length)));
    surfer.on("play", () => setIsPlaying(true));
    surfer.on("pause", () => setIsPlaying(false));
    regions.on("region-clicked", (region, event) => {
      event.stopPropagation();
      latest.current.onSelect(region.id);
    });
    if (handlers.onDraw) {
      regions.enableDragSelection({ id: "drawn", color: "#8884" });
      // A drawn region is a few pixels wider than the drag, so the pointer's own times are taken.
      const dragged = [];
      const timeOf = ({ clientX }) => timeAt(surfer, recording.length, clientX);
      const whileOpen = { capture: true, signal: closing.signal };
      addEventListener("pointerdown", (event) => (dragged[0] = timeOf(event)), whileOpen);
      addEventListener("pointermove", (event) => (dragged[1] = timeOf(event)), whileOpen);
      regions.on(
        "region-created",
        ({ id }) => id === "drawn" && latest.current.onDraw(Math.min(...dragged), Math.max(...dragged)),
      );
      regions.on("region-updated", (region) => latest.current.onMove(region.id, region.start, region.end));
    }
    return () => {
      closing.abort();
      surfer.destroy();
      if (url) URL.revokeObjectURL(url);
    };
  }, [recording]);

  useEffect(() => {
    const waveColor = themed("--quiet");
    parts?.surfer.setOptions({ waveColor, progressColor: waveColor, cursorColor: themed("--text") });
  }, [parts, isDark.value]);

  useEffect(() => {
    if (parts) showStretches(parts.regions, stretches, selected, isMovable);
  }, [parts, stretches, selected, tapped]);

  const pixelsAUnit = view && Number((view.width / (view.to - view.from)).toPrecision(6));
  useEffect(() => {
    if (parts && pixelsAUnit) spaceLabels(parts.regions, pixelsAUnit, selected);
  }, [parts, stretches, selected, pixelsAUnit]);

  useEffect(() => {
    if (!parts) return undefined;
    const [width, scrolled, before] = [
      parts.surfer.getWidth(),
      parts.surfer.getScroll(),
      parts.surfer.getWrapper().clientWidth,
    ];
    const middle = chosen ? (chosen.start + chosen.end) / 2 / recording.length : (scrolled + width / 2) / before;
    parts.surfer.zoom(zoom > 1 ? (zoom * width) / recording.length : 0);
    parts.surfer.setScroll(middle * zoom * width - width / 2);
    const ruler = parts.surfer.registerPlugin(rulerFor(recording, zoom * width));
    return () => ruler.destroy();
  }, [parts, zoom]);

  useEffect(() => {
    if (!parts || !chosen) return;
    const width = parts.surfer.getWidth();
    const [left, right] = [chosen.start, chosen.end].map(
      (time) => (time / recording.length) * zoom * width - parts.surfer.getScroll(),
    );
    if (right < 0 || left > width) parts.surfer.setScroll(parts.surfer.getScroll() + left - width / 3);
  }, [parts, selected]);

  const mostPixels = Math.min(MOST_PIXELS, MOST_PIXELS_A_SAMPLE * recording.channels[0].length);
  const canZoomIn = parts && ZOOM_STEP * zoom * parts.surfer.getWidth() <= mostPixels;
  const zoomIn = () => canZoomIn && setZoom(zoom * ZOOM_STEP);
  const zoomOut = () => setZoom(Math.max(1, zoom / ZOOM_STEP));
  const toggle = () => {
    if (isPlaying) parts.surfer.pause();
    else if (recording.sound) parts?.surfer.play(chosen?.start, chosen?.end).catch(() => {});
  };
  useKeys({ "+": zoomIn, "=": zoomIn, "-": zoomOut, " ": recording.sound && toggle });

  const shown = recording.names.slice(0, recording.channels.length);
  return html`
    <div class="row heading">
      ${
        recording.sound &&
        html` <${PlayButton} player=${{ isPlaying, toggle }} what=${chosen ? "the stretch" : "the recording"} /> `
      }
      <${Button} disabled=${!canZoomIn} aria-keyshortcuts="+" onClick=${zoomIn}>Zoom in<//>
      <${Button} disabled=${zoom === 1} aria-keyshortcuts="-" onClick=${zoomOut}>Zoom out<//>
      <span class="quiet">
        ${handlers.onDraw && zoom > 1 && byFinger.matches && "Swipe to scroll. To mark, rest your finger first. "}
        ${recording.unit === "seconds" ? timeText(recording.length, "seconds") : count(recording.length, "sample")}
      </span>
    </div>
    <div
      class=${handlers.onDraw && zoom === 1 ? "timeline marking" : "timeline"}
      ref=${place}
      role="img"
      aria-label="The recording"
      data-ready=${Boolean(parts)}
      onClick=${onClick}
    />
    ${view && html`<${Spectrogram} recording=${recording} view=${view} />`}
    ${view && lanes && html`<${Lanes} ...${lanes} view=${view} />`}
    ${
      shown.length > 1 &&
      html`
        <p class="quiet caption">
          The waveforms, from the top:
          ${shown.join(", ")}${shown.length < recording.names.length && ", and more that are not drawn"}.
        </p>
      `
    }
    ${
      recording.holdsMany &&
      html`
        <p class="note">These files hold several events, and only the first is shown. Choose one long recording.</p>
      `
    }
  `;
}
