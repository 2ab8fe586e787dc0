// What if: changes are tried on a copy of the plant, compared order by order, and then applied or dropped.

import { action } from "../actions.js";
import { send } from "../api.js";
import { empty, panel } from "../components.js";
import { changesText } from "../format.js";
import { gantt } from "../gantt/gantt.js";
import { html, nothing } from "../html.js";
import { redraw } from "../polling.js";
import { lines, orders, schedule } from "../queries.js";
import { comparedFigures } from "./objectives.js";
import { orderChanges } from "./order-changes.js";
import { changeForms } from "./what-if-forms.js";

/** Each is {text, change}: in words, and as the API takes it. The list is replaced, and never altered. */
let entries = [];
/** For these entries: {schedule} or {refusal}, or neither while the search runs. */
let trial = null;

function setEntries(changed) {
  [entries, trial] = [changed, null];
  redraw();
}

async function solve() {
  const changes = entries.map(({ change }) => change);
  const mine = (trial = { downtime: changes.filter(({ type }) => type === "downtime") });
  redraw();
  try {
    mine.schedule = await send("POST", "/what-ifs", { changes });
  } catch (error) {
    mine.refusal = error.message;
  }
  redraw();
}

export const whatIfView = () => html`
  <div class="beside plot-first fill">
    <div class="stack">${changesPanel()}${trial ? resultPanel() : nothing}</div>
    ${
      trial?.schedule
        ? gantt("What if, not in force", trial.schedule, { markMoved: true, downtime: trial.downtime })
        : gantt("Schedule in force", schedule.value)
    }
  </div>`;

function changesPanel() {
  if (!orders.value || !lines.value) return panel("What if", empty("Loading…"));
  const open = orders.value.filter((order) => order.status === "open");
  const add = (text, change) => setEntries([...entries, { text, change }]);
  const row = (entry, index) => html`
    <li class="entry spread">
      <span>${index + 1}. ${entry.text}</span>
      <button class="plain" @click=${() => setEntries(entries.toSpliced(index, 1))}>Remove</button>
    </li>`;
  const body = html`
    <p class="inset muted">Try changes on a copy of the plant. Nothing goes to the lines until you apply them.</p>
    <div class="inset choices">
      ${changeForms(open).map(([name, openForm]) => html`<button @click=${() => openForm(add)}>${name}</button>`)}
    </div>
    <ul class="list">${entries.map(row)}</ul>`;
  const isSolving = trial && !trial.schedule && !trial.refusal;
  const tools = html`
    ${entries.length ? html`<button @click=${() => setEntries([])}>Clear</button>` : nothing}
    <button class=${trial ? "" : "primary"} ?disabled=${!entries.length || isSolving} @click=${solve}>
      ${trial && !isSolving ? "Solve again" : "Solve"}
    </button>`;
  return panel("What if", body, tools);
}

function resultPanel() {
  if (trial.refusal) return panel("Result", html`<p class="refusal"><strong>This cannot be.</strong> ${trial.refusal}</p>`);
  if (!trial.schedule) return panel("Result", empty("Solving…"));
  const tried = trial.schedule;
  const apply = action(async () => {
    await send("POST", `/what-ifs/${tried.id}/apply`);
    setEntries([]);
  }, "The changes are made, and their schedule is in force.");
  return panel(
    "Result",
    html`<p class="inset muted">
        Against ${tried.is_before_in_force ? "the schedule in force" : "a new search of the unchanged plant, which beats the schedule in force"}.
      </p>
      ${orderChanges(tried)}${comparedFigures(tried)}
      <div class="inset spread decision">
        <small>${changesText(tried)}.</small>
        <button class="primary" @click=${apply}>Apply</button>
      </div>`,
  );
}
