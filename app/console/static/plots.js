// Figures, drawn by Plotly.

import { colour, el, eventName } from "./dom.js";

// Plotly reads a little HTML in its texts, and entities keep that from happening.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
const dark = matchMedia("(prefers-color-scheme: dark)");
const MOST_LANES = 12;

// `describe` returns [traces, layout]. The figure is drawn once it is on the page, and again when its width or the theme changes.
function figure(title, height, describe, onClick) {
  const node = el("div", { role: "img", "aria-label": title, style: { height: `${height}px` } });
  async function draw() {
    if (!node.isConnected) {
      sizes.disconnect();
      dark.removeEventListener("change", draw);
      return Plotly.purge(node);
    }
    const [traces, { xaxis, yaxis, ...layout }] = describe();
    const axis = { gridcolor: theme("--line"), zeroline: false, automargin: true };
    const first = !node.data;
    await Plotly.react(node, traces, {
      width: node.clientWidth, height, margin: { l: 8, r: 8, t: 8, b: 8 }, paper_bgcolor: "#0000", plot_bgcolor: "#0000",
      font: { family: "system-ui, sans-serif", size: 12, color: theme("--quiet") }, showlegend: false, hovermode: "closest",
      legend: { orientation: "h", y: 1, yanchor: "bottom" }, xaxis: { ...axis, ...xaxis }, yaxis: { ...axis, ...yaxis }, ...layout,
    }, { displayModeBar: false });
    if (first && onClick) node.on?.("plotly_click", ({ points }) => onClick(points[0].customdata));
  }
  const sizes = new ResizeObserver(() => (node.isConnected || node.data) && requestAnimationFrame(draw));
  sizes.observe(node);
  dark.addEventListener("change", draw);
  return node;
}

export function eventMap(summary, events, onPick) {
  const traces = summary.classes.map((label) => {
    const own = events.filter((event) => event.label === label && event.position);
    return {
      name: plain(label), mode: "markers", x: own.map((event) => event.position[0]), y: own.map((event) => event.position[1]),
      customdata: own.map((event) => event.index), text: own.map((event) => plain(eventName(event))), hoverinfo: "text",
      marker: { size: 9, opacity: 0.85, color: colour(summary, label) },
    };
  });
  const bare = { showticklabels: false, showgrid: false };
  return figure("Map of the events by class", 380, () => [traces, { showlegend: true, xaxis: bare, yaxis: bare }], onPick);
}

// Each channel in a lane of its own, scaled to fill it. `stretches` shade the background by class.
export function waveforms({ channels, in_seconds }, color, stretches = []) {
  const lanes = Object.entries(channels).slice(0, MOST_LANES);
  const traces = () => lanes.map(([name, { x, y }], lane) => {
    const [low, high] = [Math.min(...y), Math.max(...y)];
    return {
      x, y: y.map((value) => (0.85 * (value - (low + high) / 2)) / (high - low || 1) - lane), mode: "lines", hoverinfo: "text",
      text: y.map((value) => plain(`${name}: ${value.toPrecision(4)}`)), line: { width: 1, color: color ?? theme("--text") },
    };
  });
  const shapes = stretches.map(({ start, end, color }) => (
    { type: "rect", yref: "paper", x0: start, x1: end, y0: 0, y1: 1, fillcolor: color, opacity: 0.3, line: { width: 0 }, layer: "below" }
  ));
  const more = Object.keys(channels).length > MOST_LANES ? ` (the first ${MOST_LANES} channels)` : "";
  return figure("Waveforms", Math.max(220, 36 * lanes.length + 50), () => [traces(), {
    shapes, xaxis: { title: { text: (in_seconds ? "seconds" : "position") + more }, showgrid: false },
    yaxis: { tickvals: lanes.map((_, lane) => -lane), ticktext: lanes.map(([name]) => `${plain(name.slice(0, 24))} `), showgrid: false },
  }]);
}

// The last value of a `lifted` segment is the scaling's own, and no feature.
export function split(parts, color, hasInterference, lifted) {
  const line = (name, rows, style) => ({ name, y: rows.flatMap((row) => (lifted ? row.slice(0, -1) : row)), mode: "lines", line: style, hoverinfo: "name+y" });
  return figure("The event, split into class reconstruction and interference", 260, () => [[
    line("this event", parts.query, { color: theme("--quiet"), width: 1 }),
    line("rebuilt from the class", parts.reconstruction, { color, width: 2 }),
    ...(hasInterference ? [line("interference", parts.interference, { color: theme("--bad"), width: 1.5, dash: "dot" })] : []),
  ], { showlegend: true, xaxis: { title: { text: "feature" }, showgrid: false } }]);
}
