// The public API, with the key.

import { remember } from "./snippet.js";

export const dictionaryPath = (name) => `dictionaries/${encodeURIComponent(name)}`;
export const get = async (path) => (await request("GET", path)).json();

// A request that the user made, which the snippet panel then shows as code.
export async function act(method, path, fields = {}, files = []) {
  const answer = await send(method, path, fields, files);
  remember({ method, path, fields, files, keyed: Boolean(sessionStorage.getItem("key")) });
  return answer;
}

export async function send(method, path, fields = {}, files = []) {
  if (!files.length) return (await request(method, path, JSON.stringify(fields), { "Content-Type": "application/json" })).json();
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, typeof value === "string" ? value : JSON.stringify(value));
  for (const file of files) form.append("file", file, file.name);
  return (await request(method, path, form)).json();
}

export async function request(method, path, body, headers = {}) {
  const key = sessionStorage.getItem("key");
  const response = await fetch(path, { method, body, headers: key ? { ...headers, Authorization: `Bearer ${key}` } : headers }).catch(() => {
    throw new Error("The service does not answer. Is it still running?");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: `The service answered ${response.status}.` }));
  if (["unauthorized", "read_only_key"].includes(problem.code) && (await askForKey(key && problem.detail))) {
    return request(method, path, body, headers);
  }
  throw new Error(problem.detail[0].toUpperCase() + problem.detail.slice(1));
}

function askForKey(reason) {
  const dialog = document.getElementById("key");
  const input = dialog.querySelector("input");
  document.getElementById("key-reason").textContent = reason || "It is kept in this tab only.";
  if (!dialog.open) {
    input.value = dialog.returnValue = "";
    dialog.showModal();
  }
  return new Promise((resolve) => {
    const closed = () => {
      if (dialog.returnValue) sessionStorage.setItem("key", input.value.trim());
      resolve(Boolean(dialog.returnValue));
    };
    dialog.addEventListener("close", closed, { once: true });
  });
}

export async function follow(job, onProgress) {
  while (["queued", "running"].includes(job.state)) {
    onProgress(job);
    await new Promise((done) => setTimeout(done, 500));
    job = await get(`jobs/${job.id}`);
  }
  if (job.state !== "done") throw new Error(job.error ? `It failed: ${job.error}` : "It was cancelled. Nothing has changed.");
  return job.result;
}
