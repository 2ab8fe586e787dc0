const rows = [...document.querySelectorAll("tbody tr")];
const OFF_SHIFT = new Map(DATA.off_shift);
const modelColor = (model) => COLORS[DATA.models.indexOf(model) % COLORS.length];

function show(index) {
  const schedule = DATA.schedules[index];
  for (const cell of document.querySelectorAll("[data-figure]")) cell.textContent = figure(schedule[cell.dataset.figure]);
  for (const label of document.querySelectorAll(".shown")) label.textContent = index;
  rows.forEach((row, other) => row.setAttribute("aria-current", other === index));
  drawTradeOffs(index);
  listMissed(schedule);
  drawGantt(schedule);
  drawOrders(schedule);
}

function drawTradeOffs(shown) {
  const points = DATA.schedules.map((each) => [each.setup_hours, each.satisfaction, each.load_deviation_hours]);
  const widest = Math.max(0.01, ...points.map(([, , deviation]) => deviation));
  const ring = { color: "transparent", borderColor: "#d9480f", borderWidth: 2.5 };
  const tip = ({ dataIndex, value: [setup, satisfaction, deviation] }) =>
    `Schedule ${dataIndex}<br>satisfaction ${figure(satisfaction)}<br>setups ${figure(setup)} h<br>deviation ${figure(deviation)} h`;
  chart("trade-offs", {
    grid: { left: 56, right: 100, top: 16, bottom: 44 },
    xAxis: axis("Setup hours", { scale: true }),
    yAxis: axis("Satisfaction", { scale: true, nameGap: 40 }),
    tooltip: { formatter: tip },
    visualMap: {
      seriesIndex: 0, dimension: 2, min: 0, max: widest, right: 0, top: "middle",
      text: [`${figure(widest)} h`, "even loads"], inRange: { color: ["#123c73", "#a9d0f5"] },
    },
    series: [
      { type: "scatter", data: points, symbolSize: 11 },
      { type: "scatter", data: [points[shown]], symbolSize: 22, itemStyle: ring, silent: true },
    ],
  }).off("click").on("click", ({ dataIndex }) => show(dataIndex));
}

function listMissed({ missed }) {
  const item = ([order, set, hours]) =>
    Object.assign(document.createElement("li"), { textContent: `${order}, set ${set}: ${figure(hours)} h past its deadline` });
  document.getElementById("missed").hidden = !missed.length;
  document.querySelector("#missed ul").replaceChildren(...missed.map(item));
}

function drawGantt({ tasks, resources, makespan_hours }) {
  const closed = DATA.lines.flatMap((line, row) => [[0, line.free_at], ...line.downtime].map((span) => [row, ...span]));
  const everyRow = [...DATA.lines, ...resources];
  const offShift = everyRow.flatMap(({ calendar }, row) => (OFF_SHIFT.get(calendar) ?? []).map((span) => [row, ...span]));
  const setups = tasks.map(([line, , , hours, order, , , begin]) => [line, begin, begin + hours, DATA.lines[line].id, DATA.orders[order].model]);
  const uses = resources.flatMap(({ uses }, index) => uses.map((use) => [DATA.lines.length + index, ...use]));
  const usesOf = (kind) => uses.filter(([row, , , line]) => everyRow[row].kind === kind && line !== null);
  const lasting = (spans) => spans.filter(([, from, to]) => to > from);
  const coilsOf = (model) => tasks.filter(([, , , , order]) => DATA.orders[order].model === model);
  const tip = ({ value: [line, start, end, setup, order, set, layer] }) =>
    `${text(DATA.orders[order].id)}, set ${set}, layer ${layer}<br>${text(DATA.orders[order].model)} on ` +
    `${text(DATA.lines[line].id)}<br>${period(start, end)}${setup ? `, after a ${figure(setup)} h setup` : ""}`;
  const useBars = (spans, color, what, thickness) => {
    const formatter = ({ dataIndex }) => {
      const [, from, to, line, model] = spans[dataIndex];
      return `${what} ${text(model)} on ${text(line)}<br>${period(from, to)}`;
    };
    return bars(spans.map((span) => span.slice(0, 3)), color, { tooltip: { formatter } }, thickness);
  };
  document.getElementById("gantt").style.height = `${110 + 26 * Math.min(everyRow.length, 150)}px`;
  chart("gantt", {
    grid: { left: 8, right: 24, top: 36, bottom: 74 },
    legend: { top: 0, type: "scroll" },
    xAxis: timeAxis({ min: 0, max: Math.ceil(makespan_hours / 10) * 10 || 10 }),
    yAxis: labels([
      ...DATA.lines.map((line) => `${line.workshop} · ${line.id}`),
      ...resources.map(({ kind, id, number, of }) => `${id} · ${kind === "crew" ? "place" : kind} ${number} of ${of}`),
    ]),
    tooltip: { formatter: tip },
    dataZoom: [{ type: "slider", filterMode: "weakFilter", height: 16, bottom: 8, showDataShadow: false, labelFormatter: moment }],
    series: [
      bars(offShift, "#e9ecf2", { silent: true }, 1),
      bars(lasting([...closed, ...uses.filter(([, , , line]) => line === null).map((use) => use.slice(0, 3))]), GREY, { silent: true }),
      useBars(lasting([...setups, ...usesOf("crew")]), INK, "Setup for"),
      ...DATA.models.map((name) => bars(coilsOf(name), modelColor(name), { name })).filter(({ data }) => data.length),
      ...DATA.models
        .map((name) => useBars(usesOf("die").filter(([, , , , model]) => model === name), modelColor(name), "A die of", 0.35))
        .filter(({ data }) => data.length),
    ],
  }).resize();
}

function drawOrders({ sets }) {
  const color = ({ value: [, , , share] }) => (share >= 1 ? "#23865f" : share > 0 ? "#e8a013" : "#d13b32");
  const tip = ({ value: [end, order, set, share] }) =>
    `${[DATA.orders[order].id, DATA.orders[order].customer].filter(Boolean).map(text).join(", ")}, set ${set}<br>complete at ${moment(end)}<br>satisfaction ${figure(share)}`;
  const deadlines = DATA.orders.flatMap(({ deadline }, row) => (deadline === null ? [] : [[deadline, row]]));
  const last = sets.reduce((latest, [end]) => Math.max(latest, end), 1);
  chart("orders", {
    grid: { left: 8, right: 24, top: 8, bottom: 44 },
    xAxis: timeAxis({ max: ({ max }) => Math.ceil(Math.min(max, 2 * last) / 10) * 10 }),
    yAxis: labels(DATA.orders.map((order) => order.id)),
    tooltip: { formatter: tip },
    series: [
      windows(DATA.orders),
      { type: "scatter", data: sets, symbolSize: 9, itemStyle: { color, opacity: 1 } },
      { type: "scatter", data: deadlines, symbol: "rect", symbolSize: [3, 18], itemStyle: { color: "#b3150c", opacity: 1 }, silent: true },
    ],
  });
}

function drawCurve(id, yAxis, more) {
  if (!document.getElementById(id)) return;
  chart(id, {
    grid: { left: 44, right: 24, top: 12, bottom: 44 },
    xAxis: axis("Seconds", { max: "dataMax", axisLabel: { showMaxLabel: false } }),
    yAxis,
    tooltip: { trigger: "axis", valueFormatter: (value) => value.toFixed(3) },
    series: [{ type: "line", step: "end", showSymbol: false, data: DATA.history.map((at) => [at.seconds, at[id]]), ...more }],
  });
}

rows.forEach((row, index) => row.addEventListener("click", () => show(index)));
show(DATA.chosen);
drawCurve("hypervolume", { scale: true });
drawCurve("temperature", { min: 20, max: 35, interval: 5 }, {
  color: COLORS[1],
  markLine: { symbol: "none", label: { show: false }, lineStyle: { color: INK }, data: [{ yAxis: 30 }] },
});
