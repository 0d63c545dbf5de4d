// Numbers, names and colours, the same on every page.

const PALETTE = [
  "#1f9488",
  "#e08a2e",
  "#6a7fdb",
  "#d1608d",
  "#7aa63c",
  "#a06cc9",
  "#3aa6d0",
  "#c9a227",
  "#d4604a",
  "#8a6f57",
  "#3f5aa8",
  "#e9a3c0",
  "#4d7a2a",
  "#8f2f5b",
  "#7fd0c4",
  "#b8b8f0",
];
const SHORT_LABEL = 16;
const collator = new Intl.Collator(undefined, { numeric: true });

// The label of time without an event, unless the dictionary has its own.
export const BACKGROUND = "background";
export const NO_CLASS_COLOUR = "#8a9492";
export const compare = collator.compare;
export const sorted = (names) => [...new Set(names)].sort(compare);
export const colourOf = (classes, label) => PALETTE[classes.indexOf(label) % PALETTE.length] ?? NO_CLASS_COLOUR;

export const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);
// No answer is certain, so none is shown as 100%.
export const chance = (probability) => percent(probability && Math.min(probability, 0.99));
// An event that is unknown has a nearest class, whose probability would mislead.
export const chanceOf = ({ status, probability }) => chance(status === "ok" ? probability : null);
export const deviationOf = ({ deviation }) => (deviation == null ? "–" : deviation.toFixed(2));
// The heading and the cells of the column beside an answer's class. Where a class means healthy, it is the deviation.
export const figureFor = (summary) => (summary.normal_label ? ["Deviation", deviationOf] : ["Probability", chanceOf]);
export const count = (number, noun, plural = `${noun}s`) =>
  `${number.toLocaleString()} ${number === 1 ? noun : plural}`;
export const rounded = (number) => Number(number.toPrecision(3));
export const when = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

export const listed = (names, most = 4) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");

// The words of a long label from where it parts from the class that starts most like it.
function excerptOf(classes, label) {
  const letters = [...label];
  if (letters.length <= SHORT_LABEL) return label;
  const partingFrom = (other) => [...other, ""].findIndex((letter, at) => letter !== letters[at]);
  const parting = Math.max(0, ...classes.filter((other) => other !== label).map(partingFrom));
  const wordStart = letters.slice(0, parting).findLastIndex((letter) => /[\s_-]/.test(letter)) + 1;
  const from = parting < SHORT_LABEL / 2 ? 0 : Math.max(wordStart, parting - SHORT_LABEL / 2);
  const words = letters.slice(from, from + SHORT_LABEL).join("");
  return `${from ? "…" : ""}${words.trim()}${from + SHORT_LABEL < letters.length ? "…" : ""}`;
}

// By a list of classes: their short forms. Those that would read the same stay whole.
const shortForms = new WeakMap();

export function abbreviated(classes, label) {
  if (!shortForms.has(classes)) {
    const alike = Map.groupBy(classes, (own) => excerptOf(classes, own));
    const distinct = [...alike].filter(([, labels]) => labels.length === 1);
    shortForms.set(classes, new Map(distinct.map(([short, [own]]) => [own, short])));
  }
  return shortForms.get(classes).get(label) ?? label;
}

export const channelsOf = (summary) => Object.values(summary.channels).flat();
export const hasDetector = (summary) => Boolean(summary.expected_detection?.method.startsWith("detector"));
export const hasOneClass = (summary) => summary.classes.length === 1;
export const ratesOf = ({ sample_rate: rate }) =>
  typeof rate === "number" ? [rate] : [...new Set(Object.values(rate ?? {}))];
export const byValue = (shares) => Object.entries(shares).sort((one, other) => other[1] - one[1]);
export const newId = () => `${Date.now().toString(36)}-${Math.random().toString(36).slice(2, 7)}`;
