// The frame: the list of dictionaries, and the page that the address names.

import { listing, notice, refresh, summaryOf } from "./core/dictionaries.js";
import { channelsOf, count } from "./core/format.js";
import { useLoad } from "./core/hooks.js";
import { KEYS, NEW, href, route } from "./core/route.js";
import { html, render, useEffect } from "./core/ui.js";
import Classify from "./pages/classify/page.js";
import Evaluate from "./pages/evaluate/page.js";
import Events from "./pages/events/page.js";
import Keys from "./pages/keys.js";
import Label from "./pages/label/page.js";
import Live from "./pages/live/page.js";
import Overview from "./pages/overview/page.js";
import Review from "./pages/review/page.js";
import Scan from "./pages/scan.js";
import Upload from "./pages/upload.js";
import Versions from "./pages/versions/page.js";
import { Loaded } from "./parts/basics.js";
import { Dialogs } from "./parts/dialogs.js";
import { Notice } from "./parts/notice.js";
import { Snippet } from "./parts/snippet.js";

const CATCH_UP_MS = 10_000;

// The first of each is the one that opens by default.
const PAGES = {
  overview: ["Overview", Overview],
  events: ["Events", Events],
  classify: ["Classify", Classify],
  review: ["Review", Review],
  scan: ["Scan", Scan],
  label: ["Label", Label],
  live: ["Live", Live],
  evaluate: ["Evaluate", Evaluate],
  versions: ["Versions", Versions],
};
const WAYS_TO_START = {
  upload: ["Upload files", Upload],
  label: ["Label a long recording", Label],
  live: ["Record live", Live],
};

const Link = ({ to, isCurrent, children }) =>
  html`<a href=${to} aria-current=${isCurrent ? "page" : null}>${children}</a>`;

function Tabs({ name, pages, summary, children }) {
  const tab = Object.hasOwn(pages, route.value.tab) ? route.value.tab : Object.keys(pages)[0];
  const [, Page] = pages[tab];
  return html`
    <nav class="tabs" aria-label="Pages">
      ${Object.entries(pages).map(
        ([own, [title]]) => html` <${Link} to=${href(name, own)} isCurrent=${own === tab}>${title}<//> `,
      )}
    </nav>
    ${children}
    <${Page} key=${name} summary=${summary} />
  `;
}

function Dictionary({ summary }) {
  const facts = [
    count(summary.events, "event"),
    count(summary.classes.length, "class", "classes"),
    count(channelsOf(summary).length, "channel"),
  ];
  const pages = summary.current ? PAGES : { versions: PAGES.versions };
  return html`
    <h1>${summary.name}</h1>
    <p class="quiet">${[`Version ${summary.version}`, ...facts].join(" · ")}</p>
    ${!summary.current && html`<p class="note">No version is in use yet. Promote one to start.</p>`}
    <${Tabs} name=${summary.name} pages=${pages} summary=${summary}><${Notice} summary=${summary} /><//>
  `;
}

const Start = ({ missing }) => html`
  ${missing && html`<p class="note">There is no dictionary called ${missing}.</p>`}
  <h1>${listing.value.dictionaries.length ? "New dictionary" : "Start with some labelled events"}</h1>
  <p class="quiet">
    A dictionary is a few dozen recordings whose class you know. A new recording is classified by which of them it
    resembles.
  </p>
  <${Tabs} name=${NEW} pages=${WAYS_TO_START} />
`;

function Content({ name, summary }) {
  if (name === KEYS) return html`<${Keys} />`;
  return summary ? html`<${Dictionary} summary=${summary} />` : html`<${Start} missing=${name !== NEW && name} />`;
}

function Console() {
  const first = useLoad(refresh, []);
  const { dictionaries = [], damaged = [] } = listing.value ?? {};
  const name = route.value.name || dictionaries[0]?.name || NEW;
  const summary = summaryOf(name);
  useEffect(() => {
    document.title = summary ? `${name} · sparsefuse` : "sparsefuse";
  }, [name, summary]);
  const tab = summary ? route.value.tab : "";
  return html`
    <aside>
      <a class="brand" href="#"><img src="console/icon.svg" alt="" width="26" height="26" />sparsefuse</a>
      <nav id="dictionaries" aria-label="Dictionaries">
        ${dictionaries.map(
          (one) => html`
            <${Link} to=${href(one.name, tab)} isCurrent=${one === summary}>
              ${one.name}<small>${count(one.events, "event")}</small>
            <//>
          `,
        )}
        <${Link} to=${href(NEW, "upload")} isCurrent=${!summary && name !== KEYS}>+ New dictionary<//>
      </nav>
      <a class="quiet" href=${href(KEYS, "")}>Keys</a>
      <a class="quiet" href="docs">API reference</a>
    </aside>
    <main>
      ${damaged.map((own) => html`<p class="note">The dictionary ${own} is damaged. Restore it from a backup.</p>`)}
      <${Loaded} load=${first}> ${() => html`<${Content} name=${name} summary=${summary} />`} <//>
      <${Snippet} />
    </main>
    <${Dialogs} />
  `;
}

// Others may change the dictionaries too. A failure shows when something is next asked for.
const catchUp = () => listing.value && refresh().catch(() => {});
addEventListener("focus", catchUp);
setInterval(() => document.hidden || catchUp(), CATCH_UP_MS);
addEventListener("hashchange", () => {
  catchUp();
  if (notice.value?.tab !== route.value.tab) notice.value = null;
});
// A file that misses its drop zone must not replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
render(html`<${Console} />`, document.getElementById("console"));
