// A take is one recording of one class: several repeats of a burst, or a while of a state.

import { Trouble, send } from "../../core/api.js";
import { wavFile } from "../../core/wav.js";

// The clicks on Record and on Stop are no examples.
const TRIMMED_SECONDS = 0.25;
const LEAST_SECONDS = 1.5;
const PICTURE_POINTS = 400;
const NO_BURST = "Nothing stood out from the background. Try again, louder or nearer, with a pause after each one.";

const cell = (text) => `"${text.replaceAll('"', '""')}"`;

export async function takeOf(frames, sensor, mode) {
  const frameSeconds = (frame) => frame.length / sensor.channels.length / sensor.rate;
  const trimmed = frames.length ? Math.ceil(TRIMMED_SECONDS / frameSeconds(frames[0])) : 0;
  const kept = frames.slice(trimmed, -trimmed);
  const seconds = kept.reduce((sum, frame) => sum + frameSeconds(frame), 0);
  if (seconds < LEAST_SECONDS) throw new Trouble("That was too short. Record for several seconds.");
  const file = wavFile("take.wav", kept, sensor.channels.length, sensor.rate);
  const { channels, units } = sensor;
  const { preview } = await send("POST", "recordings/inspect", { preview: PICTURE_POINTS }, [file]);
  return {
    file,
    seconds,
    drawing: { channels: preview },
    sensor: { channels, units },
    repeats: mode === "bursts" ? await repeatsIn(file) : null,
  };
}

async function repeatsIn(file) {
  try {
    return (await send("POST", "recordings/inspect", { split: "bursts" }, [file])).events;
  } catch (error) {
    throw error.code === "invalid_input" ? new Trouble(NO_BURST) : error;
  }
}

// The takes, and a manifest that gives each its class.
export function filesOf(classes) {
  const all = classes.flatMap(({ label, takes }) => takes.map(({ file }) => ({ file, label: label.trim() })));
  const files = all.map(({ file }, at) => new File([file], `take ${at + 1}.wav`));
  const rows = all.map(({ label }, at) => `${files[at].name},${cell(label)}\n`);
  return [new File(["file,label\n", ...rows], "manifest.csv"), ...files];
}
