// A figure drawn by uPlot. It follows the width of its place, and the colour scheme.

import uPlot from "../vendor/uplot/uplot.js";
import { html, isDark, themed, useEffect, useRef } from "../core/ui.js";

export const joined = uPlot.join;

export const axis = (own) => ({
  stroke: themed("--quiet"),
  font: "12px system-ui, sans-serif",
  grid: { show: false },
  ticks: { show: false },
  ...own,
});

// `describe` gives uPlot's options and its data. It is asked again when `inputs` change.
export function Plot({ title, height, describe, inputs }) {
  const place = useRef();
  useEffect(() => {
    const node = place.current;
    const [options, data] = describe();
    const usual = {
      width: node.clientWidth,
      height,
      legend: { show: false },
      cursor: { y: false, points: { show: false } },
    };
    const plot = new uPlot({ ...usual, ...options }, data, node);
    const sizes = new ResizeObserver(() => node.clientWidth && plot.setSize({ width: node.clientWidth, height }));
    sizes.observe(node);
    return () => {
      sizes.disconnect();
      plot.destroy();
    };
  }, [...inputs, height, isDark.value]);
  return html`<div class="plot" ref=${place} role="img" aria-label=${title} style=${{ height: `${height}px` }} />`;
}
