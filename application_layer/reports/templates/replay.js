const orders = DATA.replays[0].orders;
const lastEnd = DATA.replays.flatMap(({ coils }) => coils).reduce((latest, { end }) => Math.max(latest, end), 1);
const hours = timeAxis({ min: 0, max: DATA.real_hours ?? Math.ceil(lastEnd / 10) * 10 });

const rows = new Map(orders.map(({ id }, row) => [id, row]));
const points = (completions) =>
  completions.filter(([order, , end]) => rows.has(order) && end >= 0).map(([order, set, end]) => [end, rows.get(order), set]);
const firstPolicy = DATA.real_hours ? 1 : 0;

chart("orders", {
  grid: { left: 8, right: 24, top: 36, bottom: 44 },
  legend: { top: 0 },
  xAxis: hours,
  yAxis: labels(orders.map(({ id }) => id)),
  tooltip: {
    formatter: ({ seriesName, value: [end, row, set] }) =>
      `${text(orders[row].id)}, set ${set}<br>complete at ${moment(end)} (${seriesName})`,
  },
  series: [
    windows(orders),
    ...DATA.replays.map(({ policy, completions }, index) => ({
      type: "scatter", name: policy, data: points(completions), color: COLORS[index - firstPolicy] ?? INK, itemStyle: { opacity: 1 },
      symbol: ["circle", "rect", "triangle"][index - firstPolicy] ?? "diamond", symbolSize: 9,
      symbolOffset: [0, 9 * (index - (DATA.replays.length - 1) / 2)],
    })),
  ],
});

DATA.replays.forEach(({ coils, bad_coils, stops }, index) => {
  const row = (line) => DATA.lines.indexOf(line);
  const spans = (made) => made.map(({ line, start, end, set, layer }) => [row(line), start, end, set, layer]);
  const stopsOf = (kind) => stops.filter(([, state]) => state === kind).map(([line, , from, to]) => [row(line), from, to]);
  const tip = ({ seriesName, value: [, start, end, set, layer] }) =>
    `${text(seriesName)}, set ${set}, layer ${layer}<br>${period(start, end)}`;
  chart(`gantt-${index}`, {
    grid: { left: 8, right: 24, top: 36, bottom: 44 },
    legend: { top: 0, type: "scroll" },
    xAxis: hours,
    yAxis: labels(DATA.lines),
    tooltip: { formatter: tip },
    series: [
      ...orders.map(({ id }, n) => bars(spans(coils.filter(({ order }) => order === id)), COLORS[n % COLORS.length], { name: id })),
      bars(spans(bad_coils), GREY, { silent: true }),
      bars(stopsOf("setup"), INK, { silent: true }, 0.3),
      bars(stopsOf("stopped"), "#b3150c", { silent: true }, 0.3),
    ],
  });
});
