import { act, dictionaryPath } from "../api.js";
import { bars, button, card, colour, columns, el, eventName, field, fill, notes, percent, quiet, row, select, show, tagged } from "../dom.js";
import { split } from "../plots.js";
import { showEvent } from "./events.js";
import { recordingPicker } from "./recording.js";

const MODELS = {
  "ms-kerjsr": "plain, with a kernel",
  "ms-jsr": "plain",
  "ms-jsr+l": "removes noise that all sensors share",
  "ms-jsr+e": "removes spikes",
  "ms-gjsr+l": "shared noise, whole classes",
  "ms-kergjsr+l": "shared noise, whole classes, kernel",
  "kernel-ridge": "quick, not sparse",
};

export default function classify({ summary, memory, refresh }) {
  const asked = (memory.asked ??= { omit: [], model: "" });
  const [controls, result] = [el("div"), el("div", { "aria-live": "polite" })];
  const added = memory.added && el("p.done", { role: "status" }, memory.added);
  memory.added = null;

  function ask() {
    if (!controls.firstChild) fill(controls, whatIf(summary, asked, ask));
    const fields = { dictionary: summary.name, explain: true, ...asked.options };
    if (asked.model) fields.model = asked.model;
    if (asked.omit.length) fields.omit = asked.omit;
    show(result, "Classifying", async () => {
      const answer = await act("POST", "classify", fields, asked.files);
      return [verdict(summary, answer, asked.files), answer.label !== null && why(summary, answer, asked), correction(answer)];
    });
  }

  function correction(answer) {
    const label = el("input", { list: "classes", value: answer.label ?? "" });
    const status = el("div");
    const add = () => show(status, "Adding", async () => {
      const made = await act("POST", `${dictionaryPath(summary.name)}/events`, { ...asked.options, label: label.value }, asked.files);
      memory.added = `Added as ${label.value}. The dictionary is now at version ${made.version}.`;
      asked.files = null;
      await refresh();
    });
    const known = el("datalist", { id: "classes" }, summary.classes.map((value) => el("option", { value })));
    const hint = "Add this recording to the dictionary under its true class, or a new one. You can roll that back.";
    return card("Not right?", hint, row(field("True class", label), known, button("Add to dictionary", add)), status);
  }

  const picker = recordingPicker(summary, "Drop a recording", "Sound, a table, or an instrument's file; one file, or one for each sensor.", false, (files, options) => {
    Object.assign(asked, { files, options });
    ask();
  });
  if (asked.files) ask();
  return [added, picker, controls, result];
}

function whatIf(summary, asked, ask) {
  const switches = Object.values(summary.channels).flat().map((name) => {
    const onchange = ({ target }) => {
      asked.omit = target.checked ? asked.omit.filter((other) => other !== name) : [...asked.omit, name];
      ask();
    };
    return el("label", {}, el("input", { type: "checkbox", checked: !asked.omit.includes(name), onchange }), name);
  });
  const models = [["", `the dictionary's own (${summary.defaults.model})`], ...Object.entries(MODELS).map(([name, hint]) => [name, `${name}: ${hint}`])];
  const choose = (model) => {
    asked.model = model;
    ask();
  };
  return card(null, null, el("fieldset.row", { "aria-label": "Sensors in use" }, el("span.quiet", {}, "Sensors"), switches, field("Model", select(models, choose, asked.model))));
}

function verdict(summary, answer, files) {
  const { label, probabilities, residuals } = answer;
  const worst = Math.max(...Object.values(residuals)) || 1;
  const classes = [...summary.classes].sort((one, other) => residuals[one] - residuals[other]).slice(0, 6);
  const items = classes.map((name) => {
    const share = probabilities ? probabilities[name] : residuals[name] / worst;
    return [name, share, probabilities ? percent(share) : residuals[name].toPrecision(3), colour(summary, name)];
  });
  const lead = `${answer.margin > 0.5 ? "A clear" : answer.margin > 0.15 ? "A fair" : "A narrow"} lead over the next class (margin ${percent(answer.margin)}).`;
  const sureness = {
    ok: probabilities ? `${percent(Math.min(probabilities[label], 0.99))} sure. ${lead}` : lead,
    unknown: "This is unlike every class in the dictionary. The nearest one is shown.",
    no_evidence: "Nothing in this recording favours any class.",
  }[answer.status];
  return columns(
    card(
      null,
      files.map((file) => file.name).join(", "),
      el("div.verdict", {}, answer.status === "unknown" && "Unknown, nearest: ", tagged(summary, label)),
      el("p", {}, sureness),
      notes(answer.warnings),
    ),
    card(probabilities ? "Probability" : "What each class leaves unexplained", !probabilities && "Less is better.", bars(items)),
  );
}

function why(summary, answer, asked) {
  const { events, removed, space, views, channels, split: parts } = answer.explanation;
  const [plot, witness] = [el("div"), el("div")];
  const lifted = space === "features" && ["centered", "standard"].includes(summary.scaling);
  const draw = (sensor) => fill(plot, split(parts[(asked.sensor = sensor)], colour(summary, answer.label), Boolean(removed) && !views, lifted));
  draw(answer.sensors_used.includes(asked.sensor) ? asked.sensor : answer.sensors_used[0]);
  const items = events.slice(0, 8).map((event) => [
    button(eventName(event), () => showEvent(witness, summary, event.index), ".link"),
    event.weight / events[0].weight, percent(event.weight), colour(summary, event.label),
  ]);
  const taken = removed ? `${percent(removed.share)} of the event was set aside as interference.` : "This model sets nothing aside as interference; those with +l or +e do.";
  const shares = (lead) => bars(Object.entries(lead).sort((one, other) => other[1] - one[1]).slice(0, 8).map(([name, share]) => [name, Math.min(Math.max(share, 0), 1), percent(share)]));
  const hint = "Each one's share of the lead over the next class.";
  const deciders = views && columns(card("Views that decided", hint, shares(views)), card("Channels that decided", hint, shares(channels)));
  return [columns(
    card("Training events behind the answer", "Their share in rebuilding this one. Click one to see it.", bars(items), witness),
    card("The event, taken apart", null, row(field("Sensor", select(answer.sensors_used.map((name) => [name, name]), draw, asked.sensor))), plot, quiet(taken)),
  ), deciders];
}
