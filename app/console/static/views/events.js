import { dictionaryPath, get } from "../api.js";
import { bars, card, colour, columns, el, eventName, field, notes, row, select, show, table } from "../dom.js";
import { eventMap, waveforms } from "../plots.js";

export function showEvent(area, summary, index) {
  return show(area, "Loading the event", async () => {
    const event = await get(`${dictionaryPath(summary.name)}/events/${index}?version=${summary.version}`);
    return waveforms(event, colour(summary, event.label));
  });
}

export default function events({ summary, memory }) {
  const most = Math.max(...Object.values(summary.class_counts));
  const classes = summary.classes.map((label) => [label, summary.class_counts[label] / most, summary.class_counts[label], colour(summary, label)]);
  const rate = summary.sample_rate;
  const facts = [
    ["Channels", Object.values(summary.channels).flat().join(", ")],
    ["Sample rate", rate === null ? "not given" : `${[...new Set(typeof rate === "number" ? [rate] : Object.values(rate))].join(", ")} Hz`],
    ["Features", summary.features?.kind ?? "as uploaded"],
    ["Model", summary.defaults.model],
  ];
  const warnings = (memory.uploaded?.version === summary.version ? memory.uploaded : summary).warnings;

  const browser = el("div");
  show(browser, "Mapping the events", async () => {
    const { events } = await get(`${dictionaryPath(summary.name)}/events?version=${summary.version}`);
    const plot = el("div");
    const pick = (index) => showEvent(plot, summary, (chooser.value = index));
    const chooser = select(events.map((event) => [event.index, eventName(event)]), pick);
    pick(0);
    return columns(
      card("Map", "Events that look alike lie close together. Click one to see it.", eventMap(summary, events, pick)),
      card("Waveforms", null, row(field("Event", chooser)), plot),
    );
  });
  return [notes(warnings), columns(card("Classes", null, bars(classes)), card("How it was read", null, table([], facts))), browser];
}
