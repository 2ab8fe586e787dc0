// How the Gantt chart looks: its axis, its bars, the now line and a picked order's window.

import { rem } from "../chart.js";
import { ACCENT, BAD, INK, MUTED, RULE, coloursOf, hatch } from "../palette.js";
import { dueBy, tickLabel, ticks } from "../time.js";
import { ending, fitted, fontOf, oneLine, widthOf } from "./labels.js";

/** Above the rows, for the axis and the flags. The row names in charts.css leave the same room. */
const HEAD_REM = 3.2;
const FLAG_REM = 1.25;
/** A narrower bar is a plain rectangle with no name, which is much faster to paint. */
const NARROW = 14;

/** `height` is a share of the row's. */
const LOOKS = {
  setup: { height: 0.3, fill: "#3b4656" },
  set_up: { height: 0.06, fill: "#3b4656" },
  off_shift: { fill: "#58657726" },
  absent: { fill: hatch("#e9edf2", "#8793a3"), stroke: "#8793a3" },
  maintenance: { height: 0.86, fill: hatch("#e9edf2", "#8793a3"), stroke: "#8793a3" },
  stopped: { height: 0.86, fill: hatch(BAD, "#f0a583") },
  repair: { height: 0.86, fill: hatch("#fdeee7", "#e8906a"), stroke: BAD },
  no_data: { height: 0.16, fill: hatch("#fff", INK), stroke: INK },
};

/** These fade, with the other orders' tasks, while an order is picked. */
const FADING = new Set(["setup", "set_up", "crew", "die"]);

/**
 * Gives the `shapes` to paint, the `boxes` of the bars, and the `frame` that places things. `rows` are those
 * on show, each with its `key` and its `size` in lines' rows. `order` is the picked one, if any.
 */
export function ganttPicture({ bars, rows, range: [from, to], now, order, fades, markMoved }, width, height) {
  let total = 0;
  const byKey = new Map(rows.map((row) => [row.key, { ...row, top: (total += row.size) - row.size }]));
  const unit = rem(1);
  const grid = { y: HEAD_REM * unit, width, height: height - HEAD_REM * unit };
  const frame = {
    grid,
    rows: byKey,
    flag: FLAG_REM * unit,
    pad: 0.3 * unit,
    fontSize: 0.78 * unit,
    rowHeight: grid.height / total,
    x: (instant) => (width * (Math.min(to, Math.max(from, instant)) - from)) / (to - from),
    instantAt: (x) => from + (x / width) * (to - from),
  };
  const shapes = [...axisShapes(frame, ticks(from, to, width / (6 * unit))), ...(order ? windowShapes(frame, order, now) : [])];
  const boxes = [];
  for (const bar of bars) {
    const row = bar.end > from && bar.start < to && byKey.get(bar.row ?? `line ${bar.line}`);
    if (!row) continue;
    const isFaded = order && fades && (bar.task ? bar.task.order !== order.id : FADING.has(bar.kind));
    const box = boxOf(frame, bar, row);
    boxes.push({ bar, box });
    shapes.push(...barShapes(frame, bar, box, { opacity: isFaded ? 0.25 : 1, markMoved }));
  }
  const deadline = Date.parse(order?.deadline);
  if (from <= deadline && deadline <= to) shapes.push(...flagShapes(frame, deadline, "Deadline", BAD));
  if (from <= now && now <= to) shapes.push(...flagShapes(frame, now, "Now", INK));
  // The names of planned tasks go last and by font, since each change of font is slow.
  const { false: figures = [], true: texts = [] } = Object.groupBy(shapes, (shape) => Boolean(shape.isOnTop));
  return { shapes: [...figures, ...Object.values(Object.groupBy(texts, (shape) => shape.font)).flat()], boxes, frame };
}

const rect = (box, style) => ({ type: "rect", ...box, ...style });
const text = (size, style) => ({ type: "text", font: fontOf(size), ...style });

function axisShapes({ grid, flag, fontSize, x: xOf }, instants) {
  return instants.flatMap((instant) => {
    const [x, label] = [Math.round(xOf(instant)), tickLabel(instant)];
    const half = widthOf(label, fontSize) / 2;
    const style = { font: fontOf(fontSize, 400), fill: MUTED, align: "center", x, y: grid.y - flag - 1.1 * fontSize };
    return [
      rect({ x, y: grid.y, width: 1, height: grid.height }, { fill: RULE }),
      ...(x > half && x < grid.width - half ? [text(fontSize, { ...style, text: label })] : []),
    ];
  });
}

function boxOf(frame, bar, row) {
  if (bar.kind === "off_shift") return laneBox(frame, bar, row, 0, 0);
  if (bar.lanes) return laneBox(frame, bar, row, 0.6 * frame.pad, 1);
  const height = Math.min(frame.rowHeight, 4 * frame.flag) * (LOOKS[bar.kind]?.height ?? 0.72);
  const middle = frame.grid.y + (row.top + 0.5) * frame.rowHeight;
  const x = frame.x(bar.start);
  const width = Math.max(1, frame.x(bar.end) - x - 1);
  return { x, y: middle - height / 2, width, height, r: frame.rowHeight > 6 * frame.pad && width > NARROW ? 2 : 0 };
}

/** A row is split into a lane for each of a crew's places or of a model's dies. A bar with none fills it. */
function laneBox(frame, { start, end, lane = 0, lanes = 1 }, row, margin, gap) {
  const step = (row.size * frame.rowHeight - 2 * margin) / lanes;
  const [x, y] = [frame.x(start), frame.grid.y + row.top * frame.rowHeight + margin + lane * step];
  return { x, y, width: Math.max(1, frame.x(end) - x - gap), height: Math.max(1, step - gap) };
}

function barShapes(frame, bar, box, look) {
  if (bar.kind === "die" || bar.kind === "crew") return laneShapes(frame, bar, box, look.opacity);
  if (bar.task) return taskShapes(frame, bar, box, look);
  const { fill, stroke } = LOOKS[bar.kind];
  return [rect(box, { fill, stroke, opacity: look.opacity })];
}

function laneShapes(frame, bar, box, opacity) {
  const colours = bar.kind === "die" ? coloursOf(bar.model) : { tint: LOOKS.setup.fill };
  const shapes = [rect(box, { fill: colours.tint, opacity })];
  const madeWidth = bar.kind === "die" ? Math.min(box.width, frame.x(bar.madeUntil) - box.x) : 0;
  if (madeWidth > 0) shapes.push(rect({ ...box, width: madeWidth }, { fill: colours.solid, opacity }));
  const size = Math.floor(Math.min(frame.fontSize, box.height));
  const [name, left] = [oneLine(bar.line), Math.max(0, madeWidth)];
  if (size < 8 || box.width - left < widthOf(name, size) + size / 2) return shapes;
  const [x, y] = [box.x + left + size / 4, box.y + box.height / 2 + 0.5];
  return [...shapes, text(size, { fill: bar.kind === "die" ? INK : "#fff", opacity, text: name, x, y })];
}

function taskShapes(frame, bar, box, { opacity, markMoved }) {
  const colours = coloursOf(bar.task.model);
  const madeWidth = bar.kind === "coil" ? Math.min(box.width, frame.x(bar.madeUntil) - box.x) : 0;
  const whole = madeWidth === box.width;
  const shapes = [rect(box, { fill: whole ? colours.solid : colours.tint, opacity })];
  if (madeWidth > 0 && !whole) shapes.push(rect({ ...box, width: madeWidth }, { fill: colours.solid, opacity }));
  // A late bar has a red foot, so it differs in shape as well as in colour.
  const foot = bar.isLate ? Math.max(3, 0.16 * box.height) : 0;
  if (foot) shapes.push(rect({ ...box, y: box.y + box.height - foot, height: foot + 1, r: 0 }, { fill: BAD, opacity }));
  if (markMoved && bar.moved) shapes.push(rect(box, { stroke: INK, lineWidth: 1.5, opacity }));
  if (bar.pin) shapes.push(...pinShapes(box, frame.pad, bar.pin, opacity));
  if (bar.spoiled) return [...shapes, cross(box, opacity)];
  if (box.width < NARROW) return shapes;

  // A running coil is named on its wider part, since no one ink can be read on both.
  const onSolid = madeWidth > box.width / 2;
  const [left, width] = onSolid ? [box.x, madeWidth] : [box.x + madeWidth, box.width - madeWidth];
  const room = { width: width - frame.pad, height: box.height - foot };
  const { lines, size } = fitted(oneLine(bar.task.order), `${bar.task.set}/${bar.task.layer}`, frame.fontSize, room);
  const style = { fill: onSolid ? colours.text : INK, opacity, x: left + width / 2, align: "center", isOnTop: bar.kind === "planned" };
  const top = box.y + (room.height - (lines.length - 1) * 1.1 * size) / 2 + 0.5;
  return [...shapes, ...lines.map((line, index) => text(size, { ...style, text: line, y: top + index * 1.1 * size }))];
}

/** A pin that only keeps a task ahead of a pinned one is hollow. */
function pinShapes({ x, y, width }, size, pin, opacity) {
  const middle = x + Math.min(1.2 * size, width / 2);
  const head = { x: middle - 0.9 * size, y: y - 1.1 * size, width: 1.8 * size, height: 1.8 * size, r: size };
  return [
    rect({ x: middle - 0.75, y, width: 1.5, height: 1.7 * size }, { fill: INK, opacity }),
    rect(head, pin.is_support ? { fill: "#fff", stroke: INK, opacity } : { fill: INK, stroke: "#fff", opacity }),
  ];
}

function cross({ x, y, width, height }, opacity) {
  const points = [
    [x, y],
    [x + width, y + height],
    [x + width, y],
    [x, y + height],
    [x, y],
  ];
  return { type: "polyline", points, stroke: INK, lineWidth: 1.5, opacity };
}

function flagShapes({ grid, flag, fontSize, x: xOf }, instant, name, fill) {
  const [x, top, width] = [xOf(instant), grid.y - flag, flag * Math.max(2, 0.45 * name.length)];
  return [
    rect({ x: x - 1, y: top, width: 2, height: grid.height + flag }, { fill }),
    rect({ x: x - width / 2, y: top, width, height: flag, r: flag / 2 }, { fill }),
    text(fontSize, { fill: "#fff", text: name, align: "center", x, y: top + flag / 2 }),
  ];
}

/** The window is strongest from b to c, where a set satisfies in full, and fainter out to a and d. */
function windowShapes({ grid, flag, pad, fontSize, x: xOf }, order, now) {
  const [a, b, c, d] = order.window.map((edge) => xOf(edge ? Date.parse(edge) : 0));
  const band = (left, right, height, opacity) =>
    rect({ x: left, y: grid.y - flag, width: right - left, height }, { fill: ACCENT, opacity });
  // A due day ends at the tick that bears the next day's name, so the band says which day it is.
  const [name, room] = [oneLine(order.id), c - b - 2 * pad];
  const dated = `${name} · due ${dueBy(order.window[2], now)}`;
  const label = widthOf(dated, fontSize) <= room ? dated : ending(name, fontSize, room);
  return [
    band(a, d, grid.height + flag, 0.06),
    band(b, c, grid.height + flag, 0.12),
    band(a, d, flag, 0.25),
    band(b, c, flag, 1),
    text(fontSize, { fill: "#fff", text: label, align: "right", x: c - pad, y: grid.y - flag / 2 }),
  ];
}
