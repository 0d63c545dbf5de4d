// The browser's own sensors. Opening one gives its `rate`, `channels` and `units`, and `close`.
// `onRows` then gets Float32Arrays with one row of all channels after another.

import { Trouble } from "../../core/api.js";
import { channelsOf, ratesOf } from "../../core/format.js";

const SOUND_RATE = 16_000;
const LOWEST_SOUND_RATE = 4000;
const MOTION_RATE = 50;
const MOTION_ROWS_A_FRAME = 5;
const MOTION_WAIT_MS = 1500;
const LONGEST_MOTION_GAP_MS = 1000;
const MOTION_UNITS = { ax: "m/s^2", ay: "m/s^2", az: "m/s^2", gx: "deg/s", gy: "deg/s", gz: "deg/s" };
// They would level out the very differences that tell classes apart.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, channelCount: 1 };
const MICROPHONE_FAULTS = {
  NotAllowedError: "The browser was not allowed to use the microphone. Allow it for this site, and try again.",
  NotFoundError: "The browser found no microphone.",
};

function checkSecure() {
  if (!isSecureContext)
    throw new Trouble(
      "Browsers offer their sensors only to localhost and over HTTPS. Open the console in one of those ways.",
    );
}

// Some browsers cannot resample a microphone, and then it is taken at its own rate.
function contextFor(stream) {
  const preferred = new AudioContext({ sampleRate: SOUND_RATE });
  try {
    return preferred.createMediaStreamSource(stream);
  } catch {
    preferred.close();
    return new AudioContext().createMediaStreamSource(stream);
  }
}

async function openMicrophone(onRows) {
  checkSecure();
  const stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED }).catch((error) => {
    throw new Trouble(
      MICROPHONE_FAULTS[error.name] ?? "The microphone cannot be used. Another program may be holding it.",
    );
  });
  const source = contextFor(stream);
  const { context } = source;
  await context.audioWorklet.addModule(new URL("worklet.js", import.meta.url));
  const frames = new AudioWorkletNode(context, "frames", { channelCount: 1, channelCountMode: "explicit" });
  frames.port.onmessage = ({ data }) => onRows(data);
  // It makes no sound, but some browsers run only what leads to the speakers.
  source.connect(frames).connect(context.destination);
  await context.resume();
  function close() {
    frames.port.onmessage = null;
    for (const track of stream.getTracks()) track.stop();
    context.close();
  }
  return { rate: context.sampleRate, channels: ["mic"], close };
}

function readingIn({ accelerationIncludingGravity: push, rotationRate: turn }) {
  const values = [push?.x, push?.y, push?.z, turn?.alpha, turn?.beta, turn?.gamma];
  const missing = values.findIndex((value) => value == null);
  return missing < 0 ? values : values.slice(0, missing >= 3 ? 3 : 0);
}

function firstReading() {
  return new Promise((resolve) => {
    const listen = (event) => readingIn(event).length && finish(readingIn(event));
    const timer = setTimeout(() => finish([]), MOTION_WAIT_MS);
    function finish(reading) {
      clearTimeout(timer);
      removeEventListener("devicemotion", listen);
      resolve(reading);
    }
    addEventListener("devicemotion", listen);
  });
}

// Readings come at uneven times, and rows are made from them at an even rate by straight lines.
async function openMotion(onRows, wantedChannels) {
  checkSecure();
  if ((await window.DeviceMotionEvent?.requestPermission?.()) === "denied")
    throw new Trouble("The browser was not allowed to use the motion sensors.");
  const { length } = await firstReading();
  if (!length) throw new Trouble("This device has no motion sensors. Open this page on a phone.");
  if (length < wantedChannels) throw new Trouble("This device has no gyroscope, and the dictionary needs one.");
  const width = wantedChannels ?? length;
  let [before, nextTime, rows] = [null, 0, []];
  function listen(event) {
    const now = { time: event.timeStamp, values: readingIn(event).slice(0, width) };
    if (now.values.length < width) return;
    if (!before || now.time - before.time > LONGEST_MOTION_GAP_MS) [before, nextTime] = [now, now.time];
    for (; nextTime < now.time; nextTime += 1000 / MOTION_RATE) {
      const share = (nextTime - before.time) / (now.time - before.time);
      rows.push(...now.values.map((value, at) => before.values[at] + share * (value - before.values[at])));
    }
    before = now;
    if (rows.length >= MOTION_ROWS_A_FRAME * width) onRows(Float32Array.from(rows.splice(0)));
  }
  addEventListener("devicemotion", listen);
  const channels = Object.keys(MOTION_UNITS).slice(0, width);
  return {
    rate: MOTION_RATE,
    channels,
    units: channels.map((name) => MOTION_UNITS[name]),
    close: () => removeEventListener("devicemotion", listen),
  };
}

export const SENSORS = {
  microphone: { title: "the microphone", open: openMicrophone, examples: ["clap", "whistle"] },
  motion: { title: "a phone's motion sensors", open: openMotion, examples: ["shake", "circle"] },
};

// The one that can replace a dictionary's own sensors, if any.
export function sensorFor(summary) {
  const { length } = channelsOf(summary);
  const isSound = ratesOf(summary).some((rate) => rate >= LOWEST_SOUND_RATE);
  if (length === 1 && isSound) return "microphone";
  return [3, 6].includes(length) && !isSound ? "motion" : null;
}

// How to tell the service what an open sensor's rows hold. They take the places of a dictionary's channels.
export function layoutOf({ channels, units }, summary) {
  const names = summary ? channelsOf(summary) : channels;
  const hasUnits = units && (!summary || Object.keys(summary.units ?? {}).length > 0);
  return { names, units: hasUnits ? Object.fromEntries(names.map((name, at) => [name, units[at]])) : undefined };
}
