import { act, dictionaryPath, get } from "../api.js";
import { button, card, el, show, table } from "../dom.js";

const ACTIONS = { upload: "uploaded", add: "events added", tune: "tuned" };

export default function versions({ summary, refresh }) {
  const [list, status] = [el("div"), el("div")];
  const path = dictionaryPath(summary.name);
  const use = (version) => show(status, "Switching", () => act("PUT", `${path}/current`, { version }).then(refresh).then(() => null));
  show(list, "Loading the versions", async () => {
    const rows = (await get(`${path}/versions`)).versions.reverse().map((one) => [
      one.version, ACTIONS[one.action] ?? one.action, new Date(one.created).toLocaleString(), one.events, one.defaults.model,
      one.current ? el("span.chip", {}, "in use") : button(`Use version ${one.version}`, () => use(one.version)),
    ]);
    return table(["Version", "Change", "When", "Events", "Model", ""], rows);
  });
  return card("Versions", "Every change makes a new version. Going back loses nothing.", status, list);
}
