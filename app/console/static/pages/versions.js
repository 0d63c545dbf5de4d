// Going back to a version, removing old ones, and saving or deleting the dictionary.

import { dictionaryPath, download, get, request } from "../core/api.js";
import { identityOf, refresh, switchTo } from "../core/dictionaries.js";
import { save } from "../core/files.js";
import { count, percent, when } from "../core/format.js";
import { useLoad, useTask } from "../core/hooks.js";
import { go } from "../core/route.js";
import { html } from "../core/ui.js";
import { Button, Card, Loaded, Status, Table } from "../parts/basics.js";
import { ask } from "../parts/dialogs.js";

const ACTIONS = {
  upload: "uploaded",
  add: "events added",
  correct: "corrected",
  tune: "tuned",
  relearn: "learned again",
};
const KEPT_BY_PRUNING = 5;

export default function Versions({ summary }) {
  const { name } = summary;
  const path = dictionaryPath(name);
  const history = useLoad(async () => (await get(`${path}/versions`)).versions.reverse(), [identityOf(summary)]);
  const [task, wholeTask] = [useTask(), useTask()];

  async function prune() {
    if (
      !(await ask(
        "Remove old versions?",
        `The newest ${KEPT_BY_PRUNING} and the one in use stay. The others are removed permanently.`,
        ["Remove"],
      ))
    )
      return;
    await task.run("Removing", () => request("DELETE", `${path}/versions?keep=${KEPT_BY_PRUNING}`));
    history.retry();
  }

  async function remove() {
    const text = `Its ${count(summary.events, "event")}, all its versions and any kept queries are removed permanently.`;
    if (!(await ask(`Delete ${name}?`, text, ["Delete"]))) return;
    await wholeTask.run("Deleting", async () => {
      await request("DELETE", path);
      await refresh(() => go("", ""));
    });
  }

  const exportIt = () =>
    wholeTask.run("Exporting", async () => save(await download(`${path}/export`), `${name}-v${summary.version}.npz`));
  const rowOf = (listed) => {
    const { version, action, created, events, expected_accuracy: expected, current } = listed;
    const use = html`
      <${Button} onClick=${() => task.run("Switching", () => switchTo(listed, "Another version is now in use."))}>
        Use version ${version}
      <//>
    `;
    const state = current ? html`<span class="chip">in use</span>` : use;
    return { cells: [version, ACTIONS[action] ?? action, when(created), events, percent(expected?.accuracy), state] };
  };
  const tools = history.value?.length > KEPT_BY_PRUNING && html`<${Button} onClick=${prune}>Remove old versions<//>`;
  return html`
    <${Card} title="Versions" hint="Every change makes a new version. Going back loses nothing." tools=${tools}>
      <${Status} task=${task} />
      <${Loaded} load=${history}>
        ${(versions) => html`
          <${Table}
            head=${["Version", "Change", "When", "Events", "Expected accuracy", ""]}
            rows=${versions.map(rowOf)}
          />
        `}
      <//>
    <//>
    <${Card}
      title="The whole dictionary"
      hint="An export is one file that can be uploaded again, here or to another service."
    >
      <div class="row">
        <${Button} onClick=${exportIt}>Export<//>
        <${Button} kind="danger" onClick=${remove}>Delete this dictionary<//>
      </div>
      <${Status} task=${wholeTask} />
    <//>
  `;
}
