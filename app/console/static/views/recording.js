import { dictionaryPath, get, request } from "../api.js";
import { button, card, dropZone, el, readingOptions, row, show } from "../dom.js";

// A drop zone, with the dictionary's sample recordings beside it. Long ones start with "long".
export function recordingPicker(summary, title, hint, long, onFiles) {
  const [options, samples] = [readingOptions(), el("div")];
  const path = `${dictionaryPath(summary.name)}/samples`;
  async function load(name) {
    const response = await request("GET", `${path}/${encodeURIComponent(name)}`);
    onFiles([new File([await response.blob()], name)], {});
  }
  show(samples, "Looking for samples", async () => {
    const names = (await get(path)).samples.filter((name) => name.startsWith("long") === long);
    const buttons = names.map((name) => button(name.replace(/\.\w+$/, "").replaceAll("-", " "), () => load(name)));
    return names.length ? row(el("span.quiet", {}, "Or try a sample:"), buttons) : null;
  });
  return card(null, null, dropZone(title, hint, (files) => onFiles(files, options.values())), samples, options.node);
}
