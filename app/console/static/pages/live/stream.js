// A stream to the service. When its connection is lost, it makes another and goes on where it was.

import { Trouble, apiKey } from "../../core/api.js";
import { problemText } from "../../core/wording.js";

const RETRY_MS = 1000;
// The service answers each second of samples. After this long it counts as silent, and after that as gone.
const [SILENT_MS, GONE_MS] = [3000, 15_000];
// From this far behind, what it says is no longer of the present. From that far, the waiting samples are given up.
const [BEHIND_SECONDS, MOST_SECONDS_BEHIND] = [5, 60];
const GAP = "the service fell a minute behind, so whatever happened in that time was missed";

// `onMessage` gets the service's messages, each event once and with the time of day `at` which it began.
// `onLink` gets "live", "behind" or "silent", and `onTrouble` an error that ends the stream.
export class Stream {
  #opening;
  #width;
  #handlers;
  #socket = null;
  #retry = null;
  #link = "live";
  #heardAt = Date.now();
  // Since the stream began: the frames that may have to be sent again, with the samples that they start at.
  #frames;
  #samples;
  #answered;
  #beganAt;
  // What the service needs to take the stream over.
  #position;
  // By label, the latest end of an event: so far, and when the last connection was made.
  #reportedTo;
  #repeatedTo;

  // `width` is the number of channels in a row.
  constructor(opening, width, handlers) {
    [this.#opening, this.#width, this.#handlers] = [opening, width, handlers];
    this.#begin();
  }

  send(rows) {
    const silence = Date.now() - this.#heardAt;
    if (this.#secondsBehind > MOST_SECONDS_BEHIND && Date.now() - this.#beganAt > 1000 * MOST_SECONDS_BEHIND) {
      this.#handlers.onMessage({ type: "gap", warnings: [GAP] });
      this.#begin();
    } else if (this.#socket && Date.now() - Math.max(this.#heardAt, this.#socket.madeAt) > GONE_MS) {
      this.#connect();
    }
    this.#frames.push({ first: this.#samples, rows });
    this.#samples += rows.length / this.#width;
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(rows);
    if (silence > SILENT_MS) this.#report("silent");
  }

  close() {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify({ end: true }));
    this.#disconnect();
  }

  get #secondsBehind() {
    return (this.#samples - this.#answered) / this.#opening.sample_rate;
  }

  #report(link) {
    if (link !== this.#link) this.#handlers.onLink((this.#link = link));
  }

  #begin() {
    [this.#frames, this.#samples, this.#answered, this.#beganAt] = [[], 0, 0, Date.now()];
    [this.#position, this.#reportedTo] = [{}, new Map()];
    this.#connect();
  }

  #disconnect() {
    clearTimeout(this.#retry);
    if (this.#socket) Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    this.#socket = null;
  }

  #connect() {
    this.#disconnect();
    const address = new URL("stream", document.baseURI);
    address.protocol = address.protocol.replace("http", "ws");
    this.#repeatedTo = new Map(this.#reportedTo);
    this.#socket = Object.assign(new WebSocket(address), {
      madeAt: Date.now(),
      onopen: () => this.#sendBacklog(),
      onmessage: ({ data }) => this.#receive(JSON.parse(data)),
      onclose: () => this.#connectLater(),
    });
  }

  #connectLater() {
    this.#disconnect();
    this.#report("silent");
    this.#retry = setTimeout(() => this.#connect(), RETRY_MS);
  }

  #sendBacklog() {
    this.#socket.send(JSON.stringify({ ...this.#opening, ...this.#position, api_key: apiKey.peek() ?? undefined }));
    const from = this.#position.resume?.sample ?? 0;
    for (const { first, rows } of this.#frames)
      this.#socket.send(rows.subarray(Math.max(0, from - first) * this.#width));
  }

  #receive(message) {
    if (message.type === "error") return this.#fail(message);
    this.#heardAt = Date.now();
    if (message.type === "now") this.#advance(message);
    this.#report(this.#secondsBehind > BEHIND_SECONDS ? "behind" : "live");
    if (message.type === "event" && !this.#isNew(message)) return undefined;
    return this.#handlers.onMessage({ ...message, at: this.#beganAt + 1000 * message.start });
  }

  #advance({ samples, resume, version = this.#position.version }) {
    this.#answered = samples;
    const isFurther = resume.settled > (this.#position.resume?.settled ?? 0);
    this.#position = { version, resume: isFurther ? resume : this.#position.resume };
    const isNeeded = ({ first, rows }) => first + rows.length / this.#width > resume.sample;
    if (isFurther) this.#frames = this.#frames.filter(isNeeded);
  }

  // After a loss the last events come again. Only a detector's may overlap, and those have the same labels again.
  #isNew({ label, start, end }) {
    const lane = this.#handlers.mayOverlap ? label : null;
    this.#reportedTo.set(lane, Math.max(this.#reportedTo.get(lane) ?? 0, end));
    return (start + end) / 2 > (this.#repeatedTo.get(lane) ?? 0);
  }

  #fail(problem) {
    if (problem.status === 503) return this.#connectLater();
    this.#disconnect();
    return this.#handlers.onTrouble(new Trouble(problemText(problem), problem.code));
  }
}
