// The address names the page: #dictionary/tab?query. A dictionary that is yet to be made is called "+".

import { signal } from "./ui.js";

export const NEW = "+";
// The pages of keys and of reports have names that no dictionary can have.
export const [KEYS, REPORT] = ["+keys", "+report"];

function parsed() {
  const [path, query] = location.hash.slice(1).split("?");
  const [name, tab = ""] = path.split("/");
  return { name, tab: tab.toLowerCase(), query: Object.fromEntries(new URLSearchParams(query)) };
}

export const route = signal(parsed());
addEventListener("hashchange", () => (route.value = parsed()));

export function href(name, tab, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return `#${name}/${tab}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

// The address of the page that is shown, without its filters.
export const currentPlace = () => href(route.peek().name, route.peek().tab);

// Gives a test of whether the user is still on this page. Work that ends later must not pull them back.
export function watchPlace() {
  const place = currentPlace();
  return () => place === currentPlace();
}

export function go(name, tab, query) {
  location.hash = href(name, tab, query);
  route.value = parsed();
}

// Filters live in the address, so that they survive a reload. They make no entry in the history.
export function setQuery(changes) {
  const { name, tab, query } = route.value;
  history.replaceState(null, "", href(name, tab, { ...query, ...changes }));
  route.value = parsed();
}
