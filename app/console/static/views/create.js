import { act, dictionaryPath } from "../api.js";
import { button, card, dropZone, el, field, fill, quiet, readingOptions, row, show } from "../dom.js";

export default function create(taken, memoryOf) {
  const name = el("input", { placeholder: "taken from the file" });
  const [options, status] = [readingOptions(), el("div")];

  function upload(files, confirmed) {
    name.value ||= files[0].name.split(/[./]/)[0].replace(/[^\w-]+/g, "-").replace(/^[_-]+|[_-]train$/gi, "").slice(0, 60) || "events";
    const chosen = name.value.trim();
    if (taken.includes(chosen) && confirmed !== chosen) {
      const question = `There is already a dictionary called ${chosen}. Change the name, or make this its new version. `;
      return fill(status, el("p.note", {}, question), button("Upload", () => upload(files, chosen)));
    }
    const attempt = show(status, "Reading the events", async () => {
      const summary = await act("PUT", dictionaryPath(chosen), options.values(), files);
      memoryOf(chosen).uploaded = summary;
      location.hash = `#${chosen}/Events`;
    });
    attempt.then(() => status.append(button("Try these files again", () => upload(files, confirmed))));
  }

  return [
    el("h1", {}, taken.length ? "New dictionary" : "Start with some labelled events"),
    quiet("A dictionary is a few dozen recordings whose class you know. New recordings are then explained in terms of them."),
    card(
      null,
      null,
      row(field("Name", name)),
      dropZone("Drop a data set", "A ZIP or folder with a subfolder for each class, or .npz, .mat, .ts or a long table. Or click to choose.", upload),
      options.node,
      status,
    ),
  ];
}
