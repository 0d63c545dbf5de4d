// The public API, with the key.

import { signal } from "./ui.js";
import { problemText } from "./wording.js";

const KEY_FAULTS = ["unauthorized", "key_expired", "key_revoked"];
const ROLE_FAULTS = ["read_only_key", "forbidden"];

// An error whose message is fit to be shown. Its `status` is that of the service's answer, if there was one.
export class Trouble extends Error {
  constructor(message, code, status) {
    super(message);
    Object.assign(this, { code, status });
  }
}

export const noAnswer = () => new Trouble("The service does not answer. Is it still running?", "unreachable");
export const isForbidden = ({ code }) => ROLE_FAULTS.includes(code);
export const wantsAnotherKey = (error) => KEY_FAULTS.includes(error.code) || isForbidden(error);
// Whether the request was meant for a version that is no longer the one in use.
export const isConflict = ({ code }) => ["conflict", "precondition_failed"].includes(code);

export const apiKey = signal(sessionStorage.getItem("key"));
// While the service wants a key: why, and whom to tell whether one was given.
export const keyRequest = signal(null);

export const dictionaryPath = (name) => `dictionaries/${encodeURIComponent(name)}`;
export const partOf = (file) => file.part ?? "file";

const orNoAnswer = (reading) => reading.catch(() => Promise.reject(noAnswer()));
export const jsonOf = (response) => orNoAnswer(response.json());
export const blobOf = (response) => orNoAnswer(response.blob());

export const get = (path, query) => request("GET", withQuery(path, query)).then(jsonOf);
export const download = (path, query) => request("GET", withQuery(path, query)).then(blobOf);
export const send = (...parts) => submit(...parts).then(jsonOf);

export async function submit(method, path, fields = {}, files = [], headers = {}) {
  if (!files.length)
    return request(method, path, JSON.stringify(fields), { ...headers, "Content-Type": "application/json" });
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined) form.append(name, typeof value === "string" ? value : JSON.stringify(value));
  }
  for (const file of files) form.append(partOf(file), file, file.name);
  try {
    return await request(method, path, form, headers);
  } catch (error) {
    // A browser fails in the same way when it cannot read a file.
    if (error.code === "unreachable") await checkReadable(files);
    throw error;
  }
}

async function checkReadable(files) {
  for (const file of files) {
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      throw new Trouble(`The file ${file.name} was moved or changed after you chose it. Choose it again.`);
    }
  }
}

export async function request(method, path, body, headers = {}) {
  const key = apiKey.peek();
  try {
    return await requestWith(key, method, path, body, headers);
  } catch (error) {
    // Pages read unasked, and the rest of a page may be of use without what the key may not see.
    const needsKey = KEY_FAULTS.includes(error.code) || (key && method !== "GET" && isForbidden(error));
    const hasAnother = needsKey && (key !== apiKey.peek() || (await askForKey(key && error.message)));
    if (!hasAnother) throw error;
    return request(method, path, body, headers);
  }
}

async function requestWith(key, method, path, body, headers) {
  const authorization = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await orNoAnswer(fetch(path, { method, body, headers: { ...headers, ...authorization } }));
  if (response.ok) return response;
  const ofGateway =
    response.status === 413
      ? { code: "over_limit", detail: "that is too much to upload at once" }
      : { code: "unreachable", detail: "the service cannot be reached just now" };
  const problem = await response.json().catch(() => ofGateway);
  throw new Trouble(problemText(problem.detail ? problem : ofGateway), problem.code, response.status);
}

// Gives whether one was given.
export function askForKey(reason) {
  if (!keyRequest.value) {
    let resolve;
    const answer = new Promise((done) => (resolve = done));
    const settle = (isGiven) => {
      keyRequest.value = null;
      resolve(isGiven);
    };
    keyRequest.value = { reason, answer, settle };
  }
  return keyRequest.value.answer;
}

// A key takes the place of the last one only if the service knows it.
export async function signIn(key) {
  await requestWith(key, "GET", "dictionaries");
  sessionStorage.setItem("key", key);
  apiKey.value = key;
}

export function signOut() {
  sessionStorage.removeItem("key");
  location.reload();
}

function withQuery(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}
