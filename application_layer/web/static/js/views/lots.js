// The lots of fibre and resin that a line has used, and a planner's corrections of them.

import { list, path, send } from "../api.js";
import { Pager, empty, panel } from "../components.js";
import { dateTimeInput, input, instantOf, openForm, select } from "../forms.js";
import { html } from "../html.js";
import { Query } from "../polling.js";
import { now } from "../queries.js";
import { lotLinks } from "../reports/parts.js";
import { when } from "../time.js";

const LISTED = 200;

let shownId;
const entries = new Query(
  async () => {
    const line = shownId;
    return { line, items: await list(path`/lines/${line}/lots`, {}, LISTED) };
  },
  { everyMs: 10_000, key: () => shownId },
);
const pager = new Pager(4);

export function lotPanel({ id: line }) {
  shownId = line;
  const own = entries.value?.line === line ? entries.value.items : [];
  const row = (entry) => html`
    <li class="entry spread">
      <div><p>${lotLinks(entry.lots)}</p><small>${entry.material}, since ${when(entry.since)}</small></div>
      <button class="plain" @click=${() => remove(entry)}>Remove</button>
    </li>`;
  const body = own.length
    ? html`<ul class="list">${pager.slice(own).map(row)}</ul>${pager.controls(own)}`
    : empty("No lot was entered.");
  return panel("Lots", body, html`<button @click=${() => add(line)}>Enter a lot</button>`);
}

const remove = ({ id, lots }) =>
  openForm({
    title: `Remove the entry of ${lots.join(", ")}`,
    about: "Only for a mistake. The records of its coils will show the entry before it instead.",
    verb: "Remove",
    danger: true,
    async submit() {
      await send("DELETE", `/lot-entries/${id}`);
      return "The entry is removed.";
    },
  });

const add = (line) =>
  openForm({
    title: `Enter a lot on ${line}`,
    about: "It holds until the next entry for that material. Separate several lots with semicolons.",
    fields: html`${select("material", "Material", ["fibre", "resin"])}${input("lots", "Lots", {})}
      ${dateTimeInput("since", "Since", now())}`,
    verb: "Enter",
    async submit({ material, lots, since }) {
      const body = { material: material.value, lots: lots.value.split(";"), since: instantOf(since, now()) };
      await send("POST", path`/lines/${line}/lots`, body);
      return "The lot is entered.";
    },
  });
