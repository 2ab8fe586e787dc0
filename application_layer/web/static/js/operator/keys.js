// The buttons. Each keeps its place, so that a hand can learn it. The one to press next is coloured.

import { number, place } from "../format.js";
import { html } from "../html.js";
import { ask } from "./choices.js";
import { report, tap } from "./reports.js";

const STOP_REASONS = ["Breakdown", "Fibre break", "No material", "Cleaning", "Quality", "No operator", "Other"];
const NEARLY_FULL = 0.9;
const FAR_TOO_SOON = 0.5;
const OTHER_WORK = ["Trial", "Sample", "Rework"];

const key = (label, act, { can = true, due = false } = {}) =>
  html`<button class=${can && due ? "primary" : ""} ?disabled=${!can} @click=${tap(act)}>${label}</button>`;

export function keys(work) {
  const { coil, fault, next, die_change: change, other_work: otherWork } = work;
  const [isBusy, isUnknown] = [Boolean(coil || otherWork), work.awaits_operator];
  const needsDie = change?.after_coils === 0;
  const isNearlyFull = !coil || coil.metres >= NEARLY_FULL * coil.length_m;
  const isDue = (step) => step?.may_start && Date.parse(step.start) <= Date.parse(work.now);
  const send = (type, more) => () => report({ type, ...more });
  return html`
    <div class="keys">
      ${key("Started", send("started", { task: next[0]?.id }), {
        can: !isBusy && next.length > 0,
        due: !fault && !isUnknown && !needsDie && isDue(next[0]),
      })}
      ${key("Finished", () => finish(coil), { can: isBusy, due: !fault && !work.hold && isNearlyFull })}
      ${key("Scrapped", () => askScrap(coil), { can: Boolean(coil) })}
      ${key("Die changed", () => askDie(work), { can: !coil, due: !fault && !isUnknown && isDue(change) })}
      ${key(coil ? "Wrong task" : "Other task", () => askTask(work), { can: !otherWork })}
      ${key("Cut here", send("cut"), { can: work.counts_total && !otherWork })}
      ${key("Stopped", askReason)}
      ${key(isUnknown ? "Ready" : "Running again", send("cleared"), { can: Boolean(fault) || isUnknown, due: true })}
    </div>`;
}

/** An operator cannot put a finished coil back, so a tap that may be a slip is asked about. */
function finish(coil) {
  const body = { type: "finished", coil: coil?.id };
  const isTooSoon = coil && coil.metres < FAR_TOO_SOON * coil.length_m;
  return isTooSoon ? ask("Finished already?", [{ label: "Yes, the coil has left the line", body }]) : report(body);
}

const askScrap = (coil) =>
  ask("Scrap this coil?", [{ label: "Yes, scrap it", detail: place(coil), body: { type: "scrapped", coil: coil.id } }]);

const askReason = () =>
  ask("Why?", STOP_REASONS.map((reason) => ({ label: reason, body: { type: "fault", reason } })));

function askDie({ models, die_change: change }) {
  const isPlanned = (model) => model === change?.model;
  const choice = (model) => ({ label: model, detail: isPlanned(model) && "Planned", body: { type: "die_changed", model } });
  ask("Which die is on?", models.toSorted((a, b) => isPlanned(b) - isPlanned(a)).map(choice));
}

/** With a coil on the line, the answer corrects that coil. */
function askTask({ coil, next, elsewhere }) {
  const started = (more) => ({ type: "started", coil: coil?.id, ...more });
  const choice = (task) => ({
    label: place(task),
    detail: `${task.model} · ${number(task.length_m)} m`,
    body: started({ task: task.id }),
  });
  const forNoOrder = OTHER_WORK.map((what) => ({ label: what, detail: "For no order", body: started({ other_work: what }) }));
  const unplanned = () => ask("Not in the plan", [...forNoOrder, ...elsewhere.map(choice)]);
  ask(coil ? "What is on the line?" : "What did you start?", [{ label: "Not in the plan", ask: unplanned }, ...next.map(choice)]);
}
