// More labelled files for a dictionary.

import { Trouble } from "../../core/api.js";
import { add } from "../../core/changes.js";
import { href, setQuery } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useState } from "../../core/ui.js";
import { Card } from "../../parts/basics.js";
import { ClassSelect } from "../../parts/classes.js";
import { Picker } from "../../parts/picker.js";

export function Adding({ summary }) {
  const [label, setLabel] = useState(null);
  const task = useTask();
  const onFiles = (files, options) =>
    add(summary.name, "The events were added.", { fields: { ...options, label: label ?? undefined }, files }, () =>
      setQuery({ add: null }),
    ).catch((error) => {
      const lacksLabel = error.message.includes("needs a label");
      throw lacksLabel ? new Trouble("These files have no labels. Choose their class above.") : error;
    });
  return html`
    <${Card} title="Add events">
      <div class="row">
        Their class
        <${ClassSelect}
          label="Their class"
          classes=${summary.classes}
          none="from their folders or files"
          value=${label}
          onChange=${setLabel}
        />
      </div>
      <${Picker}
        title="Drop more events"
        hint="Files of one class, or a folder with a subfolder for each."
        takesFolders
        task=${task}
        busy="Training"
        onFiles=${onFiles}
      />
      ${
        summary.features &&
        html`
          <p class="quiet">
            You can also <a href=${href(summary.name, "label")}>label a long recording</a> or
            <a href=${href(summary.name, "live")}>record some live</a>.
          </p>
        `
      }
    <//>
  `;
}
