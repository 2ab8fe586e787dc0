// How the Gantt chart looks: its bars, the now line and a picked order's window.

import { textStyle, rem, timeAxis, tooltip } from "../chart.js";
import { ACCENT, BAD, INK, coloursOf, hatch } from "../palette.js";
import { duration, when } from "../time.js";

/** Above the rows, for the axis and the flags. The row names in charts.css leave the same room. */
const HEAD_REM = 3.2;
const FLAG_REM = 1.25;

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

/** `rows` are those on show, each with its `key` and its `size` in lines' rows. `order` is the picked one, if any. */
export function ganttOption({ bars, rows, range: [from, to], now, order, markMoved }, width) {
  let total = 0;
  const byKey = new Map(rows.map(({ key, size }) => [key, { size, top: (total += size) - size }]));
  const rowOf = (bar) => byKey.get(bar.row ?? `line ${bar.line}`);
  const shown = bars.filter((bar) => rowOf(bar) && bar.end > from && bar.start < to);
  const sizes = { head: rem(HEAD_REM), flag: rem(FLAG_REM), pad: rem(0.3), letters: textStyle(INK, 600) };

  const frameOf = ({ coordSys: grid }) => ({
    ...sizes,
    grid,
    rowHeight: grid.height / total,
    x: (instant) => grid.x + (grid.width * (Math.min(to, Math.max(from, instant)) - from)) / (to - from),
  });
  const layer = (id, z, draw) => ({
    id,
    z,
    type: "custom",
    silent: true,
    data: [[from, 0]],
    renderItem: (params) => ({ type: "group", $mergeChildren: false, children: draw(frameOf(params)) }),
  });
  const deadline = Date.parse(order?.deadline);
  const axis = timeAxis(from, to, width);

  return {
    grid: { left: 0, right: 0, top: sizes.head, bottom: 0, outerBoundsMode: "none" },
    xAxis: { ...axis, position: "top", axisLabel: { ...axis.axisLabel, margin: sizes.flag + rem(0.5) } },
    yAxis: { type: "value", show: false, min: 0, max: rows.length },
    tooltip: tooltip("item", ({ dataIndex }) => (shown[dataIndex] ? describe(shown[dataIndex]) : [])),
    series: [
      layer("window", 1, (frame) => (order ? windowShapes(frame, order) : [])),
      {
        id: "bars",
        z: 2,
        type: "custom",
        progressive: 0,
        data: shown.map((bar) => ({ value: [Math.max(from, bar.start), 0], order: bar.task?.order })),
        renderItem(params) {
          const bar = shown[params.dataIndex];
          const look = {
            faded: order && (bar.task ? bar.task.order !== order.id : FADING.has(bar.kind)),
            markMoved,
          };
          const children = barShapes(frameOf(params), bar, rowOf(bar), look);
          return { type: "group", $mergeChildren: false, emphasisDisabled: true, children };
        },
      },
      layer("now", 3, (frame) => [
        ...(from <= deadline && deadline <= to ? flagShapes(frame, deadline, "Deadline", BAD) : []),
        ...(from <= now && now <= to ? flagShapes(frame, now, "Now", INK) : []),
      ]),
    ],
  };
}

const oneLine = (id) => id.replace(/\s+/g, " ");

const describe = (bar) => [
  bar.title,
  bar.task ? `${bar.task.model} on ${bar.line}` : bar.line,
  `${when(bar.start)} to ${when(bar.end)} (${duration(bar.end - bar.start)})`,
  bar.note,
];

/** ECharts reuses shapes and merges their styles, so each one states all that another might have set. */
const rect = (shape, style) => ({
  type: "rect",
  shape: { r: 0, ...shape },
  style: { stroke: null, lineWidth: 1, opacity: 1, ...style },
});

const text = (style) => ({
  type: "text",
  silent: true,
  style: {
    verticalAlign: "middle",
    align: "left",
    opacity: 1,
    overflow: "truncate",
    ellipsis: "…",
    ...style,
  },
});

function barShapes(frame, bar, row, { faded, markMoved }) {
  if (bar.kind === "off_shift") return [rect(laneBox(frame, bar, row, 0, 0), { fill: LOOKS.off_shift.fill })];
  if (bar.lanes) return laneShapes(frame, bar, laneBox(frame, bar, row, 0.6 * frame.pad, 1), faded ? 0.25 : 1);
  const height = Math.min(frame.rowHeight, 4 * frame.flag) * (LOOKS[bar.kind]?.height ?? 0.66);
  const middle = frame.grid.y + (row.top + 0.5) * frame.rowHeight;
  const x = frame.x(bar.start);
  const box = { x, y: middle - height / 2, width: Math.max(1, frame.x(bar.end) - x - 1), height, r: 2 };
  const opacity = faded ? 0.25 : 1;
  if (bar.task) return taskShapes(frame, bar, box, { opacity, markMoved });
  const { fill, stroke = null } = LOOKS[bar.kind];
  return [rect(box, { fill, stroke, opacity })];
}

/** A row is split into a lane for each of a crew's places or of a model's dies. A bar with none fills it. */
function laneBox(frame, { start, end, lane = 0, lanes = 1 }, row, margin, gap) {
  const step = (row.size * frame.rowHeight - 2 * margin) / lanes;
  const [x, y] = [frame.x(start), frame.grid.y + row.top * frame.rowHeight + margin + lane * step];
  return { x, y, width: Math.max(1, frame.x(end) - x - gap), height: Math.max(1, step - gap), r: gap };
}

function laneShapes(frame, bar, box, opacity) {
  if (bar.kind === "absent") return [rect(box, { fill: LOOKS.absent.fill, stroke: LOOKS.absent.stroke })];
  const colours = bar.kind === "die" ? coloursOf(bar.model) : { tint: LOOKS.setup.fill };
  const shapes = [rect(box, { fill: colours.tint, opacity })];
  const madeWidth = bar.kind === "die" ? Math.min(box.width, frame.x(bar.madeUntil) - box.x) : 0;
  if (madeWidth > 0) shapes.push(rect({ ...box, width: madeWidth }, { fill: colours.solid, opacity }));
  const fontSize = Math.min(frame.letters.fontSize, box.height);
  const name = oneLine(bar.line);
  const left = Math.max(0, madeWidth);
  if (fontSize < 8 || box.width - left < (0.68 * name.length + 0.5) * fontSize) return shapes;
  const [x, y] = [box.x + left + fontSize / 4, box.y + box.height / 2 + 0.5];
  const fill = bar.kind === "die" ? INK : "#fff";
  return [...shapes, text({ ...frame.letters, fontSize, fill, opacity, text: name, x, y, width: box.width })];
}

function taskShapes(frame, bar, box, { opacity, markMoved }) {
  const [x, middle] = [box.x, box.y + box.height / 2];
  const colours = coloursOf(bar.task.model);
  const madeWidth = bar.kind === "coil" ? Math.min(box.width, frame.x(bar.madeUntil) - x) : 0;
  const whole = madeWidth === box.width;
  const outline = markMoved && bar.moved ? { stroke: INK, lineWidth: 1.5 } : {};
  const shapes = [rect(box, { fill: whole ? colours.solid : colours.tint, opacity, ...outline })];
  if (madeWidth > 0 && !whole)
    shapes.push(rect({ ...box, width: madeWidth }, { fill: colours.solid, opacity }));
  if (bar.spoiled) return [...shapes, cross(box, opacity)];

  // A running coil is named on its wider part, since no one ink can be read on both.
  const onSolid = madeWidth > box.width / 2;
  const [left, width] = onSolid ? [x, madeWidth] : [x + madeWidth, box.width - madeWidth];
  const room = width - 1.5 * frame.pad;
  const letters = room / (0.62 * frame.letters.fontSize);
  const name = oneLine(bar.task.order);
  if (letters < Math.min(name.length + 0.5, 4)) return shapes;
  const label = letters > name.length + 5 ? `${name} · ${bar.task.set}/${bar.task.layer}` : name;
  const fill = onSolid ? colours.text : INK;
  return [
    ...shapes,
    text({ ...frame.letters, fill, opacity, text: label, x: left + frame.pad, y: middle, width: room }),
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
  return {
    type: "polyline",
    silent: true,
    shape: { points },
    style: { stroke: INK, lineWidth: 1.5, fill: null, opacity },
  };
}

function flagShapes({ grid, flag, letters, x: xOf }, instant, name, fill) {
  const [x, top, width] = [xOf(instant), grid.y - flag, flag * Math.max(2, 0.45 * name.length)];
  return [
    rect({ x: x - 1, y: top, width: 2, height: grid.height + flag }, { fill }),
    rect({ x: x - width / 2, y: top, width, height: flag, r: flag / 2 }, { fill }),
    text({ ...letters, fill: "#fff", text: name, align: "center", x, y: top + flag / 2 }),
  ];
}

/** The window is strongest from b to c, where a set satisfies in full, and fainter out to a and d. */
function windowShapes({ grid, flag, pad, letters, x: xOf }, order) {
  const [a, b, c, d] = order.window.map((edge) => xOf(edge ? Date.parse(edge) : 0));
  const band = (left, right, height, opacity) =>
    rect({ x: left, y: grid.y - flag, width: right - left, height }, { fill: ACCENT, opacity });
  const label = c - b > 2 * flag ? oneLine(order.id) : "";
  return [
    band(a, d, grid.height + flag, 0.06),
    band(b, c, grid.height + flag, 0.12),
    band(a, d, flag, 0.25),
    band(b, c, flag, 1),
    text({
      ...letters,
      fill: "#fff",
      text: label,
      align: "right",
      x: c - pad,
      y: grid.y - flag / 2,
      width: c - b - 2 * pad,
    }),
  ];
}
