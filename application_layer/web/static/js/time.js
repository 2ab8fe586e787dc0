// Instants as the plant's clocks show them. One is Unix milliseconds, or RFC 3339 as the API gives it.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const TICK_STEPS = [15 * MINUTE, 30 * MINUTE, ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR)].concat(
  [1, 2, 7, 14, 28, 91, 364].map((days) => days * DAY),
);
const A_MONDAY = Date.UTC(1970, 0, 5);
const DAYS = new Intl.DateTimeFormat("en-GB", {
  timeZone: "UTC",
  weekday: "short",
  day: "numeric",
  month: "short",
});

let zone, wallClock;

export function setZone(timeZone) {
  if (timeZone === zone) return;
  const fields = { year: "numeric", month: "numeric", day: "numeric", hour: "numeric", minute: "numeric" };
  wallClock = new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...fields });
  zone = timeZone;
}

/** What the plant's clocks read, to the minute, as if that reading were in UTC. */
function toWall(instant) {
  const parts = wallClock.formatToParts(new Date(instant)).map((part) => [part.type, Number(part.value)]);
  const { year, month, day, hour, minute } = Object.fromEntries(parts);
  return Date.UTC(year, month - 1, day, hour, minute);
}

/** When clocks change, a reading that comes twice is the first, and one that is skipped moves forward. */
function fromWall(wall) {
  const [before, after] = [wall - DAY, wall + DAY].map((near) => wall - (toWall(near) - near));
  return toWall(before) !== wall && toWall(after) === wall ? after : before;
}

/** For the value of a datetime-local input. */
export const toInput = (instant) => new Date(toWall(instant)).toISOString().slice(0, 16);
export const fromInput = (text) => new Date(fromWall(Date.parse(`${text}Z`))).toISOString();

export const clock = (instant) => toInput(instant).slice(11);
export const day = (instant) => DAYS.format(toWall(instant)).replace(",", "");
export const when = (instant) => `${day(instant)} ${clock(instant)}`;

export const isMidnight = (instant) => clock(instant) === "00:00";
export const minuteBefore = (instant) => new Date(instant).getTime() - MINUTE;

/** A due time or a deadline. Midnight is the end of a due day, and shows as that day. A far one has its year. */
export function dueBy(instant, now = instant) {
  const shown = isMidnight(instant) ? minuteBefore(instant) : instant;
  const year = Math.abs(new Date(instant) - new Date(now)) > 180 * DAY ? ` ${toInput(shown).slice(0, 4)}` : "";
  return `${day(shown)}${year}${isMidnight(instant) ? "" : ` ${clock(shown)}`}`;
}

export const nextHour = (instant) => fromWall(Math.floor(toWall(instant) / HOUR + 1) * HOUR);

export function duration(ms) {
  if (ms < HOUR) return `${Math.round(ms / MINUTE)} min`;
  return ms < 3 * DAY ? `${(ms / HOUR).toFixed(1)} h` : `${(ms / DAY).toFixed(1)} days`;
}

/** About `most` instants between two others, at round readings of the plant's clocks. */
export function ticks(from, to, most) {
  const step =
    TICK_STEPS.find((size) => (to - from) / size <= most) ?? Math.ceil((to - from) / most / DAY) * DAY;
  const found = [];
  const first = A_MONDAY + Math.ceil((toWall(from) - A_MONDAY) / step) * step;
  for (let wall = first, last = toWall(to); wall <= last; wall += step) {
    found.push(fromWall(wall));
  }
  return [...new Set(found)].filter((tick) => tick >= from);
}

export const tickLabel = (instant) => (clock(instant) === "00:00" ? day(instant) : clock(instant));
