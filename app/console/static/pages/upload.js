// A new dictionary from labelled files.

import { add, stage, summaryOf, upload } from "../core/dictionaries.js";
import { nameFrom } from "../core/files.js";
import { count } from "../core/format.js";
import { useTask } from "../core/hooks.js";
import { go } from "../core/route.js";
import { html, useState } from "../core/ui.js";
import { Card, Check, Select } from "../parts/basics.js";
import { ask } from "../parts/dialogs.js";
import { DictionaryName, checkedName } from "../parts/naming.js";
import { Picker } from "../parts/picker.js";

const [ADD, STAGE, REPLACE] = ["Add to it", "Stage a replacement", "Replace it"];

const ORIENTATIONS = [
  ["", "may be turned"],
  ["fixed", "always as in training"],
  ["any", "any way round"],
];

function askWhatToDo({ name, events }) {
  const text = `It has ${count(events, "event")}. Replacing it drops any events, corrections and tuning that these files lack. A staged replacement can be compared before it is used. Adding keeps its views as they are. You can undo each choice.`;
  return ask(`There is already a dictionary called ${name}`, text, [ADD, STAGE, REPLACE]);
}

export default function Upload() {
  const [typed, setTyped] = useState("");
  const [pretrained, setPretrained] = useState(false);
  const [orientation, setOrientation] = useState("");
  const task = useTask();
  async function onFiles(files, options) {
    const name = checkedName(typed || nameFrom(files));
    const choice = summaryOf(name) ? await askWhatToDo(summaryOf(name)) : REPLACE;
    const ofViews = { ...(pretrained && { pretrained }), ...(orientation && { orientation }) };
    const learning = Object.keys(ofViews).length ? { ...options, features: { kind: "fused", ...ofViews } } : options;
    const open = () => go(name, "overview");
    if (choice === ADD) await add(name, "The events were added.", options, files, open);
    if (choice === STAGE) await stage(name, false, learning, files).then(() => go(name, "versions"));
    if (choice === REPLACE) await upload(name, "The dictionary was trained.", learning, files, open);
  }
  return html`
    <${Card}>
      <div class="row">
        <${DictionaryName} value=${typed} placeholder="taken from the files" onChange=${setTyped} />
        <${Select}
          label="Sensors with three axes"
          options=${ORIENTATIONS}
          value=${orientation}
          onChange=${setOrientation}
        />
        <${Check} checked=${pretrained} onChange=${setPretrained}>Pretrained views of sound<//>
      </div>
      <${Picker}
        title="Drop a data set"
        takesFolders
        task=${task}
        busy="Training"
        onFiles=${onFiles}
        hint="A folder or ZIP with a subfolder for each class; or a data set in an .npz, .mat, .ts or CSV file. Healthy recordings alone will do too."
      />
    <//>
  `;
}
