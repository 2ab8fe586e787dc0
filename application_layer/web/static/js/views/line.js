// One line: its readings, its record, and its repairs and maintenance.

import { get, path } from "../api.js";
import { Chart, rem, timeAxis, tooltip, valueAxis } from "../chart.js";
import { lines, now, plant } from "../queries.js";
import { html } from "../html.js";
import { Query } from "../polling.js";
import { ACCENT, BAD, MUTED } from "../palette.js";
import { empty, figures, panel, toggleGroup } from "../components.js";
import { DAY, HOUR, duration, when } from "../time.js";
import { number, percent } from "../format.js";
import { coilPanel, correctionPanel } from "./coils.js";
import { lotPanel } from "./lots.js";
import { lineCards } from "./line-cards.js";
import { heldCoilPanel, maintenancePanel, repairPanel } from "./maintenance.js";

const POINTS = 300;
const LENGTHS = [
  ["6 hours", 6 * HOUR],
  ["Day", DAY],
  ["3 days", 3 * DAY],
];

/** `marks` gives the levels that a measure is held against, each with its name and colour. */
const MEASURES = [
  { key: "mold_temp_c", name: "Mold temperature", unit: "°C", decimals: 1, marks: limits },
  { key: "oven_temp_c", name: "Oven temperature", unit: "°C", decimals: 1, marks: limits },
  {
    key: "speed_m_per_min",
    name: "Speed",
    unit: "m/min",
    decimals: 2,
    marks: nominal("nominal_speed_m_per_min", "Nominal"),
  },
  { key: "length_m", name: "Coil length", unit: "m", decimals: 0, marks: nominal("length_m", "Full") },
].map((measure) => ({ ...measure, chart: new Chart(`${measure.name} over time`) }));

/** A counter that never restarts has no full length, and is far from zero. */
const asCounted = (line, measure) =>
  measure.key === "length_m" && line.counts === "total"
    ? { ...measure, name: "Total length", marks: () => [], farFromZero: true }
    : measure;

function limits(line, key) {
  return (line.limits[key] ?? []).map((level, index) => ({
    level,
    name: index ? "High" : "Low",
    colour: BAD,
  }));
}

function nominal(field, name) {
  return ({ coil }) => (coil ? [{ level: coil[field], name, colour: MUTED }] : []);
}

let shownId;
let length = DAY;

const history = new Query(
  async () => {
    const [id, from, to] = [shownId, now() - length, now()];
    return { id, from, to, readings: await get(path`/lines/${id}/readings`, { from, to, points: POINTS }) };
  },
  { everyMs: 1000, key: () => [shownId, length, plant.value.run] },
);

export function lineView(id) {
  const line = lines.value?.find((candidate) => candidate.id === id) ?? lines.value?.[0];
  if (!line) return empty("Loading…");
  shownId = line.id;
  const body = html`
    ${record(line)}
    <div class="measures">${MEASURES.map((measure) => plot(line, asCounted(line, measure)))}</div>`;
  return html`
    ${lineCards(line.id)}
    <div class="beside fill">
      ${panel(
        `Line ${line.id}`,
        body,
        toggleGroup("Time shown", LENGTHS, length, (ms) => (length = ms)),
      )}
      <div class="stack">
        ${repairPanel(line)}${maintenancePanel(line)}${heldCoilPanel()}${coilPanel(line)}${lotPanel(line)}${correctionPanel()}
      </div>
    </div>`;
}

const record = (line) =>
  figures([
    ["Workshop", line.workshop],
    ["Die", line.mounted ?? "None"],
    ["Pace", percent(line.pace)],
    ["Availability", percent(line.availability)],
    ["Mean repair", duration(line.hours_to_repair * HOUR)],
    ["Last heard", line.heard_at ? when(line.heard_at) : "Never"],
    ["Last report", html`<a href="operator#${encodeURIComponent(line.id)}" title="The operator's page">${line.reported_at ? when(line.reported_at) : "Never"}</a>`],
    ["Acknowledged", line.acked_revision === null ? "Nothing" : `Revision ${line.acked_revision}`],
  ]);

function plot(line, measure) {
  const past =
    history.value?.id === line.id ? history.value : { from: now() - length, to: now(), readings: [] };
  const marks = measure.marks(line, measure.key);
  const drawn = measure.chart.show([past, JSON.stringify(marks)], (width) =>
    option(measure, past, marks, width),
  );
  return html`
    <div class="measure">
      <h3 class="spread">${measure.name}<span>${valueText(measure, line.latest[measure.key])}</span></h3>
      <div class="plot">${drawn}</div>
    </div>`;
}

const valueText = ({ decimals, unit }, value) => `${number(value, decimals)} ${unit}`;

function option(measure, { from, to, readings }, marks, width) {
  const points = readings
    .filter((reading) => reading[measure.key] !== null)
    .map((reading) => [Date.parse(reading.ts), reading[measure.key]]);
  const level = ({ level: value, name, colour }, index) => ({
    id: `mark ${index}`,
    type: "line",
    silent: true,
    symbol: "none",
    tooltip: { show: false },
    data:
      value === undefined
        ? []
        : [
            [from, value],
            [to, value],
          ],
    lineStyle: { color: colour, width: 1, type: "dashed" },
    endLabel: { show: true, formatter: () => name, color: colour, fontSize: rem(0.78) },
  });
  return {
    grid: { left: rem(measure.farFromZero ? 4.8 : 3.2), right: rem(4.2), top: rem(0.9), bottom: rem(2.2) },
    xAxis: timeAxis(from, to, width),
    yAxis: valueAxis({
      scale: measure.marks === limits || Boolean(measure.farFromZero),
      splitNumber: 4,
      boundaryGap: measure.marks === limits ? ["5%", "5%"] : [0, 0],
    }),
    tooltip: tooltip("axis", ([point]) =>
      point ? [valueText(measure, point.value[1]), when(point.value[0])] : [],
    ),
    series: [
      {
        id: "readings",
        type: "line",
        showSymbol: false,
        color: ACCENT,
        lineStyle: { width: rem(0.1) },
        data: withGaps(points),
      },
      ...[marks[0] ?? {}, marks[1] ?? {}].map(level),
    ],
  };
}

/** Leaves a break where readings are much further apart than usual, instead of a line that nobody measured. */
function withGaps(points) {
  const gaps = points.slice(1).map(([ms], index) => ms - points[index][0]);
  const usual = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  return points.flatMap((point, index) =>
    gaps[index] > 5 * usual ? [point, [point[0] + 1, null]] : [point],
  );
}
