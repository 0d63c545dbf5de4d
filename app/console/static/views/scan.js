import { act, send } from "../api.js";
import { card, colour, el, notes, percent, row, show, table, tagged } from "../dom.js";
import { waveforms } from "../plots.js";
import { recordingPicker } from "./recording.js";

const MOST_ROWS = 200;

export default function scan({ summary }) {
  if (!summary.features) return card("Nothing to scan with", "This dictionary was made from ready features. Scanning needs one made from recordings.");
  const result = el("div", { "aria-live": "polite" });

  const onFiles = (files, options) => show(result, "Scanning", async () => {
    const { timeline, events, unit, warnings } = await act("POST", "scan", { dictionary: summary.name, ...options }, files);
    const { preview } = await send("POST", "recordings/inspect", { ...options, files: "sensors", split: "none", preview: 2000 }, files);
    // The file may not know its sample rate where the dictionary does.
    for (const trace of Object.values(preview)) trace.x = trace.x.map((x) => (x * timeline.at(-1).end) / (trace.x.at(-1) || 1));
    const known = (stretch) => (stretch.status === "ok" ? stretch.label : null);
    const name = (stretch) => (stretch.status === "unknown" ? `unknown, nearest: ${stretch.label}` : tagged(summary, stretch.label));
    const stretches = events.map((stretch) => ({ ...stretch, color: colour(summary, known(stretch)) }));
    const legend = [...new Set(events.map(known))].map((label) => tagged(summary, label));
    const seconds = (time) => Number(time.toFixed(2));
    const rows = events.slice(0, MOST_ROWS).map((event) => [seconds(event.start), seconds(event.end), name(event), percent(event.probability)]);
    const hint = events.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${events.length} events.` : !events.length && "Nothing happened.";
    return [
      notes(warnings),
      card("Timeline", null, row(legend), waveforms({ channels: preview, in_seconds: unit === "seconds" }, null, stretches)),
      card(null, hint, rows.length > 0 && table([`Start, ${unit}`, "End", "Class", "Probability"], rows)),
    ];
  });
  return [recordingPicker(summary, "Drop a long recording", "Its events are found and classified, to show what happened when.", true, onFiles), result];
}
