// Making and revoking named keys.

import { get, request, send } from "../core/api.js";
import { listing } from "../core/dictionaries.js";
import { listed, when } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { useTask } from "../core/tasks.js";
import { html, useState } from "../core/ui.js";
import { Button, Card, Loaded, Select, Status, Table } from "../parts/basics.js";
import { ask } from "../parts/dialogs.js";

const ROLES = [
  ["classify", "classify: ask for answers"],
  ["read", "read: also see events and export"],
  ["write", "write: also change and review"],
];
const ALL = "*";

export default function Keys() {
  const keys = useLoad(async () => (await get("keys")).keys, []);
  const [made, setMade] = useState(null);
  function onMade(key) {
    setMade(key);
    keys.retry();
  }
  return html`
    <h1>Keys</h1>
    <p class="quiet">To replace a key without a gap, make the new one, hand it out, and then revoke the old one.</p>
    ${made && html`<${Secret} made=${made} onDone=${() => setMade(null)} />`}
    <${Loaded} load=${keys}>
      ${(known) => html`<${KeyForm} onMade=${onMade} /><${KeyTable} keys=${known} onChange=${keys.retry} />`}
    <//>
  `;
}

const Secret = ({ made, onDone }) => html`
  <${Card} title=${`The secret of ${made.name}`} hint="Copy it now. It is not shown again.">
    <pre onClick=${(event) => getSelection().selectAllChildren(event.target)}>${made.key}</pre>
    <div class="row"><${Button} onClick=${onDone}>I have copied it<//></div>
  <//>
`;

function KeyForm({ onMade }) {
  const [role, setRole] = useState("classify");
  const task = useTask();
  function onSubmit(event) {
    event.preventDefault();
    const { keyName, scope, expires } = event.target.elements;
    const fields = {
      name: keyName.value.trim(),
      role,
      dictionaries: scope.value.trim() === ALL ? undefined : scope.value.split(/[\s,]+/).filter(Boolean),
      expires: expires.value ? new Date(expires.value).toISOString() : undefined,
    };
    task.run("Making the key", async () => onMade(await send("POST", "keys", fields)));
  }
  return html`
    <${Card} title="A new key">
      <form onSubmit=${onSubmit}>
        <div class="fields">
          <label>Name<input name="keyName" placeholder="post-7" required /></label>
          <${Select} label="Role" options=${ROLES} value=${role} onChange=${setRole} />
          <label
            >Dictionaries<input name="scope" list="known" placeholder="north, south; or * for all" required
          /></label>
          <label>Expires, if ever<input name="expires" type="datetime-local" /></label>
        </div>
        <datalist id="known">${listing.value.dictionaries.map(({ name }) => html`<option value=${name} />`)}</datalist>
        <button class="primary" disabled=${Boolean(task.busy)}>Make the key</button>
      </form>
      <${Status} task=${task} />
    <//>
  `;
}

function KeyTable({ keys, onChange }) {
  const task = useTask();
  async function revoke(name) {
    if (!(await ask(`Revoke ${name}?`, "It stops working at once and for good, and its streams end.", ["Revoke"])))
      return;
    await task.run("Revoking", () => request("DELETE", `keys/${encodeURIComponent(name)}`).then(onChange));
  }
  const expiryOf = (time) => (time ? `${when(time)}${new Date(time) < new Date() ? " (expired)" : ""}` : "never");
  const rowOf = ({ name, role, dictionaries, created, expires }) => {
    const revoking = html`<${Button} aria-label=${`Revoke ${name}`} onClick=${() => revoke(name)}>Revoke<//>`;
    const scope = dictionaries ? listed(dictionaries, dictionaries.length) : "(all)";
    return { cells: [name, role, scope, when(created), expiryOf(expires), revoking] };
  };
  const head = ["Name", "Role", "Dictionaries", "Made", "Expires", ""];
  return html`
    <${Card} title="Named keys" hint=${keys.length === 0 && "There are none yet."}>
      <${Status} task=${task} />
      ${keys.length > 0 && html`<${Table} label="Keys" head=${head} rows=${keys.map(rowOf)} />`}
    <//>
  `;
}
