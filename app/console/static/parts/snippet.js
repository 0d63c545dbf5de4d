// The last action as a few lines of Python or curl, folded away.

import { lastActionIn } from "../core/actions.js";
import { apiKey } from "../core/api.js";
import { html, useRef, useState } from "../core/ui.js";
import { Button } from "./basics.js";

const MOST_FILES = 3;
const MOST_ITEMS = 3;

const shell = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function python(value) {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (Array.isArray(value)) return `[${value.map(python).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value); // a JSON string is a Python string too
  return `{${Object.entries(value)
    .map(([key, own]) => `${python(key)}: ${python(own)}`)
    .join(", ")}}`;
}

// Many files are named by their folders, or by their endings.
function sources(files) {
  if (files.length <= MOST_FILES && !files.some((file) => file.includes("/"))) return files;
  const source = (file) => (file.includes("/") ? file.split("/")[0] : `*.${file.split(".").at(-1)}`);
  const found = [...new Set(files.map(source))];
  return found.length > MOST_FILES ? ["."] : found;
}

function shortened(value) {
  if (Array.isArray(value)) return value.slice(0, MOST_ITEMS);
  return value && typeof value === "object" ? Object.fromEntries(Object.entries(value).slice(0, MOST_ITEMS)) : value;
}

const LANGUAGES = {
  Python({ call, path, fields: { dictionary, rollback, ...fields }, files, background }) {
    const name = path.startsWith("dictionaries/") ? path.split("/")[1] : dictionary;
    const paths = sources(files);
    const data = paths.length ? [python(paths.length > 1 ? paths : paths[0])] : [];
    const first =
      call === "propose" ? [...data, ...(name ? [`dictionary=${python(name)}`] : [])] : [python(name), ...data];
    const options = Object.entries(background.length ? { ...fields, background } : fields).map(
      ([field, value]) => `${field}=${python(value)}`,
    );
    const address = python(new URL(".", document.baseURI).href.replace(/\/$/, ""));
    return `import sparsefuse\n\nclient = sparsefuse.Client(${address})\nprint(client.${call}(${[...first, ...options].join(", ")}).to_dict())`;
  },
  curl({ method, path, fields, files, background }) {
    const lines = [`curl -X ${method} ${shell(new URL(path, document.baseURI).href)}`];
    if (apiKey.value) lines.push('-H "Authorization: Bearer $SPARSEFUSE_API_KEY"');
    if (!files.length && !background.length)
      return [...lines, `-H 'Content-Type: application/json' -d ${shell(JSON.stringify(fields))}`].join(" \\\n  ");
    const paths = sources(files);
    const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
    lines.push(...Object.entries(fields).map(([name, value]) => `--form-string ${shell(`${name}=${text(value)}`)}`));
    const sent = paths === files ? files : ["files.tar"];
    const partNamed = (part) => (file) => `-F ${shell(`${part}=@"${file.replace(/["\\]/g, "\\$&")}"`)}`;
    lines.push(...sent.map(partNamed("file")), ...background.map(partNamed("background")));
    const packed = paths.map((one) => (one.startsWith("*.") ? `./*${shell(one.slice(1))}` : shell(one)));
    return (paths === files ? "" : `tar -cf files.tar -- ${packed.join(" ")}\n`) + lines.join(" \\\n  ");
  },
};

export function Snippet({ name }) {
  const action = lastActionIn(name).value;
  const [language, setLanguage] = useState("Python");
  const [copied, setCopied] = useState(null);
  const block = useRef();
  if (!action) return null;
  const whole = Object.entries(action.fields).filter(([, value]) => value !== undefined);
  const fields = Object.fromEntries(whole.map(([name, value]) => [name, shortened(value)]));
  const isShortened = JSON.stringify(fields) !== JSON.stringify(Object.fromEntries(whole));
  const code = LANGUAGES[language]({ ...action, fields });
  async function copy() {
    getSelection().selectAllChildren(block.current);
    // Without HTTPS there is no clipboard to write to. The text is then left selected.
    const isWritten = await navigator.clipboard?.writeText(code).then(
      () => true,
      () => false,
    );
    setCopied({ code, text: isWritten ? "Copied" : "Press Ctrl+C" });
  }
  return html`
    <details id="snippet">
      <summary>What you just did, from code</summary>
      <div class="row">
        ${Object.keys(LANGUAGES).map(
          (own) => html` <${Button} aria-pressed=${own === language} onClick=${() => setLanguage(own)}>${own}<//> `,
        )}
        <${Button} onClick=${copy}>${copied?.code === code ? copied.text : "Copy"}<//>
      </div>
      <pre ref=${block}>${code}</pre>
      ${isShortened && html`<p class="quiet">Of long lists, the first ${MOST_ITEMS} items are shown.</p>`}
    </details>
  `;
}
