const GREY = "#cfd4dc";
const figure = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 });
const axis = (name, more) => ({ type: "value", name, nameLocation: "middle", nameGap: 28, ...more });

const { calendar } = DATA;
const onClocks = (fields) => {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: calendar?.zone, hourCycle: "h23", ...fields });
  return (hours) => format.format(Math.round(calendar.start_ms / 60_000 + hours * 60) * 60_000).replace(",", "");
};
const dayAt = onClocks({ weekday: "short", day: "numeric", month: "short" });
const clockAt = onClocks({ hour: "2-digit", minute: "2-digit" });
/** An hour of the plan: as a date on the plant's clocks, if the plan has a start. */
const moment = (hours) => (calendar ? `${dayAt(hours)} ${clockAt(hours)}` : `${figure(hours)} h`);
const period = (from, to) => `${calendar ? moment(from) : figure(from)} to ${moment(to)}`;
const dateLabel = { formatter: (hours) => `${dayAt(hours)}\n${clockAt(hours)}`, hideOverlap: true, lineHeight: 15 };
const timeAxis = (more) => (calendar ? axis("", { axisLabel: dateLabel, splitNumber: 8, ...more }) : axis("Hours", more));

const labels = (data) => ({ type: "category", data, inverse: true, axisLabel: { width: 140, overflow: "truncate" } });

/** A series of bars, each [row, from, to, ...], that fill this share of their row. */
function bars(data, color, more, thickness = 0.7) {
  const renderItem = (_, api) => {
    const [left, middle] = api.coord([api.value(1), api.value(0)]);
    const [right] = api.coord([api.value(2), api.value(0)]);
    const height = api.size([0, 1])[1] * thickness;
    const shape = { x: left, y: middle - height / 2, width: Math.max(right - left - 1, 0.5), height };
    return { type: "rect", shape, style: { fill: color } };
  };
  return { type: "custom", data, renderItem, color, clip: true, encode: { x: [1, 2], y: 0 }, ...more };
}

/** A series with each order's window on its row, as the trapezoid that its satisfaction follows. */
function windows(orders) {
  const data = orders.map(({ window: [a, b, c, d] }, row) => [row, a ?? Math.min(0, c), b ?? Math.min(0, c), c, d]);
  const renderItem = (_, api) => {
    const half = api.size([0, 1])[1] * 0.36;
    const points = [half, -half, -half, half].map((offset, edge) => {
      const [x, y] = api.coord([api.value(edge + 1), api.value(0)]);
      return [x, y + offset];
    });
    return { type: "polygon", shape: { points }, style: { fill: "#dbe8f7", stroke: "#9dbde3" } };
  };
  return { type: "custom", data, renderItem, clip: true, silent: true, encode: { x: [1, 2, 3, 4], y: 0 } };
}
