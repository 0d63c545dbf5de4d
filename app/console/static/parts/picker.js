// Choosing files: by dropping them, from a dialog, or from the service's samples. With the options for reading them.

import { dictionaryPath, download, get } from "../core/api.js";
import { dropped, withPath } from "../core/files.js";
import { compare } from "../core/format.js";
import { useLoad } from "../core/hooks.js";
import { html, useRef, useState } from "../core/ui.js";
import { IN_OPTIONS } from "../core/wording.js";
import { Button, Status } from "./basics.js";
import { ReadingOptions, asFields } from "./reading.js";

function DropZone({ title, hint, takesFolders, disabled, onFiles }) {
  const [isOver, setIsOver] = useState(false);
  const [fileInput, folderInput] = [useRef(), useRef()];
  // A disk lists them in any order.
  const take = (files) =>
    files.length && !disabled && onFiles(files.sort((one, other) => compare(one.name, other.name)));
  const onChange = ({ target }) => {
    take([...target.files].map((file) => withPath(file)));
    target.value = "";
  };
  const onDrop = async (event) => {
    setIsOver(false);
    take(await dropped(event.dataTransfer));
  };
  return html`
    <div
      class=${isOver ? "drop over" : "drop"}
      onDragOver=${() => setIsOver(true)}
      onDragLeave=${() => setIsOver(false)}
      onDrop=${onDrop}
    >
      <strong>${title}</strong>
      <span class="quiet">${hint}</span>
      <div class="row">
        <${Button} disabled=${disabled} onClick=${() => fileInput.current.click()}>Choose files<//>
        ${
          takesFolders &&
          html` <${Button} disabled=${disabled} onClick=${() => folderInput.current.click()}>Choose a folder<//> `
        }
      </div>
      <input ref=${fileInput} type="file" multiple hidden aria-label=${title} onChange=${onChange} />
      <input ref=${folderInput} type="file" webkitdirectory hidden onChange=${onChange} />
    </div>
  `;
}

// Those for scanning have names that start with "long".
function Samples({ dictionary, areLong, onSample }) {
  const path = `${dictionaryPath(dictionary)}/samples`;
  const names = useLoad(() => get(path), [path]).value?.samples.filter((name) => name.startsWith("long") === areLong);
  const fetched = async (name) => [new File([await download(`${path}/${encodeURIComponent(name)}`)], name)];
  return (
    names?.length > 0 &&
    html`
      <div class="row">
        <span class="quiet">Or try a sample:</span>
        ${names.map(
          (name) => html`
            <${Button} onClick=${() => onSample(() => fetched(name))}>
              ${name.replace(/\.\w+$/, "").replaceAll("-", " ")}
            <//>
          `,
        )}
      </div>
    `
  );
}

// `onFiles` gets the files and the reading options, and runs as the `task`.
export function Picker({ task, busy, samples, onFiles, ...zone }) {
  const [options, setOptions] = useState({});
  const [chosen, setChosen] = useState(null);
  const use = (find) =>
    task.run(busy, async () => {
      const files = await find();
      setChosen(files);
      await onFiles(files, asFields(options));
    });
  const again = chosen && !task.busy ? () => use(() => chosen) : null;
  return html`
    <${DropZone} ...${zone} disabled=${Boolean(task.busy)} onFiles=${(files) => use(() => files)} />
    ${samples && html`<${Samples} ...${samples} onSample=${use} />`}
    <${ReadingOptions}
      values=${options}
      areAskedFor=${task.error?.message.includes(IN_OPTIONS)}
      onChange=${setOptions}
      onApply=${again}
    />
    <${Status} task=${task} retry=${again} />
  `;
}
