// A new dictionary from labelled files.

import { isConflict } from "../core/api.js";
import { STILL_FREE, UPLOAD, add, stage, unchangedSince, upload } from "../core/changes.js";
import { summaryOf } from "../core/dictionaries.js";
import { count } from "../core/format.js";
import { go, watchPlace } from "../core/route.js";
import { useTask } from "../core/tasks.js";
import { html, useState } from "../core/ui.js";
import { Card, Check, Select } from "../parts/basics.js";
import { ask } from "../parts/dialogs.js";
import { DictionaryName, checkedName, isTaken, nameFrom } from "../parts/naming.js";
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

// `request` has the `files`, and the `fields` for `reading` them and for `learning` them anew.
async function store(name, request, open) {
  const { files, reading, learning } = request;
  const existing = isTaken(name) && summaryOf(name);
  const choice = existing ? await askWhatToDo(existing) : REPLACE;
  const anew = { files, fields: { ...reading, ...learning } };
  if (choice === ADD) await add(name, "The events were added.", { files, fields: reading }, () => open("overview"));
  if (choice === STAGE) await stage(name, { ...UPLOAD, ...anew }).then(() => open("versions"));
  if (choice !== REPLACE) return;
  const headers = existing ? unchangedSince(existing) : STILL_FREE;
  try {
    await upload(name, "The dictionary was trained.", { ...anew, headers }, () => open("overview"));
  } catch (error) {
    // Somebody has taken the name, or changed what was to be replaced.
    if (!isConflict(error) || !isTaken(name)) throw error;
    await store(name, request, open);
  }
}

export default function Upload() {
  const [typed, setTyped] = useState("");
  const [pretrained, setPretrained] = useState(false);
  const [orientation, setOrientation] = useState("");
  const [task, isStillHere] = [useTask(), watchPlace()];
  async function onFiles(files, reading) {
    const name = checkedName(typed || (await nameFrom(files)));
    const ofViews = { ...(pretrained && { pretrained }), ...(orientation && { orientation }) };
    const learning = Object.keys(ofViews).length ? { features: { kind: "fused", ...ofViews } } : {};
    await store(name, { files, reading, learning }, (tab) => isStillHere() && go(name, tab));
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
