// Turns what was made and what is planned into the bars of the Gantt chart, in the order they are painted.

import { HOUR, MINUTE, duration, when } from "../time.js";
import { resourceBars } from "./resources.js";
import { number, pinText, place } from "../format.js";

const ms = Date.parse;
const SPOILED = new Set(["marked", "scrapped", "surplus", "unsure"]);
const LOST_TIME = { setup: "Setup", stopped: "Stopped", no_data: "No data" };
const MOVES = { moved: (change) => `moved here from ${change.from_line}`, resequenced: () => "in another turn" };

let last = { facts: {}, bars: [] };

/**
 * A bar is {kind, line, start, end, title}, and may have a `note`, and the `task` or coil that it shows. One on
 * the row of a crew or of a model's dies has that `row`, and its `lane` among the row's `lanes`.
 */
export function barsOf(facts) {
  // A drag redraws at every frame, with the same facts.
  if (Object.keys(facts).some((key) => facts[key] !== last.facts[key]))
    last = { facts, bars: laidOut(facts) };
  return last.bars;
}

/** The planned bars of another schedule than the one on show. */
export const plannedBars = (schedule, made) => planned(schedule, made).filter((bar) => bar.kind === "planned");

function laidOut(facts) {
  const ofLines = lineBars(facts);
  return [...offShiftBars(facts.offShift), ...ofLines, ...resourceBars(ofLines, facts)];
}

const offShiftBars = (calendars) =>
  calendars.flatMap(({ lines, crews, spans }) =>
    [...lines.map((line) => ({ line })), ...crews.map((crew) => ({ row: `crew ${crew}` }))].flatMap((place) =>
      spans.map((span) => ({ kind: "off_shift", ...extent(span), ...place, title: "Off shift" })),
    ),
  );

function lineBars({ made, spans, schedule, lines, maintenance, triedDowntime, pins, now }) {
  const work = [...(schedule ? planned(schedule, made) : []), ...made.coils.map((coil) => coilBar(coil, now))];
  if (triedDowntime.length) delayRunningCoils(work, schedule);
  markLateAndPinned(work, schedule?.tasks ?? [], pins);
  return [
    ...[...maintenance, ...triedDowntime].map((down) => ({ kind: "maintenance", ...extent(down), title: "Maintenance" })),
    ...work,
    ...[...spans].flatMap(([line, ofLine]) => lostTime(line, ofLine)),
    ...lines.filter((line) => line.state === "no_data" && line.heard_at).map((line) => silenceBar(line, now)),
    ...lines.filter((line) => line.fault).flatMap((line) => faultBars(line, now)),
  ].filter((bar) => bar.end > bar.start);
}

/** The platform's own forecast of a coil knows nothing of downtime that is only tried. */
function delayRunningCoils(bars, { tasks, issued_at: issuedAt }) {
  const ends = new Map(tasks.map((task) => [task.id, ms(issuedAt) + task.end * HOUR]));
  for (const bar of bars.filter((bar) => bar.task?.running)) bar.end = Math.max(bar.end, ends.get(bar.task.task) ?? 0);
}

/** A set is late as a whole, so all its bars are. */
function markLateAndPinned(bars, tasks, pins) {
  const keyOf = ({ order, set }, layer = null) => `${set}/${layer}/${order}`;
  const lateMs = new Map(tasks.filter((task) => task.late_hours).map((task) => [keyOf(task), task.late_hours * HOUR]));
  // Of two pins on one task, the planner's own is the one to show.
  const pinned = new Map(pins.toSorted((a, b) => b.is_support - a.is_support).map((pin) => [keyOf(pin, pin.layer), pin]));
  for (const bar of bars.filter((bar) => bar.task)) {
    const late = lateMs.get(keyOf(bar.task));
    if (late >= MINUTE) Object.assign(bar, { isLate: true, lateNote: `Its set is ${duration(late)} late` });
    const pin = bar.kind === "planned" && (pinned.get(keyOf(bar.task, bar.task.layer)) ?? pinned.get(keyOf(bar.task)));
    if (pin) Object.assign(bar, { pin, pinNote: pinText(pin) });
  }
}

const extent = ({ line, start, end }) => ({ line, start: ms(start), end: ms(end) });

/** The past belongs to the facts, so a plan shows only from the instant at which those were taken. */
function planned(schedule, made) {
  const begun = new Set(made.coils.map((coil) => coil.task));
  const changes = new Map(schedule.changes.map((change) => [change.task, change]));
  const issued = ms(schedule.issued_at);
  const at = (hours) => Math.max(made.at, Math.round(issued + hours * HOUR));
  return schedule.tasks
    .filter((task) => !begun.has(task.id))
    .flatMap((task) => {
      const { line } = task;
      const change = changes.get(task.id);
      const moved = Object.hasOwn(MOVES, change?.kind);
      const note = moved ? `Planned, ${MOVES[change.kind](change)}` : "Planned";
      return [
        {
          kind: "setup",
          line,
          start: at(task.setup_start),
          end: at(task.setup_end),
          title: `Setup for ${task.model}`,
          model: task.model,
        },
        {
          kind: "set_up",
          line,
          start: at(task.setup_end),
          end: at(task.start),
          title: `Waits with its die for ${task.model}`,
        },
        {
          kind: "planned",
          line,
          start: at(task.start),
          end: at(task.end),
          title: place(task),
          note,
          task,
          moved,
        },
      ];
    });
}

function coilBar(coil, now) {
  const metres = `${number(coil.metres)} of ${number(coil.length_m)} m`;
  const grade = coil.grade === "good" ? "" : `, ${coil.grade}${coil.note ? `: ${coil.note}` : ""}`;
  const note = `${coil.running ? "Running" : "Made"}, ${metres}${grade}`;
  const bar = { ...extent(coil), title: place(coil), note, task: coil, spoiled: SPOILED.has(coil.grade) };
  return { ...bar, kind: "coil", madeUntil: coil.running ? now : bar.end };
}

const lostTime = (line, spans) =>
  spans
    .filter((span) => span.state in LOST_TIME)
    .map((span) => ({ kind: span.state, ...extent({ ...span, line }), title: LOST_TIME[span.state] }));

/** A silence is recorded as a span only once it is over. */
function silenceBar({ id: line, heard_at: heardAt }, now) {
  return { kind: "no_data", line, start: ms(heardAt), end: now, title: LOST_TIME.no_data };
}

function faultBars({ id: line, fault }, now) {
  const note = `Expected back ${when(fault.back_at)}`;
  return [
    { kind: "stopped", line, start: ms(fault.since), end: now, title: "Down", note },
    { kind: "repair", line, start: now, end: ms(fault.back_at), title: "Repair", note },
  ];
}
