// Recording examples with the browser's own sensors, and watching the service classify what they pick up.

import { channelsOf, count } from "../../core/format.js";
import { NEW, href } from "../../core/route.js";
import { html, signal } from "../../core/ui.js";
import { Card } from "../../parts/basics.js";
import { NeedsSignals } from "../../parts/stretches.js";
import { Listener } from "./listener.js";
import { Recorder } from "./recorder.js";
import { sensorFor } from "./sensors.js";

// The dictionary that is being listened with. It outlasts the step from a new dictionary to that one's own page.
const listeningWith = signal(null);

const OtherSensors = ({ summary }) => html`
  <${Card} title="This dictionary needs sensors that a browser does not have">
    <p>
      It has ${count(channelsOf(summary).length, "channel")}. A browser offers one audio channel, or three or six motion
      channels. Your own sensors can be streamed from the command line:
    </p>
    <pre>your-logger | sparsefuse listen ${summary.name}</pre>
    <p>To try it with a microphone or a phone, <a href=${href(NEW, "live")}>record a new dictionary</a>.</p>
  <//>
`;

export default function Live({ summary }) {
  const listen = (name) => (listeningWith.value = name);
  if (!summary) return html`<${Recorder} onLearned=${listen} />`;
  if (!summary.features) return html`<${NeedsSignals} summary=${summary} />`;
  const kind = sensorFor(summary);
  if (!kind) return html`<${OtherSensors} summary=${summary} />`;
  return html`
    <div class="columns">
      <div>
        <${Listener}
          summary=${summary}
          kind=${kind}
          isOn=${listeningWith.value === summary.name}
          onSwitch=${(isOn) => listen(isOn ? summary.name : null)}
        />
      </div>
      <div><${Recorder} summary=${summary} onRecord=${() => listen(null)} onLearned=${listen} /></div>
    </div>
  `;
}
