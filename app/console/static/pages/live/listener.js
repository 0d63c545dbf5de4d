// The service classifies what a sensor picks up, as it happens.

import { identityOf } from "../../core/dictionaries.js";
import { deviationOf, figureFor, hasDetector, listed } from "../../core/format.js";
import { remembered } from "../../core/memory.js";
import { html, useEffect, useState } from "../../core/ui.js";
import { Button, Card, Failure, Notes, Table, Verdict } from "../../parts/basics.js";
import { SENSORS, layoutOf, needsOf } from "./sensors.js";
import { Meter, useSensor } from "./session.js";
import { Stream } from "./stream.js";

const EVENTS_SHOWN = 10;
const NONE = [];
const LINK_TEXTS = {
  stalled: ["No signal"],
  silent: ["Reconnecting…", "The service does not answer. Up to a minute of the signal waits for it."],
  behind: ["Catching up…", "The service is still working through what happened a while ago."],
};

function Latest({ summary, now, event, link }) {
  if (LINK_TEXTS[link]) {
    const [title, text] = LINK_TEXTS[link];
    return html`<div class="verdict waiting">${title}</div>
      ${text && html`<p class="note" role="status">${text}</p>`}`;
  }
  const shown = now?.label ? now : (summary.mode === "bursts" || hasDetector(summary)) && event;
  if (shown)
    return html`
      <div key=${shown.start} class="verdict fresh" aria-live="polite">
        <${Verdict} classes=${summary.classes} of=${shown} />
      </div>
    `;
  return html`<div class="verdict waiting">${!now || now.status === "listening" ? "Starting…" : "Listening…"}</div>`;
}

// The service gives each warning once, so it may not hold for the answer that is shown by now.
const withTime = (warning) => `Noted at ${new Date().toLocaleTimeString()}: ${warning}`;

export function Listener({ summary, kind, isOn, onSwitch }) {
  const sensor = useSensor(kind, needsOf(summary));
  const detected = remembered(summary.name, "heard", NONE);
  const [state, setState] = useState({});

  useEffect(() => {
    if (!isOn) return undefined;
    let stream;
    const onTrouble = (error) => {
      setState({ error });
      onSwitch(false);
    };
    const onLink = (link) => setState((before) => ({ ...before, link }));
    function onMessage(message) {
      if (message.type === "event") detected.value = [message, ...detected.value].slice(0, EVENTS_SHOWN);
      setState((before) => ({
        ...before,
        [message.type]: message,
        warnings: [...(message.warnings ?? []).map(withTime), ...(before.warnings ?? [])],
      }));
    }
    function onRows(rows, opened) {
      if (!stream) {
        const { names, units } = layoutOf(opened, summary);
        const opening = { dictionary: summary.name, sample_rate: opened.rate, units };
        stream = new Stream(opening, names.length, { mayOverlap: hasDetector(summary), onMessage, onLink, onTrouble });
        setState({ warnings: opened.warnings });
      }
      stream.send(rows);
    }
    setState({});
    sensor.open(onRows).catch(onTrouble);
    return () => {
      sensor.close();
      stream?.close();
    };
  }, [isOn, identityOf(summary)]);
  useEffect(() => () => onSwitch(false), []);

  const link = sensor.isStalled.value ? "stalled" : state.link;
  const failed = Object.keys(state.now?.sensors_dropped ?? {});
  const [figure, figureOf] = figureFor(summary);
  const rows = detected.value.map((event) => ({
    cells: [
      new Date(event.at).toLocaleTimeString(),
      html`<${Verdict} classes=${summary.classes} of=${event} />`,
      figureOf(event),
    ],
  }));
  const tools = html`
    <${Button} kind=${isOn ? null : "primary"} onClick=${() => onSwitch(!isOn)}>
      ${isOn ? "Stop listening" : "Listen"}
    <//>
  `;
  return html`
    <${Card}
      title="Live"
      hint=${`The service classifies the signal from ${SENSORS[kind].title}. If it is wrong, record more examples.`}
      tools=${tools}
    >
      ${state.error && html`<${Failure} error=${state.error} retry=${() => onSwitch(true)} />`}
      ${
        isOn &&
        html`
          <${Latest} summary=${summary} now=${state.now} event=${state.event} link=${link} />
          ${summary.normal_label && state.now && !LINK_TEXTS[link] && html`<p>The deviation is ${deviationOf(state.now)}.</p>`}
          <${Meter} sensor=${sensor} />
          ${failed.length > 0 && html`<p class="note">No usable signal comes from ${listed(failed)}.</p>`}
          <${Notes} warnings=${state.warnings} />
        `
      }
      ${rows.length > 0 && html`<${Table} label="Detections" head=${["Time", "Class", figure]} rows=${rows} />`}
    <//>
  `;
}
