// The public API, with the key.

import { signal } from "./ui.js";
import { problemText } from "./wording.js";

// An error whose message is fit to be shown.
export class Trouble extends Error {
  constructor(message, code) {
    super(message);
    this.code = code;
  }
}

// While the service wants a key: why, and whom to tell whether one was given.
export const keyRequest = signal(null);
// The last thing that the user did, for showing it as code.
export const lastAction = signal(null);

export const storedKey = () => sessionStorage.getItem("key");
export const dictionaryPath = (name) => `dictionaries/${encodeURIComponent(name)}`;

export const get = async (path, query) => (await request("GET", withQuery(path, query))).json();
export const download = async (path, query) => (await request("GET", withQuery(path, query))).blob();
export const send = async (...parts) => (await submit(...parts)).json();

const partOf = (file) => file.part ?? "file";

// Like `send`, for what the user asked for. `call` is the Python client's method for it.
export async function act(call, method, path, fields = {}, files = [], headers = {}) {
  const answer = await send(method, path, fields, files, headers);
  const namesIn = (part) => files.filter((file) => partOf(file) === part).map((file) => file.name);
  lastAction.value = { call, method, path, fields, files: namesIn("file"), background: namesIn("background") };
  return answer;
}

export function submit(method, path, fields = {}, files = [], headers = {}) {
  if (!files.length)
    return request(method, path, JSON.stringify(fields), { ...headers, "Content-Type": "application/json" });
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) form.append(name, typeof value === "string" ? value : JSON.stringify(value));
  }
  for (const file of files) form.append(partOf(file), file, file.name);
  return request(method, path, form, headers);
}

export async function request(method, path, body, headers = {}) {
  const key = storedKey();
  const authorization = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await fetch(path, { method, body, headers: { ...headers, ...authorization } }).catch(() => {
    const orFile = body instanceof FormData ? " If it is, a file may have changed since you chose it." : "";
    throw new Trouble(`The service does not answer. Is it still running?${orFile}`, "unreachable");
  });
  if (response.ok) return response;
  const fallback =
    response.status === 413
      ? "that is too much to upload at once"
      : "the service cannot be reached just now; try again";
  const problem = await response.json().catch(() => ({ detail: fallback }));
  const needsKey =
    ["unauthorized", "key_expired"].includes(problem.code) ||
    (key && ["read_only_key", "forbidden"].includes(problem.code));
  if (needsKey && (key !== storedKey() || (await askForKey(key && problemText(problem))))) {
    return request(method, path, body, headers);
  }
  throw new Trouble(problemText(problem), problem.code);
}

function askForKey(reason) {
  if (!keyRequest.value) {
    let resolve;
    const answer = new Promise((done) => (resolve = done));
    const settle = (key) => {
      if (key) sessionStorage.setItem("key", key);
      keyRequest.value = null;
      resolve(Boolean(key));
    };
    keyRequest.value = { reason, answer, settle };
  }
  return keyRequest.value.answer;
}

function withQuery(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}
