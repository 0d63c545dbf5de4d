// What a dictionary has been answering, and adding the answers that it was least sure of.

import { write } from "../../core/actions.js";
import { dictionaryPath, get } from "../../core/api.js";
import { count } from "../../core/format.js";
import { useLoad } from "../../core/hooks.js";
import { href } from "../../core/route.js";
import { useTask } from "../../core/tasks.js";
import { html, useEffect, useState } from "../../core/ui.js";
import { Button, Card, Loaded, Select, Status } from "../../parts/basics.js";
import { ask } from "../../parts/dialogs.js";
import { reviewsShown } from "./decisions.js";
import { Figures } from "./figures.js";
import { Queue } from "./queue.js";

const SIZES = [50, 200, 1000, 2000];
const USUAL_SIZE = 200;
const POLL_MS = 2500;

function Live({ summary, path, first }) {
  const [review, setReview] = useState(first);
  const task = useTask();

  useEffect(() => {
    reviewsShown.set(summary.name, async () => setReview(await get(path)));
    return () => reviewsShown.delete(summary.name);
  }, []);

  useEffect(() => {
    if (!review.keep) return undefined;
    let isWanted = true;
    // After a failure the last figures stay, and it is tried again.
    const poll = async () => {
      const latest = document.hidden ? null : await get(path).catch(() => null);
      if (isWanted) setReview(latest ?? { ...review });
    };
    const timer = setTimeout(poll, POLL_MS);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [review]);

  async function keep(number) {
    const lost = review.answers - number;
    if (
      lost > 0 &&
      !(await ask(
        "Remove kept queries?",
        `This removes ${count(lost, "kept query", "kept queries")} permanently. Events that were added stay.`,
        ["Remove"],
      ))
    ) {
      return setReview({ ...review });
    }
    const request = { call: "keep_queries", method: "PUT", route: "/review", fields: { keep: number } };
    return task.run("Saving", async () => setReview((await write(summary.name, request)).answer));
  }

  if (!review.keep) {
    return html`
      <${Card} title="Review recent classifications">
        <p>
          The service can keep its latest queries (the recordings that it was asked to classify) with its answers. You
          then see how often an event is unknown and which sensors fail, and you can label the least confident cases and
          add them to the dictionary.
        </p>
        <p class="quiet">
          They are stored with the dictionary, and are deleted with it. The read-only key cannot see them.
        </p>
        <${Button} kind="primary" onClick=${() => keep(USUAL_SIZE)}>Keep the last ${USUAL_SIZE} queries<//>
        <${Status} task=${task} />
      <//>
    `;
  }
  const sizes = [...new Set([...SIZES, review.keep])]
    .sort((one, other) => one - other)
    .map((size) => [String(size), `the last ${count(size, "query", "queries")}`]);
  const link = (tab, text) => html`<a href=${href(summary.name, tab)}>${text}</a>`;
  return html`
    ${
      review.answers > 0
        ? html`
            <${Queue} summary=${summary} path=${path} queries=${review.queries} /><${Figures}
              summary=${summary}
              review=${review}
            />
          `
        : html`
            <${Card} title="No answers yet">
              <p>
                They will show here as they come: from your programs, or when you
                ${link("classify", "classify a recording")} or ${link("live", "listen live")}.
              </p>
            <//>
          `
    }
    <${Card}>
      <div class="row">
        <${Select}
          label="Keep"
          options=${sizes}
          value=${String(review.keep)}
          onChange=${(size) => keep(Number(size))}
        />
        <${Button} onClick=${() => keep(0)}>Stop keeping queries<//>
      </div>
      <${Status} task=${task} />
    <//>
  `;
}

export default function Review({ summary }) {
  const path = `${dictionaryPath(summary.name)}/review`;
  const load = useLoad(() => get(path), [path]);
  return html`
    <${Loaded} load=${load}> ${(first) => html`<${Live} summary=${summary} path=${path} first=${first} />`} <//>
  `;
}
