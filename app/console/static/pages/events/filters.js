// Which events the table shows, and in what order. The address holds both.

import { compare } from "../../core/format.js";
import { go, setQuery } from "../../core/route.js";
import { html } from "../../core/ui.js";
import { Button, Select, visible } from "../../parts/basics.js";
import { isSuspect } from "../../parts/event.js";

const FILTERS = ["label", "taken", "show", "search", "index"];
const ORDERS = {
  id: (one, other) => compare(one.id, other.id),
  label: (one, other) => compare(one.label, other.label),
  taken: (one, other) => compare(one.held_out_label ?? "", other.held_out_label ?? ""),
  suspicion: (one, other) => one.suspicion - other.suspicion,
  seconds: (one, other) => one.seconds - other.seconds,
};

export function orderIn({ sort = "" }) {
  const key = sort.replace(/^-/, "");
  return Object.hasOwn(ORDERS, key)
    ? { key, isDescending: sort.startsWith("-") }
    : { key: "suspicion", isDescending: true };
}

export function chosen(events, query) {
  const { label, taken, show, search, index } = query;
  const originals = new Set(events.map((event) => event.duplicate_of));
  const tests = [
    label && ((event) => event.label === label),
    taken && ((event) => event.held_out_label === taken),
    show === "suspects" && isSuspect,
    show === "duplicates" && ((event) => event.duplicate_of !== null || originals.has(event.index)),
    search && ((event) => `${event.id} ${event.group ?? ""}`.toLowerCase().includes(search.toLowerCase())),
    index && ((event) => event.index === Number(index)),
  ].filter(Boolean);
  const { key, isDescending } = orderIn(query);
  const passing = events.filter((event) => tests.every((test) => test(event)));
  return passing.sort((one, other) => (isDescending ? -1 : 1) * ORDERS[key](one, other));
}

export function Filters({ summary, query }) {
  const set = (filter) => (value) => setQuery({ [filter]: value, page: null, index: null });
  const classes = (current) => {
    const labels = new Set([...summary.classes, ...(current ? [current] : [])]);
    return [["", "any"], ...[...labels].map((label) => [label, visible(label)])];
  };
  const kinds = [
    ["", "all"],
    ["suspects", "suspect labels"],
    ["duplicates", "duplicates"],
  ];
  return html`
    <div class="row filters">
      <input
        type="search"
        aria-label="Search by name or group"
        placeholder="Search"
        value=${query.search ?? ""}
        onInput=${(event) => set("search")(event.target.value)}
      />
      <${Select} label="Class" options=${classes(query.label)} value=${query.label ?? ""} onChange=${set("label")} />
      <${Select}
        label="Predicted"
        options=${classes(query.taken)}
        value=${query.taken ?? ""}
        onChange=${set("taken")}
      />
      <${Select} label="Show" options=${kinds} value=${query.show ?? ""} onChange=${set("show")} />
      ${
        FILTERS.some((filter) => query[filter]) &&
        html`
          <${Button} kind="link" onClick=${() => go(summary.name, "events", { sort: query.sort })}>Show all events<//>
        `
      }
    </div>
  `;
}
