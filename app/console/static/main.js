// The frame: the list of dictionaries, and the page that the address names.

import { closeNotice, notice } from "./core/changes.js";
import { catchUp, listing, refresh, summaryOf } from "./core/dictionaries.js";
import { channelsOf, count } from "./core/format.js";
import { useLoad } from "./core/hooks.js";
import { KEYS, NEW, REPORT, currentPlace, href, route } from "./core/route.js";
import { html, render, useEffect } from "./core/ui.js";
import Classify from "./pages/classify/page.js";
import Evaluate from "./pages/evaluate/page.js";
import Report from "./pages/evaluate/report.js";
import Events from "./pages/events/page.js";
import Keys from "./pages/keys.js";
import Label from "./pages/label/page.js";
import Live from "./pages/live/page.js";
import Overview from "./pages/overview/page.js";
import Review from "./pages/review/page.js";
import { UnsavedDecisions } from "./pages/review/unsaved.js";
import Scan from "./pages/scan.js";
import Upload from "./pages/upload.js";
import Versions from "./pages/versions/page.js";
import { Loaded } from "./parts/basics.js";
import { Dialogs } from "./parts/dialogs.js";
import { Messages } from "./parts/messages.js";
import { Sidebar, Tabs } from "./parts/navigation.js";
import { Snippet } from "./parts/snippet.js";

const CATCH_UP_MS = 10_000;

// Grouped by what one is doing. The first page of each set opens by default.
const PAGES = {
  Build: { overview: ["Overview", Overview], events: ["Events", Events], label: ["Label", Label] },
  Use: { classify: ["Classify", Classify], scan: ["Scan", Scan], live: ["Live", Live] },
  Improve: { review: ["Review", Review], evaluate: ["Evaluate", Evaluate], versions: ["Versions", Versions] },
};
const WHILE_ALL_ARE_STAGED = { "": { versions: PAGES.Improve.versions } };
const WAYS_TO_START = {
  "": { upload: ["Upload files", Upload], label: ["Label a long recording", Label], live: ["Record live", Live] },
};

const AllMessages = ({ name }) => html`<${Messages} name=${name}><${UnsavedDecisions} /><//>`;

function Pages({ name, groups, summary }) {
  const pages = Object.assign({}, ...Object.values(groups));
  const tab = Object.hasOwn(pages, route.value.tab) ? route.value.tab : Object.keys(pages)[0];
  const [, Page] = pages[tab];
  return html`
    <${Tabs} name=${name} groups=${groups} tab=${tab} />
    <${AllMessages} name=${name} />
    <${Page} key=${summary?.dictionary_id} summary=${summary} />
    <${Snippet} name=${name} />
  `;
}

function Dictionary({ summary }) {
  const facts = [
    count(summary.events, "event"),
    count(summary.classes.length, "class", "classes"),
    count(channelsOf(summary).length, "channel"),
  ];
  return html`
    <div class="heading-of-page">
      <h1>${summary.name}</h1>
      <p class="quiet">${[`Version ${summary.version}`, ...facts].join(" · ")}</p>
    </div>
    ${!summary.current && html`<p class="note">No version is in use yet. Promote one to start.</p>`}
    <${Pages} name=${summary.name} groups=${summary.current ? PAGES : WHILE_ALL_ARE_STAGED} summary=${summary} />
  `;
}

const Start = ({ missing }) => html`
  ${missing && html`<p class="note">There is no dictionary called ${missing}.</p>`}
  <h1>${listing.value.dictionaries.length ? "New dictionary" : "Start with some labelled events"}</h1>
  <p class="quiet">
    A dictionary is a few dozen recordings whose class you know. A new recording is classified by which of them it
    resembles.
  </p>
  <${Pages} name=${NEW} groups=${WAYS_TO_START} />
`;

function Content({ name, summary }) {
  if (name === KEYS) return html`<${AllMessages} /><${Keys} />`;
  return summary ? html`<${Dictionary} summary=${summary} />` : html`<${Start} missing=${name !== NEW && name} />`;
}

function Console() {
  const first = useLoad(refresh, []);
  const { dictionaries = [], damaged = {} } = listing.value ?? {};
  const name = route.value.name || dictionaries[0]?.name || NEW;
  const summary = summaryOf(name);
  useEffect(() => {
    document.title = summary ? `${name} · sparsefuse` : "sparsefuse";
  }, [name, summary]);
  // An address that names no dictionary must not turn to another when somebody makes one.
  useEffect(() => {
    if (listing.value && !route.value.name) location.replace(href(name, ""));
  }, [route.value, listing.value]);
  return html`
    <${Sidebar} name=${name} tab=${summary ? route.value.tab : ""} />
    <main>
      ${Object.keys(damaged).map((own) => html`<p class="note">The dictionary ${own} is damaged. Restore it from a backup.</p>`)}
      <${Loaded} load=${first}> ${() => html`<${Content} name=${name} summary=${summary} />`} <//>
    </main>
  `;
}

const Frame = () => html`<${route.value.name === REPORT ? Report : Console} /><${Dialogs} />`;

addEventListener("focus", catchUp);
addEventListener("online", catchUp);
setInterval(() => document.hidden || catchUp(), CATCH_UP_MS);
addEventListener("hashchange", () => {
  catchUp();
  if (notice.value?.place !== currentPlace()) closeNotice();
});
// A file that misses its drop zone must not replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
render(html`<${Frame} />`, document.getElementById("console"));
