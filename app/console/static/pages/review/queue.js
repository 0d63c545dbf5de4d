// The kept queries one at a time, the least sure first. One key adds a query under a class.

import { download, get } from "../../core/api.js";
import { inLastingOrder } from "../../core/dictionaries.js";
import { count, listed, when } from "../../core/format.js";
import { useKeys, useLoad } from "../../core/hooks.js";
import { html, useLayoutEffect, useState } from "../../core/ui.js";
import { Busy, Button, Card, Loaded, visible } from "../../parts/basics.js";
import { ClassButtons, classKeys, keyActions } from "../../parts/classes.js";
import { PlayButton, Signal, isAudible, usePlayer } from "../../parts/signal.js";
import { Sureness } from "../../parts/sureness.js";
import { decide, isPendingOrApplied, waitingIn } from "./decisions.js";

const titleOf = (query) => query.event_id ?? `The query of ${when(query.time)}`;
const about = (query) => ({ id: query.id, title: titleOf(query) });

// Why a query can no longer be decided on. `latest` is how the service lists it now.
function whyUndecidable(latest) {
  if (!latest) return "Newer queries have pushed this one out, so it can no longer be added.";
  if (latest.added_as !== null) return `This one has been added as “${latest.added_as}” in the meantime.`;
  return latest.dismissed && "This one has been dismissed in the meantime.";
}

function Query({ classes, path, query, onDecide, onStep }) {
  const own = `${path}/${query.id}`;
  const load = useLoad(() => get(own), [own]);
  const player = usePlayer(() => download(`${own}/sound`, { channel: load.value.spectrogram?.channel }));
  const canPlay = load.value && isAudible(load.value);
  const keys = classKeys(classes);
  const addAs = (label) => onDecide({ label });
  const dismiss = () => onDecide({ dismisses: true });
  useKeys({
    ...keyActions(keys, addAs),
    x: dismiss,
    " ": canPlay && player.toggle,
    ArrowRight: () => onStep(1),
    ArrowLeft: () => onStep(-1),
  });
  const faults = [...Object.entries(query.sensors_dropped), ...query.sensors_absent.map((name) => [name, "absent"])];
  const failed = faults.map(([channel, fault]) => `${channel} (${fault})`);
  return html`
    <div class="columns">
      <div>
        <div class="row heading">
          ${canPlay && html`<${PlayButton} player=${player} what="the query" />`}
          <span>${query.event_id ?? (query.source === "stream" ? "From a stream" : "A query")}</span>
          <span class="quiet">${when(query.time)}</span>
        </div>
        <${Loaded} load=${load}>${(drawing) => html`<${Signal} drawing=${drawing} />`}<//>
      </div>
      <div>
        <p class="quiet">Version ${query.version} answered:</p>
        <${Sureness} classes=${classes} answer=${query} />
        ${failed.length > 0 && html`<p class="note">Failed channels that were left out: ${listed(failed)}.</p>`}
      </div>
    </div>
    <h3>What is its true class? Press that class's key to add the query to the dictionary.</h3>
    <${ClassButtons} classes=${classes} keys=${keys} onChoose=${addAs} />
    <div class="row">
      <${Button} shortcut="x" onClick=${dismiss}>Dismiss<//>
      <${Button} shortcut="ArrowLeft" onClick=${() => onStep(-1)}>Back<//>
      <${Button} shortcut="ArrowRight" onClick=${() => onStep(1)}>Skip<//>
    </div>
  `;
}

export function Queue({ summary: { name, classes: known, normal_label: normal }, path, queries }) {
  const waiting = waitingIn(name).value;
  const isOpen = (query) => query.added_as === null && !query.dismissed && !waiting.some(({ id }) => id === query.id);
  const open = queries.filter(isOpen);
  const classes = inLastingOrder(name, [...known, ...waiting.flatMap(({ label }) => label ?? [])]);
  // New answers keep coming, and must not take the place of the one that a key is about to be pressed for.
  const [shown, setShown] = useState(open[0]);
  const [decided, setDecided] = useState([]);
  // Nor may one that somebody else has settled, or that was pushed out. It stays on the screen, and says so.
  const query = shown || open[0];
  const isWaiting = waiting.some(({ id }) => id === query?.id);
  const obstacle = query && !isWaiting && whyUndecidable(queries.find(({ id }) => id === query.id));
  useLayoutEffect(() => setShown(query), [query]);
  const retractable = decided.filter(({ decision }) => isPendingOrApplied(name, decision));
  const place = open.findIndex(({ id }) => id === query?.id);
  const onStep = (step) => setShown(open.at((Math.max(place, -step) + step) % open.length));

  function onDecide(choice) {
    const [decision] = decide(name, [{ ...about(query), ...choice }]);
    setDecided([{ query, decision }, ...decided]);
    setShown(open[place + 1] ?? open.find(({ id }) => id !== query.id));
  }
  function takeBack() {
    const [last, ...earlier] = retractable;
    decide(name, [{ ...about(last.query), retracts: last.decision.key }]);
    setDecided(earlier);
    setShown(last.query);
  }
  const unknown = open.filter(({ status }) => status === "unknown");
  function addUnknownAsNormal() {
    const decisions = unknown.map((own) => ({ ...about(own), label: normal }));
    decide(name, decisions);
    setShown(open.find(({ status }) => status !== "unknown"));
  }
  useKeys({ z: retractable.length > 0 && takeBack });

  const title = query ? `Least confident first: ${place + 1 || 1} of ${open.length + (place < 0)}` : "All reviewed";
  const tools = html`
    ${waiting.length > 0 && html`<${Busy}>Saving ${count(waiting.length, "decision")}<//>`}
    ${
      normal &&
      unknown.length > 0 &&
      html`<${Button} onClick=${addUnknownAsNormal}
        >No fault: add ${count(unknown.length, "unknown query", "unknown queries")} as ${visible(normal)}<//
      >`
    }
    ${retractable.length > 0 && html` <${Button} shortcut="z" onClick=${takeBack}>Undo decision<//> `}
  `;
  return html`
    <${Card} title=${title} tools=${tools}>
      ${obstacle && html`<p class="note" role="status">${obstacle} <${Button} kind="link" onClick=${() => onStep(1)}>Go on<//></p>`}
      ${
        query
          ? html`
              <${Query}
                key=${query.id}
                classes=${classes}
                path=${path}
                query=${query}
                onDecide=${onDecide}
                onStep=${onStep}
              />
            `
          : html`<p>Every kept query has been added or dismissed. New ones will show here.</p>`
      }
    <//>
  `;
}
