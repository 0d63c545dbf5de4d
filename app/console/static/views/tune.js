import { act, dictionaryPath, follow, request, send } from "../api.js";
import { bars, button, card, columns, el, failure, field, fill, notes, percent, quiet, row, select, table, tagged } from "../dom.js";

const BUDGETS = [["30", "30 seconds"], ["120", "2 minutes"], ["600", "10 minutes"]];

export default function tune({ summary, memory, refresh }) {
  const path = dictionaryPath(summary.name);
  // These outlive the page, so that a job can be left and come back to.
  const run = (memory.run ??= { status: el("div"), budget: "120" });

  function report(job) {
    const text = `${job.kind === "tune" ? "Tuning" : "Measuring"}: ${job.stage}`;
    if (run.job !== job.id) {
      const cancel = button("Cancel", () => request("DELETE", `jobs/${job.id}`).catch((error) => fill(run.status, failure(error))));
      fill(run.status, el("progress", { "aria-label": "Progress" }), row(el("span.loading", { role: "status" }), cancel));
    }
    run.job = job.id;
    run.status.querySelector("progress")?.setAttribute("value", job.progress);
    run.status.querySelector(".loading")?.replaceChildren(text);
  }

  async function start(tuning) {
    Object.assign(run, { busy: true, ranking: null, result: null });
    for (const control of controls) control.disabled = true;
    try {
      if (tuning) run.ranking = await follow(await act("POST", `${path}/tune`, { budget_seconds: Number(run.budget) }), report);
      const job = await (tuning ? send : act)("POST", `${path}/evaluate`);
      run.version = job.version;
      run.result = await follow(job, report);
      fill(run.status);
    } catch (error) {
      fill(run.status, failure(error));
    }
    run.busy = false;
    if (run.status.isConnected) refresh();
  }

  const controls = [button("Tune", () => start(true), ".primary"), button("Only measure", () => start(false))];
  for (const control of controls) control.disabled = Boolean(run.busy);
  const budget = field("Take up to", select(BUDGETS, (value) => (run.budget = value), run.budget));
  const hint = "An upload is ready as it is. Tuning also tries shorter segments and other weights, on events that each has not seen, and keeps one only if it does better.";
  return [
    card("Find the best settings", hint, row(controls, budget), run.status),
    run.result && run.version === summary.version && [measured(summary, run.result), run.ranking && ranking(run.ranking)],
  ];
}

function measured(summary, result) {
  const { labels, counts } = result.confusion;
  const width = labels.length + counts.some((line) => line.at(-1));
  const cell = (count, line, right) => {
    const strength = count && 15 + (45 * count) / line.reduce((sum, value) => sum + value);
    return el("span.cell", { style: { background: `color-mix(in srgb, var(${right ? "--accent" : "--bad"}) ${strength}%, transparent)` } }, count || "·");
  };
  const matrix = counts.map((line, at) => [tagged(summary, labels[at]), ...line.slice(0, width).map((count, column) => cell(count, line, column === at))]);
  const sensors = result.comparison.rows.map((entry, at, all) => {
    const share = entry.accuracy[result.model];
    return [at === all.length - 1 ? "all together" : entry.sensors.join(", "), share, percent(share)];
  });
  const sparse = result.model === "kernel-ridge" && ` The best sparse model, ${result.best_sparse.model}, got ${percent(result.best_sparse.accuracy)}.`;
  return [
    card(
      null,
      null,
      el("div.verdict", {}, `${percent(result.accuracy)} right`),
      quiet(`Likely between ${result.interval.map(percent).join(" and ")}, by ${result.method} of ${result.events} events with ${result.model}. ${result.unknown} came back unknown.`, sparse),
      notes(result.warnings),
    ),
    columns(
      card("Confusion matrix", "Each row is a true class, and shows what its events were taken for.", table(["", ...labels, "no answer"].slice(0, width + 1), matrix, ".matrix")),
      card("What each sensor contributes", `Accuracy with that sensor alone, on ${result.comparison.events} events.`, bars(sensors)),
    ),
  ];
}

function frontEnd({ features }) {
  if (!features) return "as uploaded";
  const samples = Math.max(...Object.values(features.segment_length ?? {}));
  return [features.kind, samples > 0 && `${samples} samples`, features.noise && "for the background"].filter(Boolean).join(", ");
}

function ranking(result) {
  const weights = ({ factors }) => Object.entries(factors).map(([name, factor]) => `${name} × ${factor}`).join(", ") || "as they were";
  const rows = result.ranking.slice(0, 6).map((entry) => [entry.model, frontEnd(entry), weights(entry), percent(entry.accuracy)]);
  return card("The best that were tried", "The first is now in use.", notes(result.warnings), table(["Model", "Features", "Weights", "Accuracy"], rows));
}
