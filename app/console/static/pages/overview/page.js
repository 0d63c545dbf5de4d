// A dictionary's first page: how good it is, what it confuses, what it goes by, and what to do next.

import { notice } from "../../core/dictionaries.js";
import { byValue, channelsOf, count, listed, percent, ratesOf } from "../../core/format.js";
import { href } from "../../core/route.js";
import { html } from "../../core/ui.js";
import { Bars, Card, Loaded, Notes, Tag } from "../../parts/basics.js";
import { Matrix } from "../../parts/confusion.js";
import { useEvents } from "../../parts/event.js";
import { Classes } from "./classes.js";
import { EventMap } from "./map.js";
import { NextSteps, confusedPairs } from "./next.js";

const MOST_CLASSES_IN_MATRIX = 12;
const MOST_PAIRS = 8;
const MOST_CHANNELS = 10;
const MODES = { bursts: "short bursts with pauses between them", states: "states that last" };
const VIEWS = {
  spectrum: "how strong each frequency is",
  cepstrum: "the rough outline of the spectrum",
  spectrogram: "how the frequencies change over time",
  log_spectrogram: "how low frequencies change over time",
  foreground: "what stands out from steady noise",
  envelope: "the rhythm of its loudness",
  shape: "the course of the signal itself",
  quantiles: "how its values are spread",
  convolution: "small patterns in the signal",
  changes: "small patterns in its steps",
  pattern: "small patterns, whatever their size",
  covariance: "how the channels move together",
  warping: "its course, whatever the pace",
};

function Accuracy({ summary }) {
  const expected = summary.expected_accuracy;
  if (!expected) {
    return html`
      <${Card} title="How good it is">
        <p>That is not known yet. Add events, so that each class has at least two.</p>
      <//>
    `;
  }
  const [low, high] = expected.interval.map(percent);
  return html`
    <${Card} title="How good it is">
      <div class="verdict">${percent(expected.accuracy)} right</div>
      <p>
        Likely between ${low} and ${high}. This was measured on ${count(expected.events, "example")}, each left out of
        the dictionary while it was named.
      </p>
      ${
        expected.optimistic &&
        html`
          <p class="quiet">
            Events from one run or one person vouch for each other, so on another day it may be lower.
          </p>
        `
      }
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
        ><${Tag} classes=${classes} label=${label} /> taken for <${Tag} classes=${classes} label=${taken}
      /></a>
    `,
    share: number / pairs[0].events,
    text: number,
  }));
  return rows.length ? html`<${Bars} rows=${rows} />` : html`<p>No event is taken for another class.</p>`;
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
    summary.mode && `The events are ${MODES[summary.mode]}.`,
  ];
  const describe = (view) => html`${view}<small>${VIEWS[view]}</small>`;
  const noViews = summary.features
    ? `It looks at the signals in one way only: ${summary.features.kind}.`
    : "It was made from ready features.";
  return html`
    <${Card}
      title="What it goes by"
      hint=${summary.views && "A view is one way of looking at a signal. These tell your classes apart best."}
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

export default function Overview({ summary }) {
  const load = useEvents(summary);
  const isInNotice = notice.value?.summary.version_id === summary.version_id;
  const withEvents = (Part) => html`
    <${Loaded} load=${load} waiting="Checking the events">
      ${(events) => html`<${Part} summary=${summary} events=${events} />`}
    <//>
  `;
  return html`
    ${!isInNotice && html`<${Notes} warnings=${summary.warnings} />`}
    <div class="columns">
      <${Accuracy} summary=${summary} />
      <${Card} title="What to do next">${withEvents(NextSteps)}<//>
      <${Card}
        title="What gets confused"
        hint="What the events of each class are taken for, when a quick model has not seen them. Click to see those events."
      >
        ${withEvents(Confusions)}
      <//>
      <${WhatMatters} summary=${summary} />
      <${Classes} summary=${summary} />
      <${Card} title="Map" hint="Events that look alike lie close together. Click one to see it.">
        ${withEvents(EventMap)}
      <//>
    </div>
  `;
}
