// What the operator reads: the coil in hand, what comes next, and what Pultra is unsure of.

import { count, number, place } from "../format.js";
import { html, nothing } from "../html.js";
import { clock, day, when } from "../time.js";
import { lotKeys } from "./lots.js";
import { report, tap } from "./reports.js";

const TASKS_SHOWN = 4;

const at = (instant, now) => (day(instant) === day(now) ? clock(instant) : `${day(instant).slice(0, 3)} ${clock(instant)}`);
const isAhead = (instant, now) => Date.parse(instant) > Date.parse(now);

export const facts = (work) => html`
  <div class="facts">
    <section class="box" aria-label="Now">${inHand(work)}${advice(work)}</section>
    <section class="box" aria-label="Next">${coming(work)}</section>
    ${lotKeys(work)}
  </div>`;

function inHand({ coil, other_work: otherWork, next: [first], now }) {
  if (otherWork) return html`<h2>On the line</h2><p class="task">${otherWork}</p><p>For no order</p>`;
  if (coil) {
    return html`
      <h2>On the line</h2>
      <p class="task">${place(coil)}</p>
      <progress max=${coil.length_m} value=${coil.metres} aria-label="Coil made"></progress>
      <p class="spread">
        <span>${coil.model} · <b>${number(coil.metres)} of ${number(coil.length_m)} m</b></span>
        <span>Ends ${at(coil.end, now)}</span>
      </p>`;
  }
  if (!first) return html`<p class="task">No task</p>`;
  return html`<h2>To start</h2><p class="task">${place(first)}</p><p>${first.model} · <b>${number(first.length_m)} m</b></p>`;
}

function advice(work) {
  const [tone, text] = adviceOf(work) ?? [];
  return text ? html`<p class="advice ${tone}" role="status">${text}</p>` : nothing;
}

function adviceOf(work) {
  const { fault, coil, hold, other_work: otherWork, next: [first], die_change: change, now } = work;
  if (fault) return ["bad", `Stopped${fault.reason ? `: ${fault.reason}` : ""}`];
  if (work.awaits_operator) return ["warn", "Press Ready when you are at the line"];
  if (coil && !["good", "released"].includes(coil.grade)) return ["bad", `This coil is ${coil.grade}: ${coil.note}`];
  if (hold) return ["warn", "Hold when full. A layer above is not done."];
  if (coil || otherWork || !first) return null;
  const needsDie = change?.after_coils === 0;
  if (!first.may_start) return ["warn", needsDie ? "Wait. Do not change the die yet." : "Wait. Do not start yet."];
  const [verb, start] = needsDie ? [`Change the die to ${change.model}`, change.start] : ["Start", first.start];
  return isAhead(start, now) ? ["warn", `${verb} at ${at(start, now)}`] : ["good", `${verb} now`];
}

function coming({ coil, other_work: otherWork, next, die_change: change, mounted, now }) {
  const later = next.slice(coil || otherWork ? 0 : 1).slice(0, TASKS_SHOWN);
  const row = (task) => html`<li class="spread"><b>${place(task)}</b><time>${at(task.start, now)}</time></li>`;
  const before = change?.after_coils ? `, after ${count(change.after_coils, "coil")}` : "";
  return html`
    <h2>Die</h2>
    <p><b>${mounted ?? "None"}</b>${change ? html` → <b>${change.model}</b> at ${at(change.start, now)}${before}` : nothing}</p>
    <h2>Next</h2>
    ${later.length ? html`<ul>${later.map(row)}</ul>` : html`<p>Nothing more</p>`}`;
}

/** One at a time, oldest first. */
export function question({ questions: [first] }) {
  if (!first) return nothing;
  const { coil, text, other_task: other } = first;
  const answer = (label, type, task) => html`<button @click=${tap(() => report({ type, coil: coil.id, task }))}>${label}</button>`;
  return html`
    <section class="advice warn question" aria-label="Question">
      <p>${text}<small>${place(coil)}, ended ${when(coil.end)}</small></p>
      ${answer("Scrap", "scrapped")}${answer("Good", "good")}
      ${other ? answer(`It is ${place(other)}`, "good", other.id) : nothing}
    </section>`;
}
