// Buttons that disturb the simulated plant, so that a newcomer sees the loop react.

import { action } from "../actions.js";
import { send } from "../api.js";
import { lines, plant } from "../queries.js";
import { html } from "../html.js";

const REPAIR_HOURS = 12;
const SLOWED_TO = 0.7;

export function demoBar() {
  const disturb = (what, body, done) => (event) => {
    const id = event.currentTarget.parentElement.querySelector("select").value;
    return action(() => send("POST", `/demo/${what}`, body(id)), done(id))(event);
  };
  const choice = (label, ids) => html`
    <select aria-label=${label}>${ids.map((id) => html`<option value=${id}>${id}</option>`)}</select>`;
  const breakLine = disturb(
    "breakdown",
    (line) => ({ line, hours: REPAIR_HOURS }),
    (line) => `${line} breaks down for ${REPAIR_HOURS} hours. The platform is not told for how long.`,
  );
  const slowLine = disturb(
    "slowdown",
    (line) => ({ line, factor: SLOWED_TO }),
    (line) => `${line} slows down and says nothing. The platform has to notice.`,
  );
  const rush = disturb(
    "rush",
    (model) => ({ model }),
    (model) => `A rush order for one set of ${model} is on its way.`,
  );
  return html`
    <section class="demo" aria-label="Demo">
      <p><strong>This plant is simulated.</strong> Disturb it, and watch the schedule answer.</p>
      <div class="tools">
        ${choice(
          "Line to disturb",
          (lines.value ?? []).map((line) => line.id),
        )}
        <button @click=${breakLine}>Break it</button>
        <button @click=${slowLine}>Slow it</button>
      </div>
      <div class="tools">
        ${choice("Model to rush", plant.value.models)}
        <button @click=${rush}>Send a rush order</button>
      </div>
    </section>`;
}
