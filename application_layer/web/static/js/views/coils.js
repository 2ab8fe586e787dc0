// A line's coils as the ledger has them, and a planner's corrections.

import { action } from "../actions.js";
import { list, send } from "../api.js";
import { Pager, empty, panel } from "../components.js";
import { place } from "../format.js";
import { dateTimeInput, input, instantOf, openForm, select } from "../forms.js";
import { html, nothing, repeat } from "../html.js";
import { Query } from "../polling.js";
import { now, planKey, plant } from "../queries.js";
import { when } from "../time.js";

const GRADES = ["good", "marked", "scrapped"];
const COUNTING = ["good", "released"];
const [THE_COIL, THE_SET] = ["This coil", "Its whole set"];
const CORRECTIONS_LISTED = 200;

let shownId;
const coils = new Query(() => list("/coils", { line: shownId }), { everyMs: 3000, key: () => [shownId, planKey()] });
const corrections = new Query(() => list("/corrections", {}, CORRECTIONS_LISTED), { everyMs: 10_000 });
const [coilPager, correctionPager] = [new Pager(5), new Pager(3)];

export function coilPanel({ id }) {
  shownId = id;
  const own = (coils.value ?? [])
    .filter((coil) => coil.line === id)
    .toSorted((a, b) => Date.parse(b.start) - Date.parse(a.start));
  const row = (coil) => html`
    <li class="entry spread">
      <div>
        <p><a href="#reports/coil:${coil.id}">${place(coil)}</a>${coil.grade === "good" ? "" : `, ${coil.grade}`}</p>
        <small>${when(coil.start)} to ${coil.running ? "now" : when(coil.end)}</small>
      </div>
      <div class="tools">
        ${COUNTING.includes(coil.grade) ? html`<button class="plain" @click=${() => writeOff(coil)}>Write off</button>` : nothing}
        <button class="plain" @click=${() => correct(coil)}>Correct</button>
      </div>
    </li>`;
  const body = own.length
    ? html`<ul class="list">${repeat(coilPager.slice(own), (coil) => coil.id, row)}</ul>${coilPager.controls(own)}`
    : empty("No coil was begun.");
  return panel("Coils", body, html`<button @click=${() => add(id)}>Add a coil</button>`);
}

export function correctionPanel() {
  const all = corrections.value ?? [];
  if (!all.length) return nothing;
  const undo = ({ id }) => action(() => send("POST", `/corrections/${id}/undo`), "The correction is undone.");
  const row = (each) => html`
    <li class="entry spread">
      <div><p>${each.text}</p><small>${when(each.at)}${each.undone ? ", undone" : ""}</small></div>
      ${each.undone ? nothing : html`<button class="plain" @click=${undo(each)}>Undo</button>`}
    </li>`;
  return panel(
    "Corrections",
    html`<ul class="list">${repeat(correctionPager.slice(all), (each) => each.id, row)}</ul>${correctionPager.controls(all)}`,
  );
}

const fields = (coil) => html`
  ${input("order", "Order", { value: coil.order })}
  ${input("set", "Set", { type: "number", min: 1, step: 1, value: coil.set })}
  ${input("layer", "Layer", { type: "number", min: 1, step: 1, value: coil.layer })}
  ${select("grade", "Grade", GRADES, coil.grade, !GRADES.includes(coil.grade) && coil.grade)}
  ${dateTimeInput("start", "Start", coil.start)}
  ${dateTimeInput("end", "End", coil.running ? null : coil.end, { optional: coil.running })}`;

const bodyOf = ({ order, set, layer, grade, start, end }, coil = {}) => ({
  task: `${order.value}/${set.valueAsNumber}/${layer.valueAsNumber}/1`,
  grade: grade.value || undefined,
  start: instantOf(start, coil.start),
  end: instantOf(end, coil.end),
});

const correct = (coil) =>
  openForm({
    title: `Correct ${place(coil)}`,
    about: coil.running ? "An end takes the coil off the line. You can undo this." : "You can undo this.",
    fields: fields(coil),
    verb: "Save",
    submit: async (controls) => (await send("PATCH", `/coils/${coil.id}`, bodyOf(controls, coil))).text,
  });

const writeOff = (coil) =>
  openForm({
    title: `Write off ${place(coil)}?`,
    about: "A coil is made again in its workshop. A whole set can start again in another. A running coil is given up.",
    fields: html`
      ${select("what", "Write off", [THE_COIL, THE_SET], THE_COIL)}
      ${select("workshop", "Start a whole set in", plant.value.workshops, undefined, "The best workshop")}`,
    verb: "Write off",
    danger: true,
    async submit({ what, workshop }) {
      if (what.value === THE_COIL) return (await send("POST", `/coils/${coil.id}/write-off`)).text;
      await send("POST", "/set-restarts", { order: coil.order, set: coil.set, workshop: workshop.value || undefined });
      return `Set ${coil.set} of order ${coil.order} starts again.`;
    },
  });

const add = (line) =>
  openForm({
    title: `Add a coil on ${line}`,
    about: "For a coil that was made, but that nothing reported. You can undo this.",
    fields: fields({ set: 1, layer: 1, grade: "good", end: now() }),
    verb: "Add",
    submit: async (controls) => (await send("POST", "/coils", { line, ...bodyOf(controls) })).text,
  });
