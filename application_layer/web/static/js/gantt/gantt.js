// The Gantt chart with its controls. All views share one, so its zoom lasts from view to view.

import { action } from "../actions.js";
import { download, get, list, path } from "../api.js";
import { absences, byLine, crews, isLarge, lines, maintenance, now, planKey, plant, schedule as inForce } from "../queries.js";
import { html, nothing } from "../html.js";
import { Query } from "../polling.js";
import { coloursOf } from "../palette.js";
import { byWorkshop, lineStatus, panel, toggleGroup, withRedraw } from "../components.js";
import { DAY, when } from "../time.js";
import { barsOf, plannedBars } from "./bars.js";
import { ganttPicture } from "./drawing.js";
import { bindGestures } from "./gestures.js";
import { heldTask, pins, workshopOf } from "./moving.js";
import { resourceRows } from "./resources.js";
import { pick, pickedOrder } from "./selection.js";
import { fit, follow, followed, range, bindPanAndZoom, zoom } from "./range.js";
import { Surface } from "./surface.js";

const LENGTHS = [
  ["Day", DAY],
  ["3 days", 3 * DAY],
  ["Week", 7 * DAY],
];
const STOPS_SHOWN = 14 * DAY;

const WEEK = 7 * DAY;
/** In a longer range, shifts are too narrow to see. */
const SHIFTS_SHOWN = 120 * DAY;
const NONE = [];

const made = new Query(async () => ({ at: now(), coils: await list("/coils") }), { everyMs: 1000 });
const spans = new Query(
  () =>
    byLine(shownLines(), (id) =>
      list(path`/lines/${id}/states`, { from: now() - STOPS_SHOWN, to: now() + DAY }),
    ),
  { everyMs: 2000, key: () => shownLines().map((line) => line.id) },
);

const weeksShown = () => range().map((edge, index) => Math.max(0, Math.floor(edge / WEEK) + 3 * index - 1) * WEEK);
const offShift = new Query(
  () => {
    const [from, to] = weeksShown();
    return to > from && to - from <= SHIFTS_SHOWN ? get("/off-shift", { from, to }) : NONE;
  },
  { everyMs: 10_000, key: () => [weeksShown(), planKey()] },
);

const chart = new Surface(
  "Gantt chart. Arrow keys move it, plus and minus zoom, and Home follows the present. " +
    "In the plant view, Enter takes a task in hand. Then arrow keys take another, and with Shift they move it.",
);

/** What the chart was last drawn from. */
let onShow = { facts: null, canMove: false };

bindGestures(chart, () => ({
  canMove: onShow.canMove,
  get bars() {
    return barsOf(onShow.facts);
  },
  get inForce() {
    return inForce.value ? plannedBars(inForce.value, onShow.facts.made) : NONE;
  },
  showLine: (line) => shownWorkshop() && (chosenWorkshop = workshopOf(line)),
}));
bindPanAndZoom(chart.element);

/** The planner's choice, in which "" is all of them. Until there is one, a large plant shows its first. */
let chosenWorkshop = null;

const shownWorkshop = () => chosenWorkshop ?? (isLarge() ? plant.value.workshops[0] : "");
const shownLines = () => (lines.value ?? []).filter((line) => ["", line.workshop].includes(shownWorkshop()));

/**
 * What was made, then `schedule`, which may be absent. `markMoved` outlines the tasks that it moves, `canMove`
 * lets a planner move tasks, and `downtime` is shown as well as the plant's maintenance.
 */
export function gantt(title, schedule, { markMoved = false, canMove = false, downtime = NONE } = {}) {
  const facts = {
    schedule,
    made: made.value ?? { at: now(), coils: [] },
    spans: spans.value ?? NONE,
    lines: lines.value ?? NONE,
    maintenance: maintenance.value ?? NONE,
    triedDowntime: downtime,
    pins: schedule?.pins ?? pins.value ?? NONE,
    offShift: offShift.value ?? NONE,
    absences: absences.value ?? NONE,
    crews: crews.value ?? NONE,
    dies: plant.value.dies,
    now: now(),
  };
  const [ofLines, order, shown] = [shownLines(), pickedOrder(), range()];
  const groups = resourceRows(facts, ofLines);
  const rows = [...ofLines.map(({ id }) => ({ key: `line ${id}`, line: id, size: 1 })), ...groups.flatMap(([, own]) => own)];
  onShow = { facts, canMove };
  Object.assign(chart.element.dataset, { from: shown[0], to: shown[1] });
  const look = { rows, range: shown, now: facts.now, order, fades: !(canMove && heldTask()), markMoved };
  const drawn = chart.show(
    [...Object.values(facts), ...shown, shownWorkshop(), order, markMoved, canMove && heldTask()],
    (width, height) => ganttPicture({ bars: barsOf(facts), ...look }, width, height),
  );
  const body = html`
    <div class="gantt ${rows.length > 12 ? "dense" : ""}">
      ${rowNames(ofLines, groups)}
      <div class="plot">${drawn}${plant.value.revision || schedule ? nothing : firstPlanNotice()}</div>
    </div>
    <footer class="gantt-foot">
      ${legend(facts, markMoved)}
      <span>Dark bars are made, pale bars are planned. Labels are order · set/layer.${canMove ? " Drag a pale bar to move it." : ""}</span>
      ${schedule?.revision && schedule.revision === plant.value.revision ? downloads() : nothing}
    </footer>`;
  return panel(title, body, tools(facts, order));
}

const downloadButton = (route, name) => html`
  <button class="plain" @click=${action(() => download(route), "The schedule is downloaded.")}>${name}</button>`;

const downloads = () => html`
  <span>Download: ${downloadButton("/schedule.xlsx", "Workbook")} · ${downloadButton("/schedule.csv", "CSV")}</span>`;

function tools(facts, order) {
  function fitAll() {
    const edges = barsOf(facts)
      .filter((bar) => bar.kind !== "off_shift")
      .flatMap((bar) => [bar.start, bar.end]);
    fit(
      edges.reduce((a, b) => Math.min(a, b), now()),
      edges.reduce((a, b) => Math.max(a, b), now()),
    );
  }
  const option = (id) => html`<option value=${id} .selected=${id === shownWorkshop()}>${id}</option>`;
  function fitOrder() {
    const edges = [...order.window, order.deadline, order.completion].filter(Boolean).map(Date.parse);
    const used = new Set(
      barsOf(facts)
        .filter((bar) => bar.task?.order === order.id)
        .map((bar) => bar.line),
    );
    const workshops = byWorkshop(facts.lines.filter((line) => used.has(line.id)));
    if (shownWorkshop()) chosenWorkshop = workshops.length === 1 ? workshops[0][0] : "";
    fit(Math.min(...edges) - DAY, Math.max(...edges));
  }
  return html`
    <small class="range">${range().map(when).join(" to ")}</small>
    ${
      order &&
      html`<div class="segments picked">
      <button title="Show its window" @click=${fitOrder}>
        <span class="clipped">Window of ${order.id}</span>
      </button>
      <button aria-label="Let go of the order" @click=${() => pick(null)}>×</button>
    </div>`
    }
    <select aria-label="Workshop" @change=${withRedraw((event) => (chosenWorkshop = event.target.value))}>
      <option value="" .selected=${!shownWorkshop()}>All workshops</option>
      ${plant.value.workshops.map(option)}
    </select>
    ${toggleGroup("Follow the present", LENGTHS, followed(), follow)}
    <div class="segments" role="group" aria-label="Zoom">
      <button aria-label="Zoom out" @click=${() => zoom(2)}>−</button>
      <button aria-label="Zoom in" @click=${() => zoom(1 / 2)}>+</button>
      <button @click=${fitAll}>All</button>
    </div>`;
}

function rowNames(ofLines, groups) {
  const name = (line) => html`
    <li class="sign ${lineStatus(line)[0]}"><span class="clipped" title=${line.id}>${line.id}</span></li>`;
  const workshop = ([id, own]) => html`
    <div class="workshop" .style=${`--rows: ${own.length}`}>
      <span class="clipped" title=${id}>${id}</span>
      <ul>${own.map(name)}</ul>
    </div>`;
  const resource = ({ id, size, capacity }) => html`
    <li .style=${`flex: ${size}`}><span class="clipped" title=${id}>${id}</span><small>×${capacity}</small></li>`;
  const group = ([title, own]) => html`
    <div class="workshop resources" .style=${`--rows: ${own.reduce((sum, row) => sum + row.size, 0)}`}>
      <span>${title}</span>
      <ul>${own.map(resource)}</ul>
    </div>`;
  const longest = Math.max(1, ...[...ofLines, ...groups.flatMap(([, own]) => own)].map(({ id }) => id.length));
  return html`<div class="rows" .style=${`--longest-name: ${longest}`}>
    ${byWorkshop(ofLines).map(workshop)}${groups.map(group)}
  </div>`;
}

const firstPlanNotice = () => html`
  <div class="waiting">
    ${
      plant.value.proposal
        ? html`<strong>No schedule is in force</strong><p>The first one waits for approval.</p>`
        : html`<strong>${plant.value.planning ? "Finding the first schedule" : "No schedule yet"}</strong>
          <p>After an install or an upgrade the search is compiled first, which can take a minute.</p>`
    }
  </div>`;

function legend(facts, markMoved) {
  const swatch = ({ solid, tint }) => `background: linear-gradient(90deg, ${solid} 50%, ${tint} 50%)`;
  const entry = (id) =>
    html`<li><i .style=${swatch(coloursOf(id))}></i><span class="clipped">${id}</span></li>`;
  const kinds = {
    setup: "Setup",
    stopped: "Stopped",
    repair: "Repair",
    maintenance: facts.absences.some(({ kind }) => kind !== "holiday") ? "Maintenance, absence" : "Maintenance",
    ...(facts.offShift.length && { "off-shift": "Off shift" }),
    silent: "No data",
  };
  return html`<ul class="legend">
    ${plant.value.models.map(entry)}
    ${Object.entries(kinds).map(([kind, name]) => html`<li><i class=${kind}></i>${name}</li>`)}
    <li><i class="late"></i>Late</li>
    ${facts.pins.length ? html`<li><i class="pinned"></i>Pinned</li>` : nothing}
    ${markMoved ? html`<li><i class="moved"></i>Moved</li>` : nothing}
  </ul>`;
}
