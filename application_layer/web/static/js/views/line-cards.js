// Every line at a glance.

import { get, path } from "../api.js";
import { byLine, isLarge, lines, now } from "../queries.js";
import { html, repeat } from "../html.js";
import { Query } from "../polling.js";
import { badge, byWorkshop, lineStatus } from "../components.js";
import { HOUR, when } from "../time.js";
import { number, percent, place } from "../format.js";

const TREND_MS = 12 * HOUR;
const TREND_POINTS = 48;
const SLOW_PACE = 0.95;
const LONG_NAME = 7;

const trends = new Query(
  async () => {
    const during = { from: now() - TREND_MS, to: now(), points: TREND_POINTS };
    return {
      from: during.from,
      readings: await byLine(lines.value, (id) => get(path`/lines/${id}/readings`, during)),
    };
  },
  { everyMs: 2000, key: () => lines.value?.length },
);

/** Each leads to its line's page. A large plant gets a small tile a line, by workshop, in place of a card. */
export function lineCards(currentId) {
  const each = (some, draw) =>
    repeat(
      some,
      (line) => line.id,
      (line) => draw(line, currentId),
    );
  if (!isLarge()) return html`<nav class="cards" aria-label="Lines">${each(lines.value ?? [], card)}</nav>`;
  const tiles = ([id, own]) => html`<div><h3 class="clipped">${id}</h3>${each(own, tile)}</div>`;
  return html`<nav class="tiles" aria-label="Lines">${byWorkshop(lines.value).map(tiles)}</nav>`;
}

export const addressOf = (lineId) => `#lines/${encodeURIComponent(lineId)}`;

function tile(line, currentId) {
  const [tone, status] = lineStatus(line);
  const name = `${line.id}: ${status}`;
  return html`
    <a class="sign ${tone}" href=${addressOf(line.id)} title=${name}
      aria-label=${name} aria-current=${line.id === currentId}>
      <span class="clipped">${line.id}</span>
    </a>`;
}

function card(line, currentId) {
  const [tone, status] = lineStatus(line);
  const { coil, latest } = line;
  return html`
    <a class="card ${tone}" href=${addressOf(line.id)} aria-current=${line.id === currentId}>
      <header><h3 class="clipped" title=${line.id}>${line.id}</h3>${badge(tone, status)}</header>
      <p class="clipped">${activity(line)}</p>
      <progress max=${coil?.length_m ?? 1} value=${coil?.metres ?? 0} aria-label="Coil made"></progress>
      <div class="speed">
        <p><strong>${number(latest.speed_m_per_min, 2)}</strong> m/min</p>
        ${trend(line)}
      </div>
      <p class="temperatures">
        ${temperature(line, "mold_temp_c", "Mold")} ${temperature(line, "oven_temp_c", "Oven")}
      </p>
    </a>`;
}

function activity({ state, fault, coil, mounted, pace, heard_at: heardAt, other_work: otherWork }) {
  if (fault) return `Back ${when(fault.back_at)}${fault.reason ? `. ${fault.reason}` : ""}`;
  if (otherWork) return otherWork;
  if (state === "no_data") return heardAt ? `Heard ${when(heardAt)}` : "Not heard yet";
  if (state === "setup") return "Changing the die";
  if (coil) {
    const name = coil.order.length > LONG_NAME ? `${coil.order} · ${coil.set}/${coil.layer}` : place(coil);
    return pace < SLOW_PACE ? html`<b class="outside">${percent(pace)} pace</b> ${name}` : name;
  }
  return mounted ? `Die for ${mounted}` : "No die mounted";
}

function temperature({ latest, limits, state }, measure, name) {
  const [low, high] = limits[measure] ?? [];
  const value = latest[measure];
  const arrow = state !== "running" || value === null ? "" : value > high ? " ▲" : value < low ? " ▼" : "";
  return html`<span class=${arrow && "outside"}>${name} <b>${number(value)} °C${arrow}</b></span>`;
}

/** The speed of the last hours, from 0 up, with a break where nothing was heard. */
function trend(line) {
  const readings = (trends.value?.readings.get(line.id) ?? []).filter(
    (reading) => reading.speed_m_per_min !== null,
  );
  const top = Math.max(
    line.coil?.nominal_speed_m_per_min ?? 0.01,
    ...readings.map((reading) => reading.speed_m_per_min),
  );
  let last = -Infinity;
  const steps = readings.map((reading) => {
    const x = (TREND_POINTS * (Date.parse(reading.ts) - trends.value.from)) / TREND_MS;
    const y = 1 - reading.speed_m_per_min / top;
    const step = `${x - last > 3 ? "M" : "L"}${x.toFixed(1)} ${y.toFixed(2)}`;
    last = x;
    return step;
  });
  return html`
    <svg viewBox="0 0 ${TREND_POINTS} 1" preserveAspectRatio="none" aria-hidden="true">
      <path d=${steps.join("")} />
    </svg>`;
}
