// Choosing the version in use, removing old ones, and saving or deleting the dictionary.

import { Trouble, dictionaryPath, download, get, request } from "../../core/api.js";
import { dropStepsToPruned, refreshingOnConflict, switchTo, unchangedSince } from "../../core/changes.js";
import { identityOf, refresh } from "../../core/dictionaries.js";
import { save } from "../../core/files.js";
import { count, percent, when } from "../../core/format.js";
import { useLoad } from "../../core/hooks.js";
import { go, watchPlace } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Button, Card, Loaded, Status, Table } from "../../parts/basics.js";
import { ask } from "../../parts/dialogs.js";
import { Aliases } from "./aliases.js";
import { Origin } from "./origin.js";
import { Comparing, Staging } from "./staging.js";

const KEPT_BY_PRUNING = 5;

export default function Versions({ summary }) {
  const { name } = summary;
  const path = dictionaryPath(name);
  const history = useLoad(
    async () => (await get(`${path}/versions`)).versions.reverse(),
    [identityOf(summary), summary.current],
  );
  const [task, wholeTask] = [useTask(), useTask()];
  const isStillHere = watchPlace();
  const [candidate, setCandidate] = useState(null);
  const isComparing = summary.current && candidate && candidate.version_id !== summary.version_id;

  const removeAt = (address) => refreshingOnConflict(request("DELETE", address, undefined, unchangedSince(summary)));

  function onStaged(staged) {
    if (staged.current) throw new Trouble("That is the same as the version in use, so nothing was staged.");
    setCandidate(staged);
    history.retry();
  }

  async function prune() {
    if (
      !(await ask(
        "Remove old versions?",
        `The newest ${KEPT_BY_PRUNING}, the one in use and those with an alias stay. The others are removed permanently.`,
        ["Remove"],
      ))
    )
      return;
    await task.run("Removing", () => removeAt(`${path}/versions?keep=${KEPT_BY_PRUNING}`).then(dropStepsToPruned));
    history.retry();
  }

  async function remove() {
    const text = `Its ${count(summary.events, "event")}, all its versions and any kept queries are removed permanently.`;
    if (!(await ask(`Delete ${name}?`, text, ["Delete"]))) return;
    await wholeTask.run("Deleting", async () => {
      await removeAt(path);
      await refresh(() => isStillHere() && go("", ""));
    });
  }

  const exportIt = (fitted) =>
    wholeTask.run("Exporting", async () => {
      const file = await download(`${path}/export`, { version: summary.version, fitted });
      save(file, `${name}-v${summary.version}.${fitted ? "sparsefuse" : "npz"}`);
    });
  const rowOf = (one) => {
    const { version, aliases, created, events, expected_accuracy: expected, current, staged } = one;
    const choices = html`
      <div class="row">
        ${summary.current && html`<${Button} aria-label=${`Compare version ${version}`} onClick=${() => setCandidate(one)}>Compare<//>`}
        <${Button} onClick=${() => task.run("Switching", () => switchTo(summary, one, staged))}>
          ${staged ? "Promote" : "Use"} version ${version}
        <//>
      </div>
    `;
    const title = html`${version} ${staged && html`<span class="chip">staged</span>`}<small
        >${aliases.join(", ")}</small
      >`;
    const state = current ? html`<span class="chip">in use</span>` : choices;
    return { cells: [title, html`<${Origin} of=${one} />`, when(created), events, percent(expected?.accuracy), state] };
  };
  const tools = history.value?.length > KEPT_BY_PRUNING && html`<${Button} onClick=${prune}>Remove old versions<//>`;
  return html`
    <${Card} title="Versions" hint="Every change makes a new version. Going back loses nothing." tools=${tools}>
      <${Status} task=${task} />
      <${Loaded} load=${history}>
        ${(versions) => html`
          <${Table}
            label="Versions"
            head=${["Version", "Change", "When", "Events", "Expected accuracy", ""]}
            rows=${versions.map(rowOf)}
          />
        `}
      <//>
    <//>
    ${isComparing && html`<${Comparing} key=${candidate.version_id + summary.version_id} summary=${summary} candidate=${candidate} />`}
    <${Staging} name=${name} onStaged=${onStaged} />
    ${history.value && html`<${Aliases} name=${name} versions=${history.value} onChange=${history.retry} />`}
    <${Card}
      title="The whole dictionary"
      hint="An export is one file that can be uploaded again, here or to another service. One for a device also answers with no service. Both hold the training recordings."
    >
      <div class="row">
        <${Button} onClick=${() => exportIt(false)}>Export<//>
        <${Button} onClick=${() => exportIt(true)}>Download for a device<//>
        <${Button} kind="danger" onClick=${remove}>Delete this dictionary<//>
      </div>
      <${Status} task=${wholeTask} />
    <//>
  `;
}
