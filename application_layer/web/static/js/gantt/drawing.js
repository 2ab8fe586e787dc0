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
  maintenance: { height: 0.86, fill: hatch("#e9edf2", "#8793a3"), stroke: "#8793a3" },
  stopped: { height: 0.86, fill: hatch(BAD, "#f0a583") },
  repair: { height: 0.86, fill: hatch("#fdeee7", "#e8906a"), stroke: BAD },
  no_data: { height: 0.16, fill: hatch("#fff", INK), stroke: INK },
};

/** `rows` are the lines on show, and `order` is the picked one, if any. */
export function ganttOption({ bars, rows, range: [from, to], now, order, markMoved }, width) {
  const rowOf = new Map(rows.map((line, index) => [line.id, index]));
  const shown = bars.filter((bar) => rowOf.has(bar.line) && bar.end > from && bar.start < to);
  const sizes = { head: rem(HEAD_REM), flag: rem(FLAG_REM), pad: rem(0.3), letters: textStyle(INK, 600) };

  const frameOf = ({ coordSys: grid }) => ({
    ...sizes,
    grid,
    rowHeight: grid.height / rows.length,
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
            faded: order && (bar.task ? bar.task.order !== order.id : bar.kind === "setup"),
            markMoved,
          };
          const children = barShapes(frameOf(params), bar, rowOf.get(bar.line), look);
          return { type: "group", $mergeChildren: false, emphasisDisabled: true, children };
        },
      },
      layer("now", 3, (frame) => (from <= now && now <= to ? nowShapes(frame, now) : [])),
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
  const height = Math.min(frame.rowHeight, 4 * frame.flag) * (LOOKS[bar.kind]?.height ?? 0.66);
  const middle = frame.grid.y + (row + 0.5) * frame.rowHeight;
  const x = frame.x(bar.start);
  const box = { x, y: middle - height / 2, width: Math.max(1, frame.x(bar.end) - x - 1), height, r: 2 };
  const opacity = faded ? 0.25 : 1;
  if (bar.task) return taskShapes(frame, bar, box, { opacity, markMoved });
  const { fill, stroke = null } = LOOKS[bar.kind];
  return [rect(box, { fill, stroke, opacity })];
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

function nowShapes({ grid, flag, letters, x: xOf }, now) {
  const [x, top] = [xOf(now), grid.y - flag];
  return [
    rect({ x: x - 1, y: top, width: 2, height: grid.height + flag }, { fill: INK }),
    rect({ x: x - flag, y: top, width: 2 * flag, height: flag, r: flag / 2 }, { fill: INK }),
    text({ ...letters, fill: "#fff", text: "Now", align: "center", x, y: top + flag / 2 }),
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
