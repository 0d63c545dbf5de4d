// Names for versions.

import { dictionaryPath, request, send } from "../../core/api.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Button, Card, Select, Status } from "../../parts/basics.js";

export function Aliases({ name, versions, onChange }) {
  const [chosenId, setChosenId] = useState(null);
  const task = useTask();
  const chosen = versions.find((one) => one.version_id === chosenId) ?? versions[0];
  const pathOf = (alias) => `${dictionaryPath(name)}/aliases/${encodeURIComponent(alias)}`;
  const change = (work) => task.run("Saving", () => work().then(onChange));
  function onSubmit(event) {
    event.preventDefault();
    const { version, version_id } = chosen;
    change(() => send("PUT", pathOf(event.target.elements.alias.value), { version, version_id }));
  }
  const removal = (alias) => html`
    <${Button} onClick=${() => change(() => request("DELETE", pathOf(alias)))}>Remove the alias ${alias}<//>
  `;
  return html`
    <${Card}
      title="Aliases"
      hint="A program can ask for a version by its alias. A version that has one is never removed."
    >
      <form class="row" onSubmit=${onSubmit}>
        <label
          >Alias<input name="alias" pattern=${String.raw`[A-Za-z][\w.\-]{0,63}`} placeholder="candidate" required
        /></label>
        <${Select}
          label="For version"
          options=${versions.map((one) => [one.version_id, one.version])}
          value=${chosen.version_id}
          onChange=${setChosenId}
        />
        <button>Set the alias</button>
      </form>
      <div class="row">${versions.flatMap((one) => one.aliases).map(removal)}</div>
      <${Status} task=${task} />
    <//>
  `;
}
