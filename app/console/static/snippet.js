// The last action, as a curl line or as Python.

import { button, el, fill, row } from "./dom.js";

const shell = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));
// A JSON string is a Python string too.
const python = JSON.stringify;

const LANGUAGES = {
  curl({ method, url, fields, files, keyed }) {
    const lines = [`curl -X ${method} ${shell(url)}`];
    if (keyed) lines.push('-H "Authorization: Bearer $SPARSEFUSE_API_KEY"');
    if (!files.length) lines.push(`-H 'Content-Type: application/json' -d ${shell(JSON.stringify(fields))}`);
    else lines.push(...Object.entries(fields).map(([name, value]) => `--form-string ${shell(`${name}=${asText(value)}`)}`));
    for (const { name } of files) {
      const quoted = `"${name.replace(/["\\]/g, "\\$&")}"`;
      lines.push(`-F ${shell(`file=@${quoted}${name.includes("/") ? `;filename=${quoted}` : ""}`)}`);
    }
    return lines.join(" \\\n  ");
  },
  Python({ method, url, fields, files, keyed }) {
    const headers = keyed ? ['"Authorization": "Bearer " + os.environ["SPARSEFUSE_API_KEY"]'] : [];
    const form = Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, asText(value)]));
    const parts = files.length
      ? [`data=${python(form)}`, `files=[("file", (name, open(name, "rb"))) for name in ${python(files.map((file) => file.name))}]`]
      : [`json=${python(fields)}`];
    const all = [python(url), ...(keyed ? [`headers={${headers}}`] : []), ...parts, "timeout=300"];
    return `${keyed ? "import os\n" : ""}import httpx\n\nresponse = httpx.${method.toLowerCase()}(\n    ${all.join(",\n    ")},\n)\nprint(response.json())`;
  },
};

let language = "curl";

export function remember(action) {
  const request = { ...action, url: new URL(action.path, document.baseURI).href };
  const code = el("pre", { tabIndex: 0 });
  const choices = Object.keys(LANGUAGES).map((name) => button(name, () => draw(name)));
  const copy = button("Copy", async () => {
    getSelection().selectAllChildren(code);
    // Without HTTPS there is no clipboard to write to; the text is then left selected.
    const copied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
    copy.textContent = copied ? "Copied" : "Press Ctrl+C";
  });
  function draw(name) {
    language = name;
    code.textContent = LANGUAGES[name](request);
    copy.textContent = "Copy";
    for (const choice of choices) choice.setAttribute("aria-pressed", choice.textContent === name);
  }
  draw(language);
  const panel = document.getElementById("snippet");
  fill(panel, el("h2", {}, "What you just did, from code"), row(choices, copy), code).hidden = false;
}
