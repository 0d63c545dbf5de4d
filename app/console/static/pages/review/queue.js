// The kept queries one at a time, the least sure first. One key adds a query under a class.

import { download, get } from "../../core/api.js";
import { inLastingOrder } from "../../core/dictionaries.js";
import { count, listed, when } from "../../core/format.js";
import { useKeys, useLoad } from "../../core/hooks.js";
import { html, useEffect, useState } from "../../core/ui.js";
import { Busy, Button, Card, Failure, Loaded, visible } from "../../parts/basics.js";
import { ClassButtons, classKeys, keyActions } from "../../parts/classes.js";
import { PlayButton, Signal, isAudible, usePlayer } from "../../parts/signal.js";
import { Sureness } from "../../parts/sureness.js";
import { decide, refusals, sendWaiting, waitingIn } from "./decisions.js";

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

export function Queue({ summary: { name, classes: known, normal_label: normal }, path, queries, catchUp }) {
  const waiting = waitingIn(name).value;
  const isOpen = (query) => query.added_as === null && !query.dismissed && !waiting.some(({ id }) => id === query.id);
  const open = queries.filter(isOpen);
  const classes = inLastingOrder(name, [...known, ...waiting.flatMap(({ label }) => label ?? [])]);
  // New answers keep coming, and must not take the place of the one that a key is about to be pressed for.
  const [shown, setShown] = useState(open[0]);
  const [decided, setDecided] = useState([]);
  // It may have been settled meanwhile, by an undo or by somebody else. One that was pushed out stays on the screen.
  const latest = queries.find(({ id }) => id === shown?.id);
  const isOutdated = latest && !isOpen(latest) && !waiting.some(({ id }) => id === latest.id);
  const query = (!isOutdated && shown) || open[0];
  useEffect(() => setShown(query), [query]);
  useEffect(() => void sendWaiting(name, catchUp), []);
  const place = open.findIndex(({ id }) => id === query?.id);
  const onStep = (step) => setShown(open.at((Math.max(place, -step) + step) % open.length));

  function onDecide(decision) {
    decide(name, [{ id: query.id, ...decision }], catchUp);
    setDecided([query, ...decided]);
    setShown(open[place + 1] ?? open.find(({ id }) => id !== query.id));
  }
  function takeBack() {
    const [last, ...earlier] = decided;
    decide(name, [{ id: last.id, retracts: true }], catchUp);
    setDecided(earlier);
    setShown(last);
  }
  const unknown = open.filter(({ status }) => status === "unknown");
  function addUnknownAsNormal() {
    decide(
      name,
      unknown.map(({ id }) => ({ id, label: normal })),
      catchUp,
    );
    setShown(open.find(({ status }) => status !== "unknown"));
  }
  useKeys({ z: decided.length > 0 && takeBack });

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
    ${decided.length > 0 && html` <${Button} shortcut="z" onClick=${takeBack}>Undo decision<//> `}
  `;
  return html`
    <${Card} title=${title} tools=${tools}>
      ${open.map(({ id }) => refusals.value[id] && html`<${Failure} error=${refusals.value[id]} />`)}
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
