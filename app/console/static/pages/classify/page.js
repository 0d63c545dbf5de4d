// Classifying one recording or many. The last ones stay in this browser, with their answers.

import { query } from "../../core/actions.js";
import { Trouble } from "../../core/api.js";
import { copiesOf, sourceOf } from "../../core/files.js";
import { remembered } from "../../core/memory.js";
import { useTask } from "../../core/tasks.js";
import { html } from "../../core/ui.js";
import { plain } from "../../core/wording.js";
import { Button, Card, Notes } from "../../parts/basics.js";
import { Picker } from "../../parts/picker.js";
import { Trend } from "../../parts/trend.js";
import { Answer } from "./answer.js";
import { AnswerList, inBrief, nameOf } from "./list.js";

// Where all the files made one event, they are its sensors.
function wholeSource({ files, options }) {
  const areSensors = files.length > 1 && !files.some(({ name }) => name.includes("/"));
  return { files, options: { files: areSensors ? "sensors" : undefined, ...options } };
}

export default function Classify({ summary }) {
  const { name } = summary;
  const [asked, chosen] = [remembered(name, "classified"), remembered(name, "chosen answer", 0)];
  const task = useTask();

  async function onFiles(files, options, review) {
    const fields = { dictionary: name, ...options, keep_going: true, review };
    const { results, warnings } = await query("classify_batch", "classify/batch", fields, files);
    if (results.every((result) => result.error)) throw new Trouble(plain(results[0].error));
    chosen.value = results.findIndex((result) => !result.error);
    asked.value = { files, options, warnings, rows: results.map(inBrief), version: results[0].version, at: Date.now() };
  }

  const { rows, files, options, warnings, version, at } = (task.isSettled && asked.value) || {};
  const row = rows?.[chosen.value];
  const again = () => task.run("Classifying", () => onFiles(files, options, false));
  const asOneEvent = () => task.run("Classifying", () => onFiles(files, { ...options, files: "sensors" }));
  const mayBeSensors =
    rows?.length > 1 && rows.length === files.length && rows.every(({ sensors }) => sensors < summary.sensors.length);
  return html`
    <${Card}>
      <${Picker}
        title="Drop recordings"
        hint="One or many: sound, tables, or an instrument's files."
        takesFolders
        task=${task}
        busy="Classifying"
        samples=${{ dictionary: name, areLong: false }}
        onFiles=${async (dropped, reading) => onFiles(await copiesOf(dropped), reading)}
      />
    <//>
    ${rows && html`<${Notes} warnings=${warnings} />`}
    ${
      mayBeSensors &&
      html`
        <p class="note">
          Each of these files has only some of the dictionary's sensors.
          <${Button} kind="link" onClick=${asOneEvent}>Treat them as the sensors of one event<//>
        </p>
      `
    }
    ${
      rows?.length > 1 &&
      version !== summary.version &&
      html`
        <p class="note">
          This list is from version ${version}.
          <${Button} kind="link" onClick=${again}>Classify the same files again<//>
        </p>
      `
    }
    ${
      rows &&
      summary.normal_label &&
      html`<${Trend} deviations=${rows.map(({ deviation }) => deviation)} unit="recordings, in their order" />`
    }
    ${rows?.length > 1 && html`<${AnswerList} key=${at} summary=${summary} version=${version} rows=${rows} chosen=${chosen} />`}
    ${
      row &&
      html`
        <${Answer}
          key=${`${at} ${row.index}`}
          summary=${summary}
          title=${rows.length > 1 ? nameOf(row) : (row.id ?? files[0].name)}
          source=${rows.length > 1 ? sourceOf(asked.value, row, rows) : wholeSource(asked.value)}
        />
      `
    }
  `;
}
