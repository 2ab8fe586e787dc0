// OEE by line. For one line or for all: the losses by cause, and the shifts.

import { panel, withRedraw } from "../components.js";
import { number } from "../format.js";
import { html, nothing } from "../html.js";
import { Report, exportButtons, sentence, share, table } from "./parts.js";
import { chosenRange, chosenText } from "./range.js";

const ROUTE = "/reports/oee";
const LEAST_HOURS = 0.05;
const CAUSES = { marked: "Marked coils", scrapped: "Scrapped coils", surplus: "Surplus coils", unsure: "Unsure coils" };

const report = new Report(120_000);
let chosenLine = null;

const hours = (heading, key) => [heading, (each) => number(each[key], 1), "end"];

export const FACTORS = [
  ["OEE", (each) => html`<b>${share(each.oee)}</b>`, "end"],
  ...["availability", "performance", "quality"].map((key) => [sentence(key), (each) => share(each[key]), "end"]),
];
export const TIMES = [
  hours("Running (h)", "running_hours"),
  hours("Stopped (h)", "stopped_hours"),
  hours("Setup (h)", "setup_hours"),
  hours("Idle (h)", "idle_hours"),
  hours("No data (h)", "no_data_hours"),
  ["Good (m)", (each) => number(each.good_metres), "end"],
];

export const lineName = (each) => html`${each.line}${each.from_reports ? html` <small>from reports</small>` : nothing}`;

export const oeeReport = () => report.show(ROUTE, chosenRange(), ({ items }) => {
  const chosen = items.filter(({ line }) => line === chosenLine);
  const [shown, scope] = chosen.length ? [chosen, chosenLine] : [items, "all lines"];
  const choose = ({ line }) => withRedraw(() => (chosenLine = line === chosenLine ? null : line));
  const key = (each) => html`<button class="plain" aria-pressed=${each.line === chosenLine} @click=${choose(each)}>${lineName(each)}</button>`;
  const shifts = shown.flatMap(({ line, shifts: own }) => own.map((shift) => ({ line, ...shift })));
  const shiftColumns = [["Line", (each) => each.line], ["Shift", (each) => sentence(each.shift), "tight"], ...FACTORS, ...TIMES.slice(1, 3)];
  return html`
    ${panel(
      `OEE, ${chosenText()}`,
      html`${table([["Line", key], ...FACTORS, ...TIMES], items)}
        <p class="footnote">
          Setups, idle time and time with no data do not lower OEE. A dash means that there is nothing to work it
          out from. <span class="screen-only">Choose a line to see only its losses and shifts.</span>
        </p>`,
      exportButtons(ROUTE, chosenRange()),
    )}
    <div class="pair">
      ${panel(`Losses by cause, ${scope}`, lossTable(shown.flatMap((each) => each.losses)))}
      ${panel(`By shift, ${scope}`, table(shiftColumns, shifts, "No shift has begun in this range."))}
    </div>`;
});

/** Those that lower OEE come first, and only they have a bar. */
function lossTable(losses) {
  const kinds = Map.groupBy(losses, ({ cause, reason, lowers }) => JSON.stringify([cause, reason, lowers]));
  const sum = (some, key) => some.reduce((total, each) => total + each[key], 0);
  const sums = [...kinds.values()]
    .map((some) => ({ ...some[0], hours: sum(some, "hours"), metres: some[0].metres && sum(some, "metres") }))
    .filter((loss) => loss.hours >= LEAST_HOURS)
    .toSorted((a, b) => !a.lowers - !b.lowers || b.hours - a.hours);
  const bar = (loss) => (loss.lowers ? html`<progress class="bad" max=${sums[0].hours} value=${loss.hours} aria-hidden="true"></progress>` : nothing);
  const columns = [
    ["Cause", ({ cause, reason }) => (reason ? `Stop: ${reason}` : (CAUSES[cause] ?? sentence(cause)))],
    ["Lowers", ({ lowers }) => (lowers ? sentence(lowers) : html`<span class="muted">Nothing</span>`), "tight"],
    hours("Hours", "hours"),
    ["", bar, "bar"],
    ["Metres", ({ metres }) => (metres ? number(metres) : ""), "end"],
  ];
  return table(columns, sums, "Nothing was lost.");
}
