// A planner's input about the lines: repairs, maintenance, and coils that may be used after all.

import { action } from "../actions.js";
import { list, path, send } from "../api.js";
import { lines, maintenance, now, planKey } from "../queries.js";
import { dateTimeInput, instantOf, openForm, select } from "../forms.js";
import { html, nothing, repeat } from "../html.js";
import { Query } from "../polling.js";
import { Pager, empty, panel } from "../components.js";
import { DAY, HOUR, nextHour, when } from "../time.js";
import { place } from "../format.js";

const USUAL_MAINTENANCE_MS = 4 * HOUR;

const heldCoils = new Query(
  async () => [
    ...(await list("/coils", { grade: "marked" })),
    ...(await list("/coils", { grade: "unsure" })),
    ...(await list("/coils", { grade: "surplus" })),
  ],
  { everyMs: 3000, key: planKey },
);
const [maintenancePager, coilPager] = [new Pager(5), new Pager(5)];

export function repairPanel({ id, fault, quarantined_since: quarantinedSince, hours_to_repair: repairHours }) {
  const enterRepair = () =>
    openForm({
      title: `Repair of ${id}`,
      about: "The line is taken to be down until then. Its tasks may move even if it is silent.",
      fields: dateTimeInput("back_at", "Back at", fault?.back_at ?? nextHour(now() + repairHours * HOUR)),
      verb: "Save",
      async submit(form) {
        await send("PUT", path`/lines/${id}/repair`, { back_at: instantOf(form.back_at) });
        return `The repair time of ${id} is saved.`;
      },
    });
  const status = fault
    ? `Down since ${when(fault.since)}, and expected back ${when(fault.back_at)}.`
    : "No fault is known.";
  const endRepair = action(() => send("DELETE", path`/lines/${id}/repair`), `${id} is taken to work again.`);
  const lift = action(() => send("DELETE", path`/lines/${id}/quarantine`), `${id} gets work again.`);
  return panel(
    "Repair",
    html`<div class="inset stack">
      <p class=${fault ? "" : "muted"}>
        ${status}
      </p>
      ${quarantinedSince ? html`<p>It kept making bad coils, and has been in quarantine since ${when(quarantinedSince)}.</p>` : nothing}
      <div class="tools">
        <button @click=${enterRepair}>Enter a repair time</button>
        ${fault ? html`<button @click=${endRepair}>It works again</button>` : nothing}
        ${quarantinedSince ? html`<button @click=${lift}>End the quarantine</button>` : nothing}
      </div>
    </div>`,
  );
}

export function maintenancePanel(line) {
  const coming = (maintenance.value ?? []).filter((down) => Date.parse(down.end) > now()).reverse();
  const row = (down) => html`
    <li class="entry spread">
      <div><strong>${down.line}</strong><br><small>${when(down.start)} to ${when(down.end)}</small></div>
      <button class="plain" @click=${cancelMaintenance(down)}>Call off</button>
    </li>`;
  const body = listOf(coming, maintenancePager, row, "None is planned on any line.");
  return panel(
    "Maintenance",
    html`${body}<footer class="pager"><a href="#crews">Holidays</a></footer>`,
    html`<button @click=${() => planMaintenance(line.id)}>Plan maintenance</button>`,
  );
}

const cancelMaintenance = (down) =>
  action(() => send("DELETE", `/maintenance/${down.id}`), "The maintenance is called off.");

function planMaintenance(lineId) {
  const start = nextHour(now() + DAY);
  openForm({
    title: "Plan maintenance",
    about: "No task or setup is planned on the line in that time.",
    fields: html`
      <div class="whole">${select(
        "line",
        "Line",
        lines.value.map((line) => line.id),
        lineId,
      )}</div>
      ${dateTimeInput("start", "Start", start)} ${dateTimeInput("end", "End", start + USUAL_MAINTENANCE_MS)}`,
    verb: "Save",
    async submit(form) {
      await send("POST", "/maintenance", {
        line: form.line.value,
        start: instantOf(form.start),
        end: instantOf(form.end),
      });
      return `Maintenance on ${form.line.value} is planned.`;
    },
  });
}

export function heldCoilPanel() {
  const row = (coil) => html`
    <li class="entry spread">
      <div>
        <strong>${place(coil)}</strong><br>
        <small>On ${coil.line}, ${coil.grade}${coil.note && `: ${coil.note}`}</small>
      </div>
      <button class="plain" @click=${() => release(coil)}>Release</button>
    </li>`;
  return panel(
    "Marked and unsure coils",
    listOf(heldCoils.value ?? [], coilPager, row, "No coil is marked or unsure."),
  );
}

const release = (coil) =>
  openForm({
    title: `Release ${place(coil)}?`,
    about: "The coil takes its place in its set, and is not made again. This cannot be undone.",
    verb: "Release",
    async submit() {
      await send("POST", `/coils/${coil.id}/release`);
      return "The coil is released.";
    },
  });

export const listOf = (items, pager, row, none) =>
  items.length
    ? html`<ul class="list">${repeat(pager.slice(items), (item) => item.id, row)}</ul>${pager.controls(items)}`
    : empty(none);
