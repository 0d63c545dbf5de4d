// The stretch that is selected: labelling it, adjusting it, and accepting or rejecting it if it was proposed.

import { useKeys } from "../../core/hooks.js";
import { html } from "../../core/ui.js";
import { Button, Tag } from "../../parts/basics.js";
import { ClassButtons, classKeys, keyActions } from "../../parts/classes.js";

function Edge({ title, value, least, most, onChange }) {
  const onEdit = ({ target }) => {
    if (target.valueAsNumber >= least && target.valueAsNumber <= most) onChange(target.valueAsNumber);
    else target.value = value.toFixed(3);
  };
  return html`
    <label
      >${title}<input class="time" type="number" step="any" defaultValue=${Number(value.toFixed(3))} onChange=${onEdit}
    /></label>
  `;
}

export function Editor({ recording, classes, stretches, selected, onSelect, onEdit, onRemove }) {
  const place = stretches.findIndex(({ id }) => id === selected);
  const mark = stretches[place];
  const isOpen = mark && mark.state !== "saved";
  const keys = classKeys(classes);

  // After a proposal is settled, the next one is offered.
  function moveOn() {
    if (mark.state !== "proposed") return;
    const others = [...stretches.slice(place + 1), ...stretches.slice(0, place)];
    onSelect(others.find(({ state }) => state === "proposed")?.id ?? null);
  }
  function name(label) {
    onEdit(mark.id, { label, state: "marked" });
    moveOn();
  }
  function remove() {
    onRemove(mark.id);
    moveOn();
  }
  const accept = mark?.state === "proposed" && mark.label !== null && (() => name(mark.label));
  const step = (by) =>
    stretches.length > 0 && (() => onSelect(stretches.at((Math.max(place, -by) + by) % stretches.length).id));
  useKeys({
    ArrowRight: step(1),
    ArrowLeft: step(-1),
    ...(isOpen && { ...keyActions(keys, name), a: accept, x: remove, Delete: remove }),
  });

  if (!mark) return html`<p class="quiet editor">No stretch is selected. The arrow keys go from one to the next.</p>`;
  if (!isOpen)
    return html`
      <p class="editor">
        <${Tag} classes=${classes} label=${mark.label} /> is in the dictionary. You can correct it on the Events page.
      </p>
    `;
  // A start beyond the end moves the whole stretch.
  const startAt = (start) => {
    const end = start < mark.end ? mark.end : Math.min(start + mark.end - mark.start, recording.length);
    onEdit(mark.id, { start, end });
  };
  const least = recording.length / recording.channels[0].length;
  return html`
    <div class="editor" role="group" aria-label="The selected stretch" key=${mark.id}>
      <${ClassButtons}
        classes=${classes}
        keys=${keys}
        chosen=${mark.label}
        wantsName=${!classes.length}
        onChoose=${name}
      />
      <div class="row">
        ${accept && html` <${Button} kind="primary" shortcut="a" onClick=${accept}>Accept<//> `}
        <${Button} shortcut="x" onClick=${remove}>${mark.state === "proposed" ? "Reject" : "Remove"}<//>
        <${Edge}
          key=${`from ${mark.start}`}
          title="From"
          value=${mark.start}
          least=${0}
          most=${recording.length - least}
          onChange=${startAt}
        />
        <${Edge}
          key=${`to ${mark.end}`}
          title="To"
          value=${mark.end}
          least=${mark.start + least}
          most=${recording.length}
          onChange=${(end) => onEdit(mark.id, { end })}
        />
      </div>
    </div>
  `;
}
