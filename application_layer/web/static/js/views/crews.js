// What each crew is doing and will do, and where each die is.

import { list, path } from "../api.js";
import { crews, lines, now, planKey, plant } from "../queries.js";
import { html, nothing } from "../html.js";
import { Query } from "../polling.js";
import { badge, empty, panel } from "../components.js";
import { clock, day, duration, when } from "../time.js";
import { count, place } from "../format.js";
import { absencePanel } from "./absences.js";

let shownId;

const dies = new Query(() => list("/dies"), { everyMs: 2000 });
const setups = new Query(async (id = shownId) => ({ id, items: await list(path`/crews/${id}/setups`) }), {
  everyMs: 2000,
  key: () => [shownId, planKey()],
});

/** With no id, the first crew's list shows. */
export function crewsView(id) {
  const ids = plant.value.crews;
  shownId = ids.includes(id) ? id : ids[0];
  if (!ids.length) return html`${diePanel()}${absencePanel()}`;
  return html`
    <div class="beside halves">
      <div class="stack to-print">${setupPanel()}</div>
      <div class="stack screen-only">${crewPanel()}${diePanel()}${absencePanel()}</div>
    </div>`;
}

function crewPanel() {
  const row = (crew) => html`
    <li>
      <a class="row" href="#crews/${encodeURIComponent(crew.id)}" aria-current=${crew.id === shownId}>
        <span class="spread"><strong class="clipped">${crew.id}</strong>${badge(...crewStatus(crew))}</span>
        <small>${crewText(crew)}</small>
        ${crew.setups.map(({ line, model, end }) => html`<span>Puts ${model} on ${line}, until ${when(end)}</span>`)}
      </a>
    </li>`;
  return panel("Crews", html`<ul class="list">${(crews.value ?? []).map(row)}</ul>`);
}

function crewStatus({ setups, on_shift: onShift, absent, size }) {
  if (setups.length) return ["busy", `At ${count(setups.length, "setup")}`];
  if (!onShift) return ["quiet", "Off shift"];
  return absent >= size ? ["warn", "Absent"] : ["good", "Free"];
}

const crewText = ({ size, absent, workshops, on_shift: onShift, shift_changes_at: changesAt }) =>
  [
    count(size, "place") + (absent ? `, ${absent} absent` : ""),
    workshops.join(", "),
    changesAt && `${onShift ? "works until" : "back"} ${when(changesAt)}`,
  ]
    .filter(Boolean)
    .join(" · ");

function setupPanel() {
  const items = setups.value?.id === shownId ? setups.value.items : null;
  const row = (setup) => html`
    <tr>
      <td class="tight">${clock(setup.start)} to ${clock(setup.end)}</td>
      <td class="tight">${setup.begun ? badge("busy", "Begun") : duration(Date.parse(setup.end) - Date.parse(setup.start))}</td>
      <th scope="row">${setup.line}</th>
      <td>${setup.last_model ?? "–"}</td>
      <td><strong>${setup.model}</strong></td>
      <td>${place(setup)}</td>
      <td class="tight">${when(setup.task_start)}</td>
      <td class="print-only">☐</td>
    </tr>`;
  const ofDay = ([name, own]) => html`
    <tbody><tr class="day"><th colspan="8" scope="rowgroup">${name}</th></tr>${own.map(row)}</tbody>`;
  const body = items?.length
    ? html`<div class="table"><table class="setups">
        <thead>
          <tr>
            <th>Time</th><th>Takes</th><th>Line</th><th>Last die</th><th>Die to put on</th><th>For</th>
            <th>Coil starts</th><th class="print-only">Done</th>
          </tr>
        </thead>
        ${[...Map.groupBy(items, (setup) => day(setup.start))].map(ofDay)}
      </table></div>`
    : empty(items ? "No setup is planned for this crew." : "Loading…");
  const { name, revision, timezone } = plant.value;
  return panel(
    `Setups of ${shownId}`,
    html`<p class="inset muted print-only">${name}, revision ${revision}, printed ${when(now())} (${timezone})</p>${body}`,
    html`<button @click=${() => print()}>Print</button>`,
  );
}

function diePanel() {
  if (!Object.keys(plant.value.dies).length) return nothing;
  const onLine = ({ line, in_use: inUse }) => badge(inUse ? "good" : "quiet", inUse ? line : `${line}, idle`);
  const row = ({ model, on_lines: onLines, in_store: inStore, away }) => html`
    <tr>
      <th scope="row">${model}</th>
      <td>
        <div class="tools">
          ${onLines.map(onLine)} ${inStore ? badge("quiet", `${inStore} in store`) : nothing}
          ${away ? badge("warn", `${away} away`) : nothing}
        </div>
      </td>
    </tr>`;
  const bare = (lines.value ?? []).filter((line) => line.bare).map((line) => line.id);
  return panel(
    "Dies",
    html`<table class="dies">
      <tbody>
        ${(dies.value ?? []).map(row)}
        <tr><th scope="row">Bare lines</th><td class="muted" width="100%">${bare.join(", ") || "None"}</td></tr>
      </tbody>
    </table>`,
  );
}
