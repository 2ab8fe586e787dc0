// The Gantt chart's rows for crews and dies. Their bars follow from the lines' bars, so a preview has them too.

import { absenceText } from "../format.js";
import { MINUTE } from "../time.js";

/** A lane's height, and the most that a row may have, in lines' rows. */
const [CREW_LANE, DIE_LANE, TALLEST] = [0.6, 0.5, 3];
const MOST_EMPTY_LANES = 40;

/** Pairs of a title and its rows: the crews of these lines, then the models that have a limit of dies. */
export function resourceRows({ crews, dies }, lines) {
  const row = (kind, id, capacity, lane) => {
    const size = Math.min(TALLEST, Math.max(1, capacity * lane));
    return { key: `${kind} ${id}`, id, capacity, size };
  };
  const serving = crews.filter((crew) => lines.some((line) => crew.lines.includes(line.id)));
  return [
    ["Crews", serving.map((crew) => row("crew", crew.id, crew.size, CREW_LANE))],
    ["Dies", Object.entries(dies).map(([model, amount]) => row("die", model, amount, DIE_LANE))],
  ].filter(([, rows]) => rows.length);
}

export function resourceBars(lineBars, { crews, dies, absences, spans, now }) {
  if (!crews.length && !Object.keys(dies).length) return [];
  const work = lineBars.filter((bar) => bar.task || bar.kind === "setup").toSorted((a, b) => a.start - b.start);
  const byLine = Map.groupBy(work, (bar) => bar.line);
  // Without a line's past setups, nothing says that it kept its die from one coil to the next.
  const runs = [...byLine].flatMap(([line, bars]) => runsOf(bars, now, spans.has?.(line) ? 0 : now));
  const away = (kind, subject) =>
    absences.filter((absence) => absence.kind === kind && absence.subject === subject).flatMap(absenceBars);
  return [
    ...crews.flatMap(({ id, size, lines }) => {
      const setups = lines.flatMap((line) => setupsOf(byLine.get(line) ?? []));
      return inLanes(`crew ${id}`, size, [...away("crew", id), ...setups]);
    }),
    ...Object.entries(dies).flatMap(([model, amount]) =>
      inLanes(`die ${model}`, amount, [...away("die", model), ...runs.filter((run) => run.model === model)]),
    ),
  ];
}

function absenceBars(absence) {
  const [start, end] = [absence.start, absence.end].map(Date.parse);
  return Array(absence.count).fill({ kind: "absent", start, end, title: absenceText(absence), note: absence.note });
}

/** A setup in progress is two bars on its line, the past one and the planned one. Here they are one. */
function setupsOf(bars) {
  const setups = [];
  for (const bar of bars.filter((bar) => bar.kind === "setup")) {
    const last = setups.at(-1);
    if (last && bar.start <= last.end + 5 * MINUTE)
      Object.assign(last, { end: Math.max(last.end, bar.end), title: bar.title });
    else setups.push({ ...bar, kind: "crew" });
  }
  return setups;
}

/** A line holds a die from the start of its setup to the end of its last task with it. */
function runsOf(bars, now, knownFrom) {
  const runs = [];
  let setupStart = null;
  for (const { task, line, start, end } of bars) {
    const last = runs.at(-1);
    if (!task) setupStart ??= start;
    else if (setupStart === null && last?.model === task.model && start >= knownFrom) last.end = Math.max(last.end, end);
    else {
      const from = setupStart ?? (last?.end > now ? start : Math.min(start, now));
      const title = `Die for ${task.model}`;
      runs.push({ kind: "die", line, model: task.model, start: from, end, title, madeUntil: now });
      setupStart = null;
    }
  }
  return runs;
}

/** Each bar takes the first lane that is free. Bars that overlap more than the capacity allows all still show. */
function inLanes(row, capacity, bars) {
  const ends = [];
  const placed = bars
    .toSorted((a, b) => a.start - b.start)
    .map((bar) => {
      const free = ends.findIndex((end) => end <= bar.start + 5 * MINUTE);
      const lane = free < 0 ? ends.length : free;
      ends[lane] = bar.end;
      return { ...bar, row, lane };
    });
  const lanes = Math.max(ends.length, Math.min(capacity, MOST_EMPTY_LANES));
  return placed.map((bar) => ({ ...bar, lanes }));
}
