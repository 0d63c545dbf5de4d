// A sensor that is open for one purpose, with a moving picture of its level. It closes with the part that opened it.

import { html, signal, useEffect, useMemo, useRef } from "../../core/ui.js";
import { SENSORS } from "./sensors.js";

const LEVELS_SHOWN = 60;
const STALL_MS = 3000;

// The widest range among the channels.
function swing(rows, width) {
  const ranges = Array.from({ length: width }, (_, channel) => {
    const own = rows.filter((_, at) => at % width === channel);
    return Math.max(...own) - Math.min(...own);
  });
  return Math.max(...ranges);
}

// `needs` has the `rate` of sound, and any number of `channels`.
export function useSensor(kind, needs) {
  const current = useRef(null);
  const levels = useMemo(() => signal([]), []);
  // As when a microphone is unplugged, or a phone is locked.
  const isStalled = useMemo(() => signal(false), []);
  function expectRows(session) {
    isStalled.value = false;
    clearTimeout(session.timer);
    session.timer = setTimeout(() => (isStalled.value = true), STALL_MS);
  }
  function close() {
    clearTimeout(current.current?.timer);
    isStalled.value = false;
    current.current?.sensor?.close();
    current.current = null;
  }
  useEffect(() => close, []);

  // Gives the sensor, or null if it was closed again while it opened.
  async function open(onRows) {
    close();
    const session = (current.current = {});
    levels.value = [];
    const pass = (rows) => {
      if (current.current !== session || !session.sensor) return;
      expectRows(session);
      levels.value = [...levels.peek(), swing(rows, session.sensor.channels.length)].slice(-LEVELS_SHOWN);
      onRows(rows, session.sensor);
    };
    session.sensor = await SENSORS[kind].open(pass, needs);
    if (current.current === session) {
      expectRows(session);
      return session.sensor;
    }
    session.sensor.close();
    return null;
  }
  return { open, close, levels, isStalled };
}

export function Meter({ sensor: { levels, isStalled } }) {
  if (isStalled.value)
    return html`<p class="error" role="alert">Nothing comes from the sensor. Check it, stop, and start again.</p>`;
  const loudest = Math.max(...levels.value) || 1;
  const padded = [...Array(LEVELS_SHOWN - levels.value.length).fill(0), ...levels.value];
  return html`
    <div class="meter" role="img" aria-label="The level of the signal">
      ${padded.map((level) => html`<div style=${{ height: `${100 * Math.sqrt(level / loudest)}%` }} />`)}
    </div>
  `;
}
