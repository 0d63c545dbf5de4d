// After the first stretches: having the rest proposed, and making events of them all.

import { query } from "../../core/actions.js";
import { add, unchangedSince } from "../../core/changes.js";
import { BACKGROUND, count } from "../../core/format.js";
import { go, watchPlace } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Button, Card, Check, Select, Status } from "../../parts/basics.js";
import { DictionaryName, create, freeName, nameFrom } from "../../parts/naming.js";
import { ScanNotes } from "../../parts/stretches.js";
import { timeText } from "../../parts/timeline.js";
import {
  asProposals,
  asSpans,
  asTime,
  inOrder,
  isReady,
  marksIn,
  openForLabelling,
  openedIn,
  overlap,
} from "./marks.js";

const MODES = [
  ["", "detected automatically"],
  ["bursts", "short bursts, with pauses"],
  ["states", "continuous states"],
];

const fieldsFor = ({ files, options }) => ({ ...(files.length > 1 && { files: "sensors" }), ...options });

function Proposing({ name, summary, opened, unit, memory, marks, isUnsure, mode, onMode, onSelect }) {
  const task = useTask();
  const [outcome, setOutcome] = useState(null);
  const ready = marks.filter(isReady);
  const proposed = marks.filter(({ state }) => state === "proposed");
  const classified = proposed.filter(({ label }) => label !== null);
  const settled = () => memory.value.filter(({ state }) => state !== "proposed");

  const propose = () =>
    task.run("Training and scanning", async () => {
      const fields = {
        ...fieldsFor(opened),
        dictionary: summary?.name,
        mode: mode.chosen || undefined,
        spans: ready.length ? asSpans(ready, unit) : undefined,
      };
      const found = await query("propose", "recordings/propose", fields, opened.files);
      if (openedIn(name).value !== opened) return;
      // The service knows nothing of the stretches that are saved already, or that were drawn meanwhile.
      const unsent = [
        ...marks.filter(({ state }) => state === "saved"),
        ...settled().filter((mark) => !ready.includes(mark)),
      ];
      const proposals = asProposals(found.events).filter((proposal) => !unsent.some((mark) => overlap(mark, proposal)));
      memory.value = [...settled(), ...proposals];
      onMode({ ...mode, found: found.mode });
      setOutcome({ warnings: found.warnings, isEmpty: !proposals.length });
      onSelect(inOrder(proposals)[0]?.id ?? null);
    });
  const acceptAll = () =>
    (memory.value = memory.value.map((mark) => (classified.includes(mark) ? { ...mark, state: "marked" } : mark)));
  const hint = summary
    ? "The scan uses the dictionary and what you have labelled here."
    : "Label two or three stretches of each class first.";
  return html`
    <${Card} title="Let a scan propose the rest" hint=${hint}>
      <div class="row">
        <${Button}
          kind=${proposed.length ? null : "primary"}
          disabled=${Boolean(task.busy) || isUnsure || !(summary || ready.length)}
          onClick=${propose}
        >
          Propose the rest
        <//>
        <${Select}
          label="Event type"
          options=${MODES}
          value=${mode.chosen}
          onChange=${(chosen) => onMode({ chosen })}
        />
      </div>
      <${Status} task=${task} />
      ${outcome?.isEmpty && html`<p class="done" role="status">It found nothing more.</p>`}
      ${outcome && html`<${ScanNotes} warnings=${outcome.warnings} />`}
      ${
        proposed.length > 0 &&
        html`
          <p role="status">
            ${count(proposed.length, "proposal")} to check. Accept each with <kbd>a</kbd>, correct it with a class's
            key, or reject it with <kbd>x</kbd>.
          </p>
          <div class="row">
            ${
              classified.length > 0 &&
              html`<${Button} onClick=${acceptAll}>Accept ${count(classified.length, "classified proposal")}<//>`
            }
            <${Button} onClick=${() => (memory.value = settled())}>Reject all<//>
          </div>
        `
      }
    <//>
  `;
}

function Saving({ name, summary, opened, unit, memory, marks, isUnsure, mode }) {
  const [task, isStillHere] = [useTask(), watchPlace()];
  const [typed, setTyped] = useState("");
  const [wantsBackground, setWantsBackground] = useState(false);
  const ready = marks.filter(isReady);
  const [hasSeenAll, setHasSeenAll] = useState(false);
  // Saving it a second time would add the same background again.
  const offersBackground = !marks.some(({ state }) => state === "saved");
  const settled = marks.filter((mark) => isReady(mark) || mark.state === "saved");
  const lastEnd = settled.reduce((last, { end }) => Math.max(last, end), 0);

  function fields() {
    const undecided = marks.filter((mark) => !settled.includes(mark)).map((mark) => ({ ...mark, label: null }));
    const background = opened.options.background_label ?? summary?.background_label ?? BACKGROUND;
    return {
      ...fieldsFor(opened),
      spans: asSpans([...ready, ...undecided], unit),
      marked_until: hasSeenAll ? "end" : asTime(lastEnd, unit),
      background_label: offersBackground && wantsBackground ? background : undefined,
    };
  }
  const text = `Trained on ${count(ready.length, "stretch", "stretches")}.`;
  async function makeNew() {
    const chosen = freeName(typed, await nameFrom(opened.files));
    const request = { fields: { ...fields(), mode: mode.chosen || mode.found }, files: opened.files };
    await create(chosen, text, request, () => {
      // The recording moves to the new dictionary, with whatever was marked in the meantime.
      if (openedIn(name).value === opened) {
        openForLabelling(chosen, opened, memory.value);
        openForLabelling(name, null);
      }
      if (isStillHere()) go(chosen, "overview");
    });
  }
  // Another version may have some of these stretches already.
  const extend = () => add(name, text, { fields: fields(), files: opened.files, headers: unchangedSince(summary) });
  return html`
    <${Card}
      title=${summary ? "Add them to the dictionary" : "Make a dictionary of them"}
      hint="Each stretch that you have labelled or accepted becomes an event."
    >
      ${
        !summary &&
        html`
          <div class="row">
            <${DictionaryName} value=${typed} placeholder="taken from the file" onChange=${setTyped} />
          </div>
        `
      }
      <p class="quiet">
        ${
          hasSeenAll || !settled.length
            ? "All unmarked time counts as time without an event."
            : `Up to your last mark, at ${timeText(lastEnd, unit)}, unmarked time counts as time without an event.`
        }
      </p>
      <${Check} checked=${hasSeenAll} onChange=${setHasSeenAll}>I have marked every event, to the end<//>
      ${
        offersBackground &&
        html`
          <${Check} checked=${wantsBackground} onChange=${setWantsBackground}>
            Also make a class of that time, the background
          <//>
        `
      }
      <div class="row">
        <${Button}
          kind="primary"
          disabled=${!ready.length || isUnsure || Boolean(task.busy)}
          onClick=${() => task.run("Training", summary ? extend : makeNew)}
        >
          Train on ${count(ready.length, "stretch", "stretches")}
        <//>
      </div>
      <${Status} task=${task} />
    <//>
  `;
}

export function Steps({ onSelect, ...shared }) {
  const [mode, setMode] = useState({ chosen: "" });
  const all = { ...shared, memory: marksIn(shared.name), mode };
  return html`<${Proposing} ...${all} onMode=${setMode} onSelect=${onSelect} /><${Saving} ...${all} />`;
}
