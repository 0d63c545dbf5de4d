// A dictionary's first page: how good it is, what it confuses, which features matter, and what to do next.

import { notice, relearn } from "../../core/changes.js";
import { byValue, channelsOf, count, hasOneClass, listed, percent, ratesOf } from "../../core/format.js";
import { href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html } from "../../core/ui.js";
import { Bars, Button, Card, Loaded, Notes, Status, Tag } from "../../parts/basics.js";
import { Matrix } from "../../parts/confusion.js";
import { useEvents } from "../../parts/event.js";
import { ViewName } from "../../parts/views.js";
import { Classes } from "./classes.js";
import { Detection } from "./detection.js";
import { EventMap } from "./map.js";
import { NextSteps, confusedPairs } from "./next.js";

const MOST_CLASSES_IN_MATRIX = 12;
const FEWEST_TO_MAP = 3;
const MOST_PAIRS = 8;
const MOST_CHANNELS = 10;
const MODES = { bursts: "short bursts with pauses between them", states: "continuous states" };

function Accuracy({ summary }) {
  const expected = summary.expected_accuracy;
  if (!expected) {
    return html`
      <${Card} title="Expected accuracy">
        <p>That is not known yet. Add events, so that each class has at least two.</p>
      <//>
    `;
  }
  const [low, high] = expected.interval.map(percent);
  return html`
    <${Card} title="Expected accuracy" hint=${summary.expected_detection && "On events that are already cut out."}>
      <div class="verdict">${percent(expected.accuracy)} correct</div>
      <p>
        The 95% confidence interval is ${low} to ${high}. This was measured by cross-validation on
        ${count(expected.events, "example")}: each was classified without being in the dictionary.
      </p>
      ${
        expected.optimistic &&
        html`
          <p class="quiet">
            This may be optimistic. Events from the same session or person resemble each other, and may have been used
            for both training and testing. Accuracy on a new session may be lower.
          </p>
        `
      }
    <//>
  `;
}

function FalseAlarms({ summary }) {
  const { rate, interval, events, note } = summary.expected_false_alarms;
  const [low, high] = interval.map(percent);
  return html`
    <${Card} title="Expected false alarms">
      <div class="verdict">${percent(rate)} of healthy events</div>
      <p>
        The 95% confidence interval is ${low} to ${high}, on ${count(events, "event")}. Scans and streams raise an alarm
        only when the deviation lasts, so they have fewer.
      </p>
      <p class="quiet">This was ${note}.</p>
    <//>
  `;
}

function Confusions({ summary: { name, classes }, events }) {
  const linkTo = (label, taken) => href(name, "events", { label, taken });
  const pairs = confusedPairs(events);
  if (!events.some((event) => event.held_out_label !== null)) return html`<p>No class has two events yet.</p>`;
  if (classes.length <= MOST_CLASSES_IN_MATRIX) {
    const among = (label, taken) =>
      events.filter((event) => event.label === label && event.held_out_label === taken).length;
    const counts = classes.map((label) => classes.map((taken) => among(label, taken)));
    return html`<${Matrix} classes=${classes} labels=${classes} counts=${counts} linkTo=${linkTo} />`;
  }
  const rows = pairs.slice(0, MOST_PAIRS).map(({ label, taken, events: number }) => ({
    name: html`
      <a href=${linkTo(label, taken)}
        ><${Tag} classes=${classes} label=${label} /> predicted as <${Tag} classes=${classes} label=${taken}
      /></a>
    `,
    share: number / pairs[0].events,
    text: number,
  }));
  return rows.length ? html`<${Bars} rows=${rows} />` : html`<p>No event is misclassified.</p>`;
}

function Weights({ shares, describe = (name) => name }) {
  const heaviest = byValue(shares).slice(0, MOST_CHANNELS);
  return html`
    <${Bars}
      rows=${heaviest.map(([name, share]) => ({ name: describe(name), share: share / heaviest[0][1], text: percent(share) }))}
    />
  `;
}

function WhatMatters({ summary }) {
  const channels = channelsOf(summary);
  const rates = ratesOf(summary).map((rate) => Number(rate.toPrecision(6)));
  const facts = [
    `${count(channels.length, "channel")}: ${listed(channels, MOST_CHANNELS)}.`,
    summary.features && (rates.length ? `Sampled at ${rates.join(" and ")} Hz.` : "The sample rate is not known."),
    summary.axes && `Taken for axes that may be turned: ${listed(summary.axes.flat(), MOST_CHANNELS)}.`,
    summary.encoder && `Its pretrained views are those of ${summary.encoder.name}.`,
    summary.mode && `The events are ${MODES[summary.mode]}.`,
  ];
  const describe = (view) => html`<${ViewName} name=${view} />`;
  const noViews = summary.features
    ? `It uses a single feature type: ${summary.features.kind}.`
    : "It was made from precomputed features.";
  return html`
    <${Card}
      title="Feature weights"
      hint=${summary.views && "A view is one set of features of a signal. These separate your classes best."}
    >
      ${summary.views ? html`<${Weights} shares=${summary.views} describe=${describe} />` : html`<p>${noViews}</p>`}
      ${
        summary.channel_weights &&
        channels.length > 1 &&
        html`
          <h3>Channels</h3>
          <${Weights} shares=${summary.channel_weights} />
        `
      }
      <p class="quiet">${facts.filter(Boolean).join(" ")}</p>
    <//>
  `;
}

function Outdated({ summary }) {
  const task = useTask();
  const start = () => task.run("Training", () => relearn(summary, "Its events were learned again."));
  return html`
    <p class="note">
      An earlier release made this version: ${summary.relearn}.
      <${Button} kind="link" disabled=${Boolean(task.busy)} onClick=${start}>Learn it again<//>
    </p>
    <${Status} task=${task} />
  `;
}

export default function Overview({ summary }) {
  const load = useEvents(summary);
  const isInNotice = notice.value?.place && notice.value.summary.version_id === summary.version_id;
  const withEvents = (Part) => html`
    <${Loaded} load=${load} waiting="Checking the events">
      ${(events) => html`<${Part} summary=${summary} events=${events} />`}
    <//>
  `;
  return html`
    ${!isInNotice && html`<${Notes} warnings=${summary.warnings} />`}
    ${summary.relearn && html`<${Outdated} summary=${summary} />`}
    <div class="columns">
      ${summary.expected_detection && html`<${Detection} summary=${summary} />`}
      ${summary.expected_false_alarms && html`<${FalseAlarms} summary=${summary} />`}
      ${!hasOneClass(summary) && html`<${Accuracy} summary=${summary} />`}
      <${Card} title="What to do next">${withEvents(NextSteps)}<//>
      ${
        !hasOneClass(summary) &&
        html`
          <${Card}
            title="Class confusion"
            hint="Each event's true class against its leave-one-out prediction. The predictions come from kernel ridge regression, so they may differ from the expected accuracy. Click to see the events."
          >
            ${withEvents(Confusions)}
          <//>
          <${WhatMatters} summary=${summary} />
        `
      }
      <${Classes} summary=${summary} />
      ${
        summary.events >= FEWEST_TO_MAP &&
        html`
          <${Card}
            title="Map"
            hint="Events that the dictionary finds alike lie close together. The distances between clusters mean little. Click one to see it."
          >
            ${withEvents(EventMap)}
          <//>
        `
      }
    </div>
  `;
}
