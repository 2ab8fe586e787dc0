// What one shift tells the next.

import { get } from "../api.js";
import { badge, empty, panel, toggleGroup } from "../components.js";
import { number, place } from "../format.js";
import { html, nothing } from "../html.js";
import { Query } from "../polling.js";
import { now } from "../queries.js";
import { clock, day, dueBy, duration, when } from "../time.js";
import { FACTORS, TIMES, lineName } from "./oee.js";
import { Report, coilLink, exportButtons, gradeBadge, remarks, sentence, table } from "./parts.js";
import { dateInput, rangeOf, today } from "./range.js";

const ROUTE = "/reports/handover";

const report = new Report(15_000);
let chosenDay = null;
let chosenShift = null;

const shownDay = () => chosenDay ?? today();
const keyOf = ({ start, end }) => `${start} ${end}`;

const shifts = new Query(
  async () => {
    const date = shownDay();
    return { date, ...(await get("/reports/shifts", rangeOf(date))) };
  },
  { key: shownDay },
);

/** The day's shifts that have begun, and the one to show: by default the latest. */
function choices() {
  if (shifts.value?.date !== shownDay()) return [null];
  const begun = shifts.value.items.filter(({ start }) => Date.parse(start) <= now());
  return [begun, begun.find((each) => keyOf(each) === chosenShift) ?? begun.at(-1)];
}

export function shiftChoice() {
  const [begun, shown] = choices();
  const labels = (begun ?? []).map((each) => [`${day(each.start).slice(0, 3)} ${each.name}`, keyOf(each)]);
  return html`
    ${toggleGroup("Shift", labels, shown && keyOf(shown), (key) => (chosenShift = key))}
    ${dateInput("Day", shownDay(), (date) => (chosenDay = date))}`;
}

export function handoverReport() {
  const [begun, shift] = choices();
  if (!shift) return empty(begun ? "No shift has begun on this day." : "Loading…");
  const range = { from: Date.parse(shift.start), to: Date.parse(shift.end) };
  return report.show(ROUTE, range, (found) => {
    const soFar = Date.parse(found.end) < range.to ? `, until ${clock(found.end)}` : "";
    const at = (instant) => (day(instant) === day(range.from) ? clock(instant) : when(instant));
    return html`
      ${panel(
        `Handover, ${day(shift.start)} ${shift.name}${soFar}`,
        html`${remarks(found.missing)}${table([["Line", lineName], ...FACTORS, ...TIMES], found.lines)}`,
        exportButtons(ROUTE, range),
      )}
      <div class="pair">
        <div class="stack">
          ${panel("What was made", table(madeColumns(at), found.made, "No coil was on a line."))}
          ${panel("What went wrong", table(troubleColumns(at), found.troubles, "No stop and no alarm is recorded."))}
          ${panel("Which orders moved", table(MOVED, found.moved, found.missing.length ? "None is known to have." : "None moved."))}
        </div>
        ${panel("What comes next", table(nextColumns(at), [...Map.groupBy(found.next, (work) => work.line)], "Nothing is planned."))}
      </div>`;
  });
}

const madeColumns = (at) => [
  ["Line", (coil) => coil.line],
  ["Coil", (coil) => coilLink(coil.id, place(coil))],
  ["In this shift", (coil) => `${number(coil.metres)} m`, "end"],
  ["Ended", (coil) => (coil.end ? at(coil.end) : "Not yet"), "tight"],
  ["Grade", gradeBadge],
];

const troubleColumns = (at) => [
  ["What", (each) => each.text],
  ["From", (each) => at(each.start), "tight"],
  ["Until", (each) => (each.end ? at(each.end) : badge("bad", "Not over")), "tight"],
];

function changeBadge({ change, was, completion, due }) {
  const by = ["later", "earlier"].includes(change) ? ` by ${duration(Math.abs(Date.parse(completion) - Date.parse(was)))}` : "";
  const isLate = change === "unplanned" || Date.parse(completion) > Date.parse(due);
  return badge(isLate ? "bad" : "quiet", `${sentence(change)}${by}${isLate && completion ? ", late" : ""}`);
}

const MOVED = [
  ["Order", (each) => each.order],
  ["Change", changeBadge],
  ["Complete", (each) => (each.completion ? when(each.completion) : "–"), "tight"],
  ["Due", (each) => dueBy(each.due), "tight"],
];

function workText(work, at) {
  if (work.kind === "running") return html`<b>On the line</b> ${place(work)}${work.end ? html` <small>until ${at(work.end)}</small>` : nothing}`;
  const what = { coil: place(work), die_change: `Die change to ${work.model}`, maintenance: `Maintenance until ${at(work.end)}` };
  return html`<b>${at(work.start)}</b> ${what[work.kind]}`;
}

const nextColumns = (at) => [
  ["Line", ([line]) => line],
  ["As planned", ([, works]) => works.map((work) => html`<p>${workText(work, at)}</p>`)],
];
