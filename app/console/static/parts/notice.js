// What the last change did, with the way back.

import { notice, switchTo } from "../core/dictionaries.js";
import { percent } from "../core/format.js";
import { useTask } from "../core/hooks.js";
import { html, useEffect, useRef } from "../core/ui.js";
import { Button, Notes, Status } from "./basics.js";

export function Notice({ summary: current }) {
  const task = useTask();
  const place = useRef();
  // The button that made the change has often gone with it, and the keyboard must go on from somewhere.
  useEffect(() => {
    if (document.activeElement === document.body) place.current?.focus({ preventScroll: true });
  }, [notice.value]);
  const { name, text, summary, before } = notice.value ?? {};
  if (name !== current.name || summary.version_id !== current.version_id) return null;
  const expected = summary.expected_detection
    ? `, with an expected event F1 of ${percent(summary.expected_detection.f1)} in scans`
    : summary.expected_accuracy && `, with an expected accuracy of ${percent(summary.expected_accuracy.accuracy)}`;
  return html`
    <section class="notice" aria-label="Last change" ref=${place} tabindex="-1">
      <div class="row done" role="status">
        <span>${text} This is version ${summary.version}${expected}.</span>
        ${
          before &&
          html`
            <${Button}
              kind="link"
              onClick=${() => task.run("Going back", () => switchTo(before, "The change was undone."))}
            >
              Undo
            <//>
          `
        }
        <${Button} kind="link" onClick=${() => (notice.value = null)}>Close<//>
      </div>
      <${Notes} warnings=${summary.warnings} />
      <${Status} task=${task} />
    </section>
  `;
}
