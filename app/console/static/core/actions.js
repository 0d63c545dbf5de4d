// Requests that the user asked for. They can be shown as code, and a write takes effect once however often it is sent.

import { Trouble, dictionaryPath, isConflict, jsonOf, partOf, send, submit, wantsAnotherKey } from "./api.js";
import { newId } from "./format.js";
import { remembered } from "./memory.js";
import { NEW } from "./route.js";

const MOST_UNANSWERED = 20;
const IN_DOUBT =
  "No answer came from the service, so this may or may not have been saved. It is safe to try again: nothing is done twice.";

// The writes that may have taken effect unseen. One that is sent again gets the same idempotency key.
const unanswered = remembered(NEW, "unanswered writes", []);
let writesUnderWay = 0;

addEventListener("beforeunload", (event) => writesUnderWay > 0 && event.preventDefault());

export const lastActionIn = (name) => remembered(name, "last action");
const isUploadTo = (name, own) => own.name === name && own.call === "upload";
export const hasUnansweredUpload = (name) => unanswered.value.some((own) => isUploadTo(name, own));

function noteAction(name, { call, method, path, fields, files }) {
  const namesIn = (part) => files.filter((file) => partOf(file) === part).map((file) => file.name);
  lastActionIn(name).value = { call, method, path, fields, files: namesIn("file"), background: namesIn("background") };
}

// A request that stores nothing. `call` is the Python client's method for it.
export async function query(call, path, fields, files) {
  const answer = await send("POST", path, fields, files);
  noteAction(fields.dictionary ?? NEW, { call, method: "POST", path, fields, files });
  return answer;
}

// Changes a dictionary or starts a job on it, under this idempotency key. `route` follows the dictionary's own path.
// Gives the `answer`, and whether it `isNew`: a version that this write made.
export async function writeOnce(key, name, { call, method, route = "", fields = {}, files = [], headers }) {
  const path = dictionaryPath(name) + route;
  const response = await submit(method, path, fields, files, { ...headers, "Idempotency-Key": key });
  const answer = await jsonOf(response);
  noteAction(name, { call, method, path, fields, files });
  return { answer, isNew: response.status === 201 };
}

// Like `writeOnce`, with the key of the same write if that is still unanswered.
export async function write(name, request) {
  const { call, method, route, fields, files = [], headers } = request;
  const content = JSON.stringify([name, method, route, fields, headers, files.map((file) => [file.name, file.size])]);
  const key = unanswered.value.find((own) => own.content === content)?.key ?? newId();
  const others = () => unanswered.value.filter((own) => own.key !== key);
  unanswered.value = [...others(), { name, call, content, key }].slice(-MOST_UNANSWERED);
  writesUnderWay++;
  try {
    const written = await writeOnce(key, name, request);
    unanswered.value = others();
    return written;
  } catch (error) {
    if (error.status < 500 && !wantsAnotherKey(error)) unanswered.value = others();
    // The dictionary is not what an earlier upload was meant for either.
    if (isConflict(error)) unanswered.value = unanswered.value.filter((own) => !isUploadTo(name, own));
    // Other files may have the same names and sizes.
    if (error.code === "idempotency_key_reused") return await write(name, request);
    throw error.code === "unreachable" ? new Trouble(IN_DOUBT, error.code) : error;
  } finally {
    writesUnderWay--;
  }
}
