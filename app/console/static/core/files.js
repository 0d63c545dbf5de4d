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

// A name for a dictionary that is made from these files.
export function nameFrom(files) {
  const stem = files[0].name.split(/[./]/)[0];
  return (
    stem
      .replace(/[^\w-]+/g, "-")
      .replace(/^[_-]+|[_-]train$/gi, "")
      .slice(0, 60) || "events"
  );
}
