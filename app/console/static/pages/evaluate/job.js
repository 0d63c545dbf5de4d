// A job on the service. Its id is remembered, so that it can be left, or the page reloaded, while it runs.

import { write } from "../../core/actions.js";
import { Trouble, get, request } from "../../core/api.js";
import { remembered } from "../../core/memory.js";
import { html, useEffect, useState } from "../../core/ui.js";
import { plain } from "../../core/wording.js";
import { Busy, Button, Failure } from "../../parts/basics.js";

const POLL_MS = 500;
const RETRY_MS = 3000;

const isRunning = (job) => ["queued", "running"].includes(job?.state);

// `job` is the last one of this kind: running, or with its `result`.
export function useJob(name, kind, onDone = () => {}) {
  const memory = remembered(name, `${kind} job`);
  const [progress, setProgress] = useState(null);
  const [error, setError] = useState(null);
  const job = memory.value;

  useEffect(() => {
    if (!isRunning(job)) return undefined;
    let [timer, isWanted] = [null, true];
    async function poll() {
      try {
        const latest = await get(`jobs/${job.id}`);
        if (!isWanted) return;
        setError(null);
        setProgress(latest);
        if (isRunning(latest)) timer = setTimeout(poll, POLL_MS);
        else memory.value = { ...job, ...latest };
        if (latest.state === "done") onDone();
      } catch (failure) {
        if (!isWanted) return;
        setError(failure);
        if (failure.code === "not_found") memory.value = null;
        else timer = setTimeout(poll, RETRY_MS);
      }
    }
    poll();
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [job]);

  // What is `kept` stays with the job.
  async function start(fields, files, kept) {
    const { answer } = await write(name, { call: kind, method: "POST", route: `/${kind}`, fields, files });
    memory.value = { ...kept, ...answer };
  }
  const cancel = () => request("DELETE", `jobs/${job.id}`).catch(setError);
  return {
    job: progress?.id === job?.id && isRunning(job) ? progress : job,
    isRunning: isRunning(job),
    error,
    start,
    cancel,
  };
}

export function JobStatus({ run: { job, isRunning: runs, error, cancel } }) {
  return html`
    ${
      runs &&
      html`
        <progress aria-label="Progress" value=${job.progress} />
        <div class="row"><${Busy}>${plain(job.stage).slice(0, -1)}<//><${Button} onClick=${cancel}>Cancel<//></div>
      `
    }
    ${error && html`<${Failure} error=${error} />`}
    ${job?.state === "failed" && html`<${Failure} error=${new Trouble(`It failed. ${plain(job.error)}`)} />`}
    ${job?.state === "cancelled" && html`<p class="quiet">It was cancelled. Nothing has changed.</p>`}
  `;
}
