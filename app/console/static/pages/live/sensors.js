// The browser's own sensors. Opening one gives its `rate`, `channels` and `units`, any `warnings`, and `close`.
// `onRows` then gets Float32Arrays with one row of all channels after another.

import { Trouble, noAnswer } from "../../core/api.js";
import { channelsOf, ratesOf, rounded } from "../../core/format.js";

// Every browser can record at the rates between these.
const [LOWEST_RECORDING_RATE, HIGHEST_RECORDING_RATE] = [8000, 96_000];
const LOWEST_SOUND_RATE = 4000;
const MOTION_RATE = 50;
const MOTION_ROWS_A_FRAME = 5;
const MOTION_WAIT_MS = 1500;
const LONGEST_MOTION_GAP_MS = 1000;
const MOTION_UNITS = { ax: "m/s^2", ay: "m/s^2", az: "m/s^2", gx: "deg/s", gy: "deg/s", gz: "deg/s" };
// WebKit on iOS passes on Core Motion's acceleration, whose sign is the opposite of the standard's. An iPad says Macintosh.
const ACCELERATION_SIGN = /iPhone|iPad|iPod|Macintosh/.test(navigator.userAgent) ? -1 : 1;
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

// By their rates. They are kept, since a new one would have to fetch its script from a service that may be down.
const contexts = new Map();

async function contextAt(rate) {
  if (contexts.has(rate)) return contexts.get(rate);
  const context = new AudioContext({ sampleRate: rate });
  await context.audioWorklet.addModule(new URL("worklet.js", import.meta.url)).catch(() => {
    context.close();
    throw noAnswer();
  });
  contexts.set(rate, context);
  return context;
}

// Some browsers cannot resample a microphone, and then it is taken at its own rate.
async function sourceAt(rate, stream) {
  const preferred = await contextAt(rate);
  try {
    return preferred.createMediaStreamSource(stream);
  } catch {
    return (await contextAt(undefined)).createMediaStreamSource(stream);
  }
}

function bandWarnings(ownRate, wantedRate) {
  const [own, wanted] = [ownRate, wantedRate].map((rate) => rounded(rate / 2000));
  const text = `this microphone picks up nothing above ${own} kHz, so what happens from there to ${wanted} kHz is missed`;
  return own < wanted ? [text] : [];
}

async function openMicrophone(onRows, { rate: wantedRate }) {
  checkSecure();
  const rate = Math.round(Math.min(Math.max(wantedRate, LOWEST_RECORDING_RATE), HIGHEST_RECORDING_RATE));
  const audio = { ...UNPROCESSED, sampleRate: { ideal: rate } };
  const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Trouble(
      MICROPHONE_FAULTS[error.name] ?? "The microphone cannot be used. Another program may be holding it.",
    );
  });
  const [track] = stream.getTracks();
  try {
    const source = await sourceAt(rate, stream);
    const { context } = source;
    const frames = new AudioWorkletNode(context, "frames", { channelCount: 1, channelCountMode: "explicit" });
    frames.port.onmessage = ({ data }) => track.readyState === "live" && onRows(data);
    // It makes no sound, but some browsers run only what leads to the speakers.
    source.connect(frames).connect(context.destination);
    // Without a device to play on, it may never resume. That then shows as a sensor that has stalled.
    context.resume();
    const close = () => {
      track.stop();
      source.disconnect();
      frames.port.postMessage("end");
      frames.disconnect();
    };
    const ownRate = Math.min(track.getSettings().sampleRate ?? Infinity, context.sampleRate);
    return { rate: context.sampleRate, channels: ["mic"], warnings: bandWarnings(ownRate, wantedRate), close };
  } catch (error) {
    track.stop();
    throw error;
  }
}

function readingIn({ accelerationIncludingGravity: acceleration, rotationRate: rotation }) {
  const axes = [acceleration?.x, acceleration?.y, acceleration?.z].map((value) => value && ACCELERATION_SIGN * value);
  const values = [...axes, rotation?.alpha, rotation?.beta, rotation?.gamma];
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
async function openMotion(onRows, { channels: wantedChannels }) {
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
    warnings: [],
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

// What a sensor must give to stand in for a dictionary's own.
export const needsOf = (summary) => ({ channels: channelsOf(summary).length, rate: Math.max(...ratesOf(summary)) });

// How to tell the service what an open sensor's rows hold. They take the places of a dictionary's channels.
export function layoutOf({ channels, units }, summary) {
  const names = summary ? channelsOf(summary) : channels;
  const hasUnits = units && (!summary || Object.keys(summary.units ?? {}).length > 0);
  return { names, units: hasUnits ? Object.fromEntries(names.map((name, at) => [name, units[at]])) : undefined };
}
