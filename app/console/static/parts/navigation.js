// The ways from page to page: the list of dictionaries, and one dictionary's tabs.

import { apiKey, signOut } from "../core/api.js";
import { listing } from "../core/dictionaries.js";
import { count } from "../core/format.js";
import { KEYS, NEW, href } from "../core/route.js";
import { html, useState } from "../core/ui.js";
import { Button } from "./basics.js";

const Link = ({ to, isCurrent, children }) =>
  html`<a href=${to} aria-current=${isCurrent ? "page" : null}>${children}</a>`;

// On a narrow screen it is folded into a menu. Another dictionary opens at the same `tab`.
export function Sidebar({ name, tab }) {
  const [isOpen, setIsOpen] = useState(false);
  const dictionaries = listing.value?.dictionaries ?? [];
  return html`
    <aside class=${isOpen ? "open" : null} onClick=${({ target }) => target.closest("a") && setIsOpen(false)}>
      <a class="brand" href="#"><img src="console/icon.svg" alt="" width="26" height="26" />sparsefuse</a>
      <${Button} kind="menu" aria-expanded=${isOpen} onClick=${() => setIsOpen(!isOpen)}>Menu<//>
      <nav id="dictionaries" aria-label="Dictionaries">
        ${dictionaries.map(
          (one) => html`
            <${Link} to=${href(one.name, tab)} isCurrent=${one.name === name}>
              ${one.name}<small>${count(one.events, "event")}</small>
            <//>
          `,
        )}
        <${Link} to=${href(NEW, "upload")} isCurrent=${name === NEW}>+ New dictionary<//>
      </nav>
      <nav class="quiet" aria-label="The service">
        <${Link} to=${href(KEYS, "")} isCurrent=${name === KEYS}>Keys<//>
        <a href="docs">API reference</a>
        ${apiKey.value && html`<${Button} kind="link" onClick=${signOut}>Sign out<//>`}
      </nav>
    </aside>
  `;
}

// `groups` has the pages under each title, by their tabs. A narrow screen shows only the pages of the current group.
export function Tabs({ name, groups, tab }) {
  const groupOf = ([title, pages]) => html`
    <div class=${Object.hasOwn(pages, tab) ? "group current" : "group"} role="group" aria-label=${title || null}>
      ${title && html`<a class="title" href=${href(name, Object.keys(pages)[0])}>${title}</a>`}
      <div class="pages">
        ${Object.entries(pages).map(
          ([own, [text]]) => html`<${Link} to=${href(name, own)} isCurrent=${own === tab}>${text}<//>`,
        )}
      </div>
    </div>
  `;
  return html`<nav class="tabs" aria-label="Pages">${Object.entries(groups).map(groupOf)}</nav>`;
}
