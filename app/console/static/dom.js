// Building blocks. Text only ever becomes text nodes, never markup.

export function el(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(properties)) {
    if (key === "style") Object.assign(node.style, value);
    else if (key.startsWith("aria-") || key === "list") value && node.setAttribute(key, value);
    else node[key] = value;
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);
export const quiet = (...text) => el("p.quiet", {}, ...text);
export const card = (title, hint, ...body) => el("section.card", {}, title && el("h2", {}, title), hint && quiet(hint), body);
export const columns = (...cards) => el("div.columns", {}, cards);
export const row = (...items) => el("div.row", {}, items);
export const notes = (warnings) => warnings.map((warning) => el("p.note", {}, warning));
export const button = (text, onclick, kind = "") => el(`button${kind}`, { type: "button", onclick }, text);
export const field = (text, control) => el("label", {}, text, control);
export const failure = (error) => el("p.error", { role: "alert" }, error.message);

const PALETTE = ["#1f9488", "#e08a2e", "#6a7fdb", "#d1608d", "#7aa63c", "#a06cc9", "#3aa6d0", "#c9a227", "#d4604a", "#7d8b94"];
export const colour = (summary, label) => PALETTE[summary.classes.indexOf(label) % PALETTE.length] ?? "#8a9492";
export const tagged = (summary, label) =>
  el("span", {}, el("span.dot", { style: { background: colour(summary, label) } }), label ?? "no answer");

export function select(options, onchange, chosen) {
  const items = options.map(([value, text]) => el("option", { value, selected: value === chosen }, text));
  return el("select", { onchange: (event) => onchange(event.target.value) }, items);
}

export function table(head, rows, kind = "") {
  const line = (cells, tag) => el("tr", {}, cells.map((cell) => el(tag, {}, cell)));
  return el("div.scroll", { tabIndex: 0 }, el(`table${kind}`, {}, line(head, "th"), rows.map((cells) => line(cells, "td"))));
}

// Each bar is [name, share from 0 to 1, text, colour].
export function bars(items) {
  const bar = (share, background) => el("div.track", {}, el("div", { style: { width: `${100 * share}%`, background } }));
  return el("div.bars", {}, items.map(([name, share, text, background]) => [el("span", {}, name), bar(share, background), el("span", {}, text)]));
}

// Fills `area` with what `work` returns, with a loading and an error state. Of overlapping calls, the latest wins.
export async function show(area, message, work) {
  const turn = (area.turn = Symbol());
  area.setAttribute("aria-busy", "true");
  if (!area.querySelector(".card")) fill(area, el("p.loading", { role: "status" }, message));
  const content = await work().catch(failure);
  if (area.turn !== turn) return;
  area.removeAttribute("aria-busy");
  fill(area, content);
}

export function dropZone(title, hint, onFiles) {
  const input = el("input", { type: "file", multiple: true, "aria-label": title });
  const zone = el("label.drop", {}, el("strong", {}, title), el("span.quiet", {}, hint), input);
  input.onchange = () => {
    if (input.files.length) onFiles([...input.files]);
    input.value = "";
  };
  zone.ondragover = (event) => {
    event.preventDefault();
    zone.classList.add("over");
  };
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = async (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    const files = await Promise.all(dropped.map((item) => (item.webkitGetAsEntry() ? filesIn(item.webkitGetAsEntry()) : item.getAsFile())));
    if (files.length) onFiles(files.flat());
  };
  return zone;
}

// A dropped folder's files keep their paths, since those name the classes.
async function filesIn(entry) {
  if (entry.isFile) return [new File([await new Promise((done, fail) => entry.file(done, fail))], entry.fullPath.slice(1))];
  const reader = entry.createReader();
  const files = [];
  for (;;) {
    const batch = await new Promise((done, fail) => reader.readEntries(done, fail));
    if (!batch.length) return files;
    files.push(...(await Promise.all(batch.map(filesIn))).flat());
  }
}

// The options that the service may ask for when a file leaves something open.
export function readingOptions() {
  const hints = { sample_rate: "Hz", layout: "events,samples,channels", channels: '{"in the file": "mic"}', decimal: ", or .", encoding: "cp1251",
    label_column: "name or number", ignore_labels: '["0"]', background_label: "none", split: "bursts",
    units: "m/s^2", column_roles: '{"1": "channel"}', row_order: "time or file" };
  const inputs = Object.entries(hints).map(([name, placeholder]) => el("input", { name, placeholder }));
  const node = el("details", {}, el("summary", {}, "Reading options"), row(inputs.map((input) => field(input.name.replace("_", " "), input))));
  return { node, values: () => Object.fromEntries(inputs.filter((input) => input.value).map((input) => [input.name, input.value.trim()])) };
}

// An id that comes from a folder already starts with the label.
export const eventName = ({ id, label }) => (id.startsWith(`${label}/`) ? id : `${label}: ${id}`);
