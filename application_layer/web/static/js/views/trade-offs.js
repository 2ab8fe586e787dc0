// The trade-offs of the latest search: pick a point, preview its schedule, put it in force.

import { action } from "../actions.js";
import { get, send } from "../api.js";
import { Chart, rem, tooltip, valueAxis } from "../chart.js";
import { planKey, plant, schedule } from "../queries.js";
import { group, input, openForm } from "../forms.js";
import { gantt } from "../gantt/gantt.js";
import { html, nothing } from "../html.js";
import { Query } from "../polling.js";
import { ACCENT, INK, MUTED } from "../palette.js";
import { empty, figures, panel, withRedraw } from "../components.js";
import { when } from "../time.js";
import { OBJECTIVES, changesText, count, number, objectiveText, objectivesOf, percent } from "../format.js";
import { objectiveFigures } from "./objectives.js";
import { orderChanges } from "./order-changes.js";

/** A preview with this many late hours more than its point is no longer that point. */
const SLIP_HOURS = 8;

/** {front, index}. Its front stays on screen when a newer one comes, so that no point moves under the hand. */
let choice = null;

const withScores = (front) =>
  front && { ...front, points: front.points.map((point, index) => ({ ...point, score: front.scores[index] })) };

const latest = new Query(async () => withScores(await get("/trade-offs")), { everyMs: 2000, key: planKey });
const preview = new Query(
  async () => {
    const of = choice;
    if (!of) return null;
    return get(`/trade-offs/${of.front.id}/${of.index}`).then(
      (previewed) => ({ of, schedule: previewed }),
      (error) => ({ of, refusal: error.message }),
    );
  },
  { key: () => choice },
);

const shownFront = () => choice?.front ?? latest.value;
const choose = (index) => (choice = index < 0 ? null : { front: shownFront(), index });
const chart = new Chart(
  "The trade-offs: satisfaction against setup time. The list below has the same points.",
  { click: withRedraw(({ data }) => choose(data.index)) },
);

export function tradeOffsView() {
  const previewed = preview.value?.of === choice ? preview.value : null;
  const shown = previewed?.schedule
    ? gantt("Preview, not in force", previewed.schedule, { markMoved: true })
    : gantt("Schedule in force", schedule.value);
  return html`
    <div class="beside plot-first fill">
      <div class="stack">${frontPanel(shownFront(), previewed)}${weightPanel()}</div>
      <div class="stack chart-last">
        ${previewed?.schedule ? panel("Orders, against the schedule in force", orderChanges(previewed.schedule)) : nothing}
        ${shown}
      </div>
    </div>`;
}

function frontPanel(front, previewed) {
  const newest = latest.value;
  const replan = action(() => send("POST", "/replans"), "A new search is asked for.");
  const search = html`<button @click=${replan}>Search again</button>`;
  if (!front)
    return panel("Trade-offs", empty("There are none until the next search that has work to plan."), search);
  const option = (point, index) => html`
    <option .selected=${index === choice?.index}>
      ${index + 1}: ${describe(point).join(", ")} ${index === front.best ? "★" : ""}
    </option>`;
  const favoured = html`<small>These are the figures of the point with the best score.</small>`;
  const body = html`
    <p class="inset muted">
      ${count(front.points.length, "schedule")} found ${when(front.found_at)}. Up, left and dark are better.
    </p>
    <div class="plot front">${chart.show([front.id, choice], () => plotOf(front))}</div>
    <div class="inset">
      <select class="whole" aria-label="Trade-off to preview"
        @change=${withRedraw((event) => choose(event.target.selectedIndex - 1))}>
        <option .selected=${!choice}>Pick a point to preview its schedule</option>
        ${front.points.map(option)}
      </select>
    </div>
    ${objectiveFigures(front.points[choice?.index ?? front.best], front.points[front.best])}
    ${previewed?.schedule ? outOfDateWarning(front.points[choice.index], previewed.schedule.objectives) : nothing}
    <div class="inset spread decision">
      ${choice ? decision(previewed, newest?.id !== front.id) : favoured}
    </div>`;
  return panel("Trade-offs", body, search);
}

/** A point's figures are from its search. Coils that began since, or a stop, can make its schedule much worse. */
function outOfDateWarning(found, now) {
  if (now.late_hours <= found.late_hours + SLIP_HOURS) return nothing;
  return html`
    <p class="inset missed" role="status">
      The plant has changed since this search. This schedule would now have satisfaction ${number(now.satisfaction, 2)}
      and ${number(now.late_hours, 1)} late hours. Search again before you choose.
    </p>`;
}

function decision(previewed, replaced) {
  const { front, index } = choice;
  const putInForce = action(
    () => send("POST", `/trade-offs/${front.id}/${index}/pick`).finally(() => (choice = null)),
    "The trade-off is in force.",
  );
  return html`
    <small>
      ${previewed?.refusal ?? (previewed ? `${changesText(previewed.schedule)}.` : "Loading…")}
      ${replaced ? "A newer search has run since." : ""}
    </small>
    <button @click=${withRedraw(() => (choice = null))}>${replaced ? "Show the newer" : "Let go"}</button>
    <button class="primary" ?disabled=${!previewed?.schedule} @click=${putInForce}>Put in force</button>`;
}

const describe = (point) =>
  objectivesOf(point).map((objective) => `${objective.name.toLowerCase()} ${objectiveText(objective, point)}`);

function plotOf({ points, best }) {
  const datum = (index) => {
    const point = points[index];
    return { index, value: [point.setup_hours, point.satisfaction, point.load_deviation_hours] };
  };
  const ring = (id, indexes, colour, label) => ({
    id,
    type: "scatter",
    silent: true,
    symbolSize: rem(1.5),
    itemStyle: { color: "transparent", borderColor: colour, borderWidth: rem(0.12), opacity: 1 },
    label: {
      show: true,
      color: colour,
      fontSize: rem(0.78),
      fontWeight: 600,
      textBorderColor: "#fff",
      textBorderWidth: 3,
      ...label,
    },
    data: indexes.map(datum),
  });
  const deviations = points.map((point) => point.load_deviation_hours);
  const [least, most] = [Math.min(...deviations), Math.max(...deviations)];
  const axis = (name, nameGap) =>
    valueAxis({ name, nameGap, nameLocation: "middle", scale: true, boundaryGap: ["5%", "5%"] });
  return {
    grid: { left: rem(4), right: rem(1.5), top: rem(1.5), bottom: rem(5) },
    xAxis: axis("Setup time, h", rem(1.7)),
    yAxis: axis("Satisfaction", rem(2.3)),
    visualMap: {
      seriesIndex: 0,
      dimension: 2,
      min: least,
      max: Math.max(most, least + 0.1),
      inRange: { color: ["#082f52", ACCENT, "#bfdcf1"] },
      orient: "horizontal",
      left: "center",
      bottom: rem(0.3),
      itemWidth: rem(0.5),
      hoverLink: false,
      text: [`${number(most, 1)} h`, `Load deviation ${number(least, 1)} h`],
      textStyle: { color: MUTED, fontSize: rem(0.78) },
    },
    tooltip: tooltip("item", ({ data }) => [`Schedule ${data.index + 1}`, ...describe(points[data.index])]),
    series: [
      {
        id: "points",
        type: "scatter",
        symbolSize: rem(0.85),
        itemStyle: { borderColor: "#fff", opacity: 1 },
        data: [...points.keys()].map(datum),
      },
      ring("best", [best], MUTED, { position: "top", formatter: "★ Best score" }),
      ring("choice", choice ? [choice.index] : [], INK, { position: "bottom", formatter: "Picked" }),
    ],
  };
}

function weightPanel() {
  const { weights } = plant.value;
  const field = ({ key, name }) =>
    input(key, name, { type: "number", value: Number((100 * weights[key]).toFixed(1)), min: 0, step: "any" });
  const setWeights = () =>
    openForm({
      title: "Weights",
      about: "They decide which trade-off the platform puts in force by itself.",
      fields: group("weights", "How much each matters, in any scale", OBJECTIVES.map(field)),
      verb: "Save",
      async submit(form) {
        await send(
          "PUT",
          "/weights",
          Object.fromEntries(OBJECTIVES.map(({ key }) => [key, form[key].valueAsNumber])),
        );
        return "The weights are saved, and a new search is asked for.";
      },
    });
  const shares = figures(OBJECTIVES.map(({ key, name }) => [name, percent(weights[key])]));
  return panel("Weights", shares, html`<button @click=${setWeights}>Set the weights</button>`);
}
