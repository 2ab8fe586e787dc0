// A planner's entries of what the plant lacks: places in a crew, dies, and working days.

import { action } from "../actions.js";
import { send } from "../api.js";
import { absences, now, plant } from "../queries.js";
import { dateTimeInput, input, instantOf, openForm, select } from "../forms.js";
import { html, nothing } from "../html.js";
import { Pager, panel } from "../components.js";
import { DAY, day, nextHour, toInput, when } from "../time.js";
import { absenceText } from "../format.js";
import { listOf } from "./maintenance.js";

const pager = new Pager(6);

export function absencePanel() {
  const { crews, dies } = plant.value;
  const row = (absence) => html`
    <li class="entry spread">
      <div>
        <strong>${absenceText(absence)}</strong><br>
        <small>${extentOf(absence)}${absence.note ? ` · ${absence.note}` : ""}</small>
      </div>
      <button class="plain" @click=${remove(absence)}>Remove</button>
    </li>`;
  return panel(
    "Absences",
    listOf(absences.value ?? [], pager, row, "No absence or holiday is entered."),
    html`${crews.length ? html`<button @click=${enterCrewAbsence}>Crew absent</button>` : nothing}
      ${Object.keys(dies).length ? html`<button @click=${enterDieAbsence}>Die away</button>` : nothing}
      <button @click=${enterHoliday}>Holiday</button>`,
  );
}

function extentOf({ kind, start, end }) {
  if (kind !== "holiday") return `${when(start)} to ${when(end)}`;
  return [...new Set([day(start), day(Date.parse(end) - 1)])].join(" to ");
}

const remove = (absence) =>
  action(() => send("DELETE", `/absences/${absence.id}`), "The entry is removed, and a new plan is asked for.");

const noteInput = () => html`<div class="whole">${input("note", "Note (optional)", { optional: true })}</div>`;

/** `subject` and `amount` are each a key of the request and its label. */
function enterAbsence({ title, about, route, subject, ids, amount }) {
  const start = nextHour(now());
  openForm({
    title,
    about,
    fields: html`
      ${select(...subject, ids)} ${input(...amount, { type: "number", value: 1, min: 1 })}
      ${dateTimeInput("start", "Start", start)} ${dateTimeInput("end", "End", start + DAY)} ${noteInput()}`,
    verb: "Save",
    async submit(form) {
      const entered = await send("POST", route, {
        [subject[0]]: form[subject[0]].value,
        [amount[0]]: form[amount[0]].valueAsNumber,
        start: instantOf(form.start),
        end: instantOf(form.end),
        note: form.note.value || null,
      });
      return saved(entered);
    },
  });
}

const saved = (absence) => `${absenceText(absence)}. It is saved, and a new plan is asked for.`;

const enterCrewAbsence = () =>
  enterAbsence({
    title: "A crew's absence",
    about: "For each place that is absent, the crew does one setup fewer at a time.",
    route: "/absences/crews",
    subject: ["crew", "Crew"],
    ids: plant.value.crews,
    amount: ["places", "Places absent"],
  });

const enterDieAbsence = () =>
  enterAbsence({
    title: "A die away",
    about: "The model has fewer dies in that time, such as during a repair. A coil that has begun is finished.",
    route: "/absences/dies",
    subject: ["model", "Model"],
    ids: Object.keys(plant.value.dies),
    amount: ["dies", "Dies away"],
  });

function enterHoliday() {
  const tomorrow = toInput(now() + DAY).slice(0, 10);
  openForm({
    title: "A holiday",
    about: `No task or setup is planned on those days, from midnight to midnight in ${plant.value.timezone}.`,
    fields: html`
      <div class="whole">${select("calendar", "Closed", plant.value.calendars, null, "The whole plant")}</div>
      ${input("first_day", "First day", { type: "date", value: tomorrow })}
      ${input("last_day", "Last day (optional)", { type: "date", optional: true })} ${noteInput()}`,
    verb: "Save",
    async submit(form) {
      const keys = ["calendar", "first_day", "last_day", "note"];
      const request = Object.fromEntries(keys.map((key) => [key, form[key].value || null]));
      return saved(await send("POST", "/absences/holidays", request));
    },
  });
}
