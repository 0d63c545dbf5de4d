// One answer: how sure it is, and the user's recording beside the training events that are most like it.

import { send } from "../../core/api.js";
import { add } from "../../core/changes.js";
import { identityOf } from "../../core/dictionaries.js";
import { channelsOf, hasOneClass, percent } from "../../core/format.js";
import { useLoad } from "../../core/hooks.js";
import { href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Button, Card, Loaded, Notes, Status, Tag } from "../../parts/basics.js";
import { ClassSelect } from "../../parts/classes.js";
import { TrainingEvent } from "../../parts/event.js";
import { Play, Signal, isAudible, soundIn } from "../../parts/signal.js";
import { Sureness } from "../../parts/sureness.js";
import { Deviations } from "./deviations.js";
import { Interference } from "./interference.js";
import { Reasons, WhatIf } from "./reasons.js";

const WITNESSES_SHOWN = 3;
const POINTS = 1200;

async function drawingOf({ files, options }) {
  const {
    preview,
    spectrogram,
    samples,
    sample_rate: rate,
  } = await send("POST", "recordings/inspect", { ...options, preview: POINTS }, files);
  return { channels: preview, spectrogram, samples, in_seconds: rate !== null };
}

function Location({ summary, location: { start, end, unit } }) {
  const [from, to] = [start, end].map((time) => Number(time.toFixed(2)));
  return html`
    <p class="note">
      The event was found from ${from} to ${to} ${unit}. To see all that happens in the recording,
      <a href=${href(summary.name, "scan")}>scan it</a>.
    </p>
  `;
}

function Own({ title, source, load }) {
  const fetchSound = () => soundIn(source);
  return html`
    <${Card} title="Your recording">
      <div class="row heading">
        ${load.value && isAudible(load.value) && html`<${Play} fetchSound=${fetchSound} what="your recording" />`}
        <span> ${title} </span>
      </div>
      <${Loaded} load=${load}>${(drawing) => html`<${Signal} drawing=${drawing} />`}<//>
    <//>
  `;
}

function Witnesses({ summary, answer, channel }) {
  const events = answer.explanation?.events.slice(0, WITNESSES_SHOWN) ?? [];
  return (
    events.length > 0 &&
    html`
      <${Card} title=${answer.status === "ok" ? "The training events most like it" : "The nearest training events"}>
        ${events.map(
          (event) => html`
            <${TrainingEvent} key=${event.index} summary=${summary} index=${event.index} channel=${channel}>
              <${Tag} classes=${summary.classes} label=${event.label} />
              <a href=${href(summary.name, "events", { index: event.index })}>${event.id}</a>
              ${answer.status === "ok" && html`<span class="quiet">${percent(event.weight)} of the match</span>`}
            <//>
          `,
        )}
      <//>
    `
  );
}

function Teaching({ summary, source }) {
  const [label, setLabel] = useState(null);
  const task = useTask();
  const fields = { ...source.options, label };
  const teach = () =>
    task.run("Training", () =>
      add(summary.name, `It was added as “${label}”.`, { fields, files: source.files }, () => setLabel(null)),
    );
  return html`
    <${Card} title="Not right?" hint="Add this recording to the dictionary under its true class.">
      <div class="row">
        <${ClassSelect}
          label="True class"
          classes=${summary.classes}
          none="Which class?"
          value=${label}
          onChange=${setLabel}
        />
        <${Button} disabled=${label === null || Boolean(task.busy)} onClick=${teach}>Add to the dictionary<//>
      </div>
      <${Status} task=${task} />
    <//>
  `;
}

export function Answer({ summary, title, source }) {
  const [whatIf, setWhatIf] = useState({ omit: [] });
  const fields = {
    dictionary: summary.name,
    version: summary.version,
    ...source.options,
    ...whatIf,
    explain: true,
    review: false,
  };
  const answering = useLoad(
    async () => (await send("POST", "classify/batch", fields, source.files)).results[0],
    [identityOf(summary), whatIf],
  );
  const own = useLoad(() => drawingOf(source), []);
  const channel = channelsOf(summary).find((name) => name === own.value?.spectrogram?.channel);
  const answer = answering.value;
  const deviations = (answer?.status === "unknown" || hasOneClass(summary)) && answer?.explanation?.deviations;
  return html`
    <div class="columns">
      <div>
        <${Card} title="The answer">
          <${Loaded} load=${answering} waiting="Classifying">
            ${() => html`
              <${Sureness} classes=${summary.classes} answer=${answer} />
              ${answer.location && html`<${Location} summary=${summary} location=${answer.location} />`}
              <${Notes} warnings=${answer.warnings} />
            `}
          <//>
          <${WhatIf} summary=${summary} answer=${answer} value=${whatIf} onChange=${setWhatIf} />
        <//>
        <${Own} title=${title} source=${source} load=${own} />
        ${answer?.explanation?.signals && html`<${Interference} summary=${summary} answer=${answer} />`}
        <${Teaching} summary=${summary} source=${source} />
      </div>
      <div>
        ${answer && !own.isLoading && html`<${Witnesses} summary=${summary} answer=${answer} channel=${channel} />`}
      </div>
    </div>
    ${deviations && html`<${Deviations} summary=${summary} deviations=${deviations} />`}
    ${answer?.status === "ok" && !hasOneClass(summary) && html`<${Reasons} summary=${summary} answer=${answer} />`}
  `;
}
