// The frame: the list of dictionaries, and the page that the address names (#dictionary/tab).

import { get } from "./api.js";
import { el, failure, fill, notes, percent, quiet } from "./dom.js";
import classify from "./views/classify.js";
import create from "./views/create.js";
import events from "./views/events.js";
import scan from "./views/scan.js";
import tune from "./views/tune.js";
import versions from "./views/versions.js";

const TABS = { Events: events, Tune: tune, Classify: classify, Scan: scan, Versions: versions };
const page = document.getElementById("page");
// What each dictionary's pages keep while the user is elsewhere.
const memories = new Map();
let turn = 0;

const memoryOf = (name) => memories.get(name) ?? memories.set(name, {}).get(name);
const link = (href, current, ...content) => el("a", { href, "aria-current": current && "page" }, content);
const count = (number, noun, plural = `${noun}s`) => `${number} ${number === 1 ? noun : plural}`;

const expectation = ({ expected_accuracy: expected }) =>
  expected ? `about ${percent(expected.accuracy)} right on held-out events${expected.optimistic ? " (optimistic without groups)" : ""}` : "accuracy not measured";

async function render() {
  const mine = ++turn;
  const { dictionaries, damaged } = await get("dictionaries");
  if (mine !== turn) return;
  let [name, tab] = location.hash.slice(1).split("/");
  if (!name) [name, tab] = [dictionaries[0]?.name, "Classify"];
  if (!Object.hasOwn(TABS, tab ?? "")) tab = "Events";
  const summary = dictionaries.find((dictionary) => dictionary.name === name);
  const wasOnTabs = document.activeElement.closest(".tabs");

  fill(
    document.getElementById("dictionaries"),
    dictionaries.map((one) => link(`#${one.name}/${tab}`, one === summary, one.name, el("small", {}, count(one.events, "event")))),
    link("#+", !summary, "+ New dictionary"),
  );
  document.title = summary ? `${name} · sparsefuse` : "sparsefuse";
  const trouble = notes(Object.values(damaged));
  if (!summary) return fill(page, trouble, create(dictionaries.map((one) => one.name), memoryOf));
  const facts = [count(summary.events, "event"), count(summary.classes.length, "class", "classes"), count(Object.values(summary.channels).flat().length, "channel")];
  fill(
    page,
    el("h1", {}, name),
    quiet([`Version ${summary.version}`, ...facts, expectation(summary)].join(" · ")),
    el("nav.tabs", { "aria-label": "Pages" }, Object.keys(TABS).map((title) => link(`#${name}/${title}`, title === tab, title))),
    trouble,
    TABS[tab]({ summary, memory: memoryOf(name), refresh }),
  );
  if (wasOnTabs) page.querySelector(".tabs [aria-current]").focus();
}

function refresh() {
  return render().catch((error) => fill(page, failure(error), el("button", { onclick: refresh }, "Try again")));
}

addEventListener("hashchange", refresh);
// A file that misses its drop zone must not replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
refresh();
