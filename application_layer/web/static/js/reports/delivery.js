// Which orders were complete by their due time.

import { badge, figures, panel } from "../components.js";
import { html, nothing } from "../html.js";
import { HOUR, dueBy, duration, when } from "../time.js";
import { Report, addressOf, exportButtons, share, table } from "./parts.js";
import { chosenRange, chosenText } from "./range.js";

const ROUTE = "/reports/delivery";
const LATE = { late: "Late by", overdue: "Not finished, overdue by", cancelled_late: "Cancelled when overdue by" };

const report = new Report();

const outcomeBadge = ({ outcome, late_hours: hours }) =>
  outcome === "on_time" ? badge("good", "On time") : badge("bad", `${LATE[outcome]} ${duration(hours * HOUR)}`);

const COLUMNS = [
  ["Order", ({ order }) => html`<a href=${addressOf("set", 1, order)}>${order}</a>`],
  ["Customer", (each) => each.customer ?? ""],
  ["Model", (each) => each.model],
  ["Due", (each) => dueBy(each.due), "tight"],
  ["Finished", (each) => (each.finished ? when(each.finished) : "–"), "tight"],
  ["Sets on time", (each) => `${each.sets_on_time} of ${each.sets}`, "end"],
  ["Outcome", outcomeBadge],
];

export const deliveryReport = () => report.show(ROUTE, chosenRange(), (found) => {
  const [due, others] = [true, false].map((counted) => found.items.filter((each) => each.counted === counted));
  const totals = figures([
    ["On time", share(found.on_time)],
    ["Orders on time", `${found.orders_on_time} of ${found.orders_due}`],
    ["Sets on time", `${found.sets_on_time} of ${found.sets_due}`],
  ]);
  const body = html`${totals}${table(COLUMNS, due, "No order has fallen due in this range.")}`;
  return html`
    ${panel(`Orders due, ${chosenText()}`, body, exportButtons(ROUTE, chosenRange()))}
    ${others.length ? panel("Finished in this range, but not counted: due at another time", table(COLUMNS, others)) : nothing}`;
});
