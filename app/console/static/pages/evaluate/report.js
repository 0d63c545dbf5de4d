// An evaluation's report, on a page of its own. A plain link could not carry the key, so it is fetched from here.

import { Trouble, download } from "../../core/api.js";
import { useLoad } from "../../core/hooks.js";
import { route } from "../../core/route.js";
import { html } from "../../core/ui.js";
import { Loaded } from "../../parts/basics.js";

const GONE = "The report is no longer available. Evaluate again for a new one.";

export const reportOf = (job) =>
  download(`jobs/${encodeURIComponent(job)}/report`).catch((error) =>
    Promise.reject(error.code === "not_found" ? new Trouble(GONE) : error),
  );

// It takes the place of the whole page, so that it prints as it is. The service has escaped the users' text in it.
async function show(job) {
  const report = new DOMParser().parseFromString(await (await reportOf(job)).text(), "text/html");
  for (const sheet of document.styleSheets) sheet.disabled = true;
  document.title = report.title;
  document.head.append(...report.querySelectorAll("style"));
  document.body.replaceChildren(...report.body.children);
}

export default function Report() {
  const { job } = route.value.query;
  const load = useLoad(() => show(job), [job]);
  return html`<main class="report"><${Loaded} load=${load}>${() => null}<//></main>`;
}
