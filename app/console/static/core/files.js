// Files from the user's disk, and to it.

const LINK_LIFE_MS = 60_000;

// A folder's files keep their paths, since those name the classes.
export const withPath = (file, path = file.webkitRelativePath) => (path ? new File([file], path) : file);

export async function dropped(transfer) {
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => (item.webkitGetAsEntry() ? filesIn(item.webkitGetAsEntry()) : item.getAsFile()));
  return (await Promise.all(found)).flat();
}

async function filesIn(entry) {
  if (entry.isFile)
    return [withPath(await new Promise((done, fail) => entry.file(done, fail)), entry.fullPath.slice(1))];
  const reader = entry.createReader();
  const files = [];
  for (;;) {
    const entries = await new Promise((done, fail) => reader.readEntries(done, fail));
    if (!entries.length) return files;
    files.push(...(await Promise.all(entries.map(filesIn))).flat());
  }
}

export function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), LINK_LIFE_MS);
}

// A chosen file is only a pointer to the disk. One that is to be remembered must outlast a move or a change there.
export async function copiesOf(files) {
  const copies = [];
  for (const file of files) {
    const content = await new Response(file.stream()).blob().catch(() => file);
    copies.push(new File([content], file.name));
  }
  return copies;
}

export const stemOf = (file) =>
  file.name
    .split("/")
    .at(-1)
    .replace(/\.\w+$/, "");

// As little as must be sent to ask again about one of the events that these files were read into.
export function sourceOf({ files, options }, { id, index }, events) {
  const own = files.filter(({ name }) => name === id || name.endsWith(`/${id}`));
  if (own.length === 1 && events.filter((event) => event.id === id).length === 1) return { files: own, options };
  return { files, options: { ...options, event_index: index } };
}

export const quotedForCsv = (text) => `"${text.replaceAll('"', '""')}"`;

// A spreadsheet would run a text that starts like a formula.
const withoutFormula = (text) => text.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'");
const asCell = (value) => (typeof value === "string" ? quotedForCsv(withoutFormula(value)) : (value ?? ""));

// The mark at its start tells Excel that it is UTF-8.
export const spreadsheetOf = (rows) =>
  new Blob(["\uFEFF", ...rows.map((row) => `${row.map(asCell).join(",")}\r\n`)], { type: "text/csv" });
