// The service words its messages for programs. Here they become sentences in the console's own terms.

// The reading options, by their fields in the API.
export const OPTION_TITLES = {
  sample_rate: "Sample rate",
  channels: "Channels",
  units: "Units",
  files: "Files of one folder",
  split: "Split",
  label_column: "Label column",
  ignore_labels: "Labels to ignore",
  background_label: "Background label",
  marked_until: "Marked until",
  column_roles: "Column roles",
  row_order: "Row order",
  layout: "Layout",
  decimal: "Decimal mark",
  encoding: "Encoding",
  keep_going: "Bad files",
};
export const IN_OPTIONS = "in the reading options";

const CHANGED_ELSEWHERE =
  "The dictionary was changed elsewhere in the meantime, so this was not applied. Check it, and try again.";
const BY_CODE = {
  unauthorized: "The key is missing or wrong.",
  read_only_key: "This needs the full key. The one that you gave may only classify and read dictionaries.",
  host_not_allowed: "The service does not answer under this address. Whoever runs it can allow that, or set a key.",
  origin_not_allowed: "The service does not answer under this address. Whoever runs it can allow that, or set a key.",
  conflict: CHANGED_ELSEWHERE,
  precondition_failed: CHANGED_ELSEWHERE,
  overloaded: "The service is busy. Try again in a moment.",
  timeout: "That took longer than the service allows. Try again with less at a time.",
  body_incomplete: "The upload was interrupted. Try again.",
  idle: "The sensor stopped sending.",
  store_full: "The service's disk is full. Removing old versions frees space.",
  store_unavailable: "The service cannot reach its storage. Try again in a moment.",
  store_damaged: "A stored file is damaged. Go back to an earlier version, or upload the events again.",
  store_too_new: "This was stored by a newer release of sparsefuse, so the service needs upgrading.",
  internal_error: "Something went wrong in the service. Its log has the cause.",
};

const PHRASES = [
  [/, or raise SPARSEFUSE_\w+/, "; whoever runs the service can raise this limit"],
  ["the request holds", "the files hold"],
  ["send it to /classify/batch", "choose one recording at a time"],
  ["the request changes the model or its weights", "another model was chosen"],
  ["in this request", "sent at once"],
  ["the body is", "the upload is"],
  ["the form has over", "the upload has over"],
  ["needs a sample_rate", 'needs a sample rate; give "sample_rate"'],
  [
    'needs a "label"; for files, send a ZIP or folder with a subfolder per class',
    "needs a label; choose a folder or ZIP with a subfolder for each class",
  ],
  ['needs a "label"', "needs a label"],
  ['give those the same "group"', "put those into a subfolder of their class"],
  ['"pretrained" among its features', "“Pretrained views of sound” ticked"],
  ['leave "pretrained" out', "untick “Pretrained views of sound”"],
  [/\bInput should be\b/g, "must be"],
  [/\bsend\b(?! it to)/g, "choose"],
];

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const OPTION = Object.keys(OPTION_TITLES).join("|");
const ADVICE = String.raw`\b(?:give|give its|set|with|counts over|for files,) `;
const OPTION_IN_TEXT = new RegExp(
  [
    String.raw`(?<advice>${ADVICE})"(?<advised>${OPTION})"(?: to "(?<value>\w+)")?`,
    String.raw`"(?<subject>${OPTION})"(?= (?:names|lists|gives|applies|counts|must name)\b)`,
    String.raw`^(?<faulty>${OPTION})(?:\.[^\s:]+)?:?(?= (?:must|names|\w+ should))`,
    QUOTED, // the user's own text, which the service always quotes, is stepped over
  ].join("|"),
  "g",
);
const NAMED_TWICE = new RegExp(`^event ${QUOTED}: (?=file ")`);
const CLAUSE = new RegExp(`(?:${QUOTED}|[^;]|;(?! ))+`, "g");
const OUTSIDE_QUOTES = new RegExp(`(${QUOTED})`);
// Advice in these terms cannot be followed in the console.
const FOR_PROGRAMS = /SPARSEFUSE_|\b(?:GET|POST|PUT|request|body)\b| \/[a-z]|[a-z]_[a-z]|`/;
const OTHER_FIELD =
  /\b(?:give|set|choose|with|shorter|in) "(?:features|scaling|sensors|signals|segments|spans|mode|\w+_\w+)"/;

export const problemText = ({ code, detail }) => BY_CODE[code] ?? plain(detail);

export function plain(message) {
  const clauses = rephrased(message.replace(NAMED_TWICE, "")).match(CLAUSE) ?? [];
  const [cause = "", ...advice] = clauses.map((clause) => withOptionTitles(clause.trim()));
  const useful = advice.filter((clause) => !FOR_PROGRAMS.test(unquoted(clause)) && !OTHER_FIELD.test(clause));
  return [outsideQuotes(cause, withoutCodeNames), ...useful].map(asSentence).join(" ");
}

function withoutCodeNames(text) {
  const withSettings = text.replace(
    /SPARSEFUSE_(\w+)/g,
    (_, setting) => `the service's setting “${setting.toLowerCase()}”`,
  );
  return withSettings.replace(/(?<=[a-z0-9])_(?=[a-z])/g, " ");
}

function rephrased(message) {
  return PHRASES.reduce((text, [phrase, words]) => {
    const replace = (part) => part.replace(phrase, words);
    return String(phrase).includes('"') ? replace(text) : outsideQuotes(text, replace);
  }, message);
}

function withOptionTitles(clause) {
  return clause.replace(OPTION_IN_TEXT, (match, ...rest) => {
    const { advice, advised, value, subject, faulty } = rest.at(-1);
    if (!(advised ?? subject ?? faulty)) return match;
    const title = `“${OPTION_TITLES[advised ?? subject ?? faulty]}”`;
    const verb = advice?.replace(/^give( its)?/, "set") ?? "";
    return `${verb}${title}${value ? ` to “${value.replaceAll("_", " ")}”` : ""} ${IN_OPTIONS}`;
  });
}

const outsideQuotes = (text, change) =>
  text
    .split(OUTSIDE_QUOTES)
    .map((part, at) => (at % 2 ? part : change(part)))
    .join("");
const unquoted = (text) =>
  text
    .split(OUTSIDE_QUOTES)
    .filter((_, at) => at % 2 === 0)
    .join("");
const asSentence = (clause) => `${clause.charAt(0).toUpperCase()}${clause.slice(1)}${/[.?]$/.test(clause) ? "" : "."}`;
