// The panels beside the Gantt chart: the task in hand with its preview, and the pins.

import { action } from "../actions.js";
import { send } from "../api.js";
import { empty, panel } from "../components.js";
import { changesText, count, pinText, place } from "../format.js";
import { heldTarget, heldTask, hold, movePreview, pinTurn, pins, wantedMove, workshopOf } from "../gantt/moving.js";
import { html, nothing, repeat } from "../html.js";
import { lines, plant, schedule } from "../queries.js";
import { comparedFigures } from "./objectives.js";
import { orderChanges } from "./order-changes.js";

export function movePanel() {
  const task = heldTask();
  if (!task) return nothing;
  const move = wantedMove();
  const body = html`
    <div class="move" aria-live="polite">
      <div class="inset">
        <p><strong>${place(task)}</strong></p>
        <p class="muted">${move ? destination(move) : `On ${task.line}. Drag it, or press Shift and an arrow key.`}</p>
        ${move?.line ? turnChoice(task, move) : workshopChoice(task)}
      </div>
      ${move ? outcome(move, movePreview()) : nothing}
    </div>`;
  return panel("Move", body, html`<button @click=${() => hold(null)}>Let go</button>`);
}

function destination({ workshop, line, before }) {
  if (workshop) return `Its whole set goes to ${workshop}.`;
  const follower = schedule.value.tasks.find((task) => task.id === before);
  return `To ${line}, ${follower ? `before ${place(follower)}` : "as the last"}.`;
}

function workshopChoice(task) {
  const { workshops } = plant.value;
  if (workshops.length < 2) return nothing;
  const [home, chosen] = [workshopOf(task.line), workshopOf(heldTarget()?.line ?? task.line)];
  const choose = ({ target: { value } }) =>
    hold(task.id, value === home ? null : { line: lines.value.find((line) => line.workshop === value).id, before: null });
  return html`
    <label class="spread">Workshop of its set
      <select @change=${choose}>
        ${workshops.map((id) => html`<option value=${id} .selected=${id === chosen}>${id}</option>`)}
      </select>
    </label>`;
}

const turnChoice = (task, move) =>
  move.line === task.line
    ? nothing
    : html`<label class="check">
        <input type="checkbox" .checked=${move.pin_turn} @change=${({ target }) => pinTurn(target.checked)}>
        Pin its turn too
      </label>`;

function outcome(move, preview) {
  if (!preview) return empty("Working it out…");
  if (preview.refusal) return html`<p class="refusal"><strong>This cannot be.</strong> ${preview.refusal}</p>`;
  const putInForce = action(async () => {
    await send("POST", "/moves", move);
    hold(null);
  }, "The move is in force, and pinned.");
  const supports = preview.schedule.pins.filter((pin) => pin.is_support && pin.line === move.line).length;
  return html`
    ${orderChanges(preview.schedule)}${comparedFigures(preview.schedule)}
    <div class="inset spread decision">
      <small>
        ${changesText(preview.schedule)}. ${supports ? `To keep its turn, ${count(supports, "task")} ahead of it will be pinned too.` : ""}
      </small>
      <button class="primary" @click=${putInForce}>Put in force</button>
    </div>`;
}

export function pinPanel() {
  const own = (pins.value ?? []).filter((pin) => !pin.is_support);
  if (!own.length) return nothing;
  const row = (pin) => html`
    <li class="entry spread">
      <span>${pin.order} · set ${pin.set}${pin.layer ? ` · layer ${pin.layer}` : ""} <small>${pinText(pin)}</small></span>
      <button class="plain" @click=${action(() => send("DELETE", `/pins/${pin.id}`), "The pin is removed.")}>Remove</button>
    </li>`;
  return panel("Pins", html`<ul class="list pins">${repeat(own, (pin) => pin.id, row)}</ul>`);
}
