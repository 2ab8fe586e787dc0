// The order book: when each order is expected, and why one is at risk.

import { now, orders, schedule } from "../queries.js";
import { gantt } from "../gantt/gantt.js";
import { pick, pickedOrder } from "../gantt/selection.js";
import { html, nothing, repeat } from "../html.js";
import { Pager, empty, panel, toggleGroup, withRedraw } from "../components.js";
import { dueBy, when } from "../time.js";
import { number, percent } from "../format.js";
import { addOrder, cancelOrder, changeOrder } from "./order-forms.js";
import { quote } from "./quote.js";
import { importOrders } from "./order-import.js";
import { chanceText, isTight, orderBadge } from "./order-status.js";

const isOpen = (order) => order.status === "open";
const FILTERS = [
  ["Open", isOpen],
  ["At risk", (order) => order.at_risk],
  ["Tight", isTight],
  ["All", () => true],
];

const pager = new Pager(8);
let filter = isOpen;
let search = "";
/** With no column, the platform's order holds: the open ones first, by due date. */
let sorting = { column: null, sign: 1 };

const instant = (text) => (text ? Date.parse(text) : null);
const SORT_KEYS = {
  Order: (order) => order.id,
  Customer: (order) => order.customer,
  Sets: (order) => `${order.model} ${order.quantity}`,
  Weight: (order) => order.weight,
  "Coils made": (order) => order.coils_done / order.coils,
  Due: (order) => instant(order.window[2]),
  Deadline: (order) => instant(order.deadline),
  Completion: (order) => instant(order.completion),
  "90% by": (order) => instant(order.p90_completion),
  Satisfaction: (order) => order.satisfaction,
  Status: (order) => (isOpen(order) ? instant(order.window[2]) - instant(order.completion) : null),
};
const COLLATOR = new Intl.Collator("en", { numeric: true });

/** An order with no value comes last either way. */
function inOrder(one, other) {
  if (!sorting.column) return 0;
  const [a, b] = [one, other].map(SORT_KEYS[sorting.column]);
  if (a === null || b === null) return (a === null) - (b === null);
  return sorting.sign * (typeof a === "string" ? COLLATOR.compare(a, b) : a - b);
}

function heading(column, style = "") {
  const sign = sorting.column === column ? sorting.sign : 0;
  const sort = withRedraw(() => ([sorting, pager.first] = [{ column, sign: -sign || 1 }, 0]));
  return html`
    <th class=${style} aria-sort=${sign ? (sign > 0 ? "ascending" : "descending") : nothing}>
      <button class="sort" @click=${sort}>${column}</button>
    </th>`;
}

export function ordersView() {
  const sought = search.toLowerCase();
  const found = (orders.value ?? [])
    .filter(filter)
    .filter((order) => [order.id, order.customer].some((text) => text?.toLowerCase().includes(sought)))
    .sort(inOrder);
  const body = found.length
    ? html`${table(pager.slice(found))}${pager.controls(found)}`
    : empty(orders.value ? "No order matches." : "Loading…");
  return html`${panel("Orders", body, tools())}<div class="fill">${gantt("Schedule", schedule.value)}</div>`;
}

const tools = () => html`
  <input type="search" placeholder="Order or customer" aria-label="Find an order" value=${search}
    @input=${withRedraw((event) => ([search, pager.first] = [event.target.value, 0]))}>
  ${toggleGroup("Orders shown", FILTERS, filter, (chosen) => ([filter, pager.first] = [chosen, 0]))}
  <button @click=${quote}>Quote</button>
  <button @click=${importOrders}>Import</button>
  <button class="primary" @click=${() => addOrder()}>Add an order</button>`;

const hasDeadlines = () => orders.value.some((order) => order.deadline);
const hasCustomers = () => orders.value.some((order) => order.customer);

const table = (shown) => html`
  <div class="table">
    <table class="orders">
      <thead>
        <tr>
          ${heading("Order")}${hasCustomers() ? heading("Customer") : nothing}${heading("Sets")}
          ${heading("Weight", "minor")}${heading("Coils made", "minor")}${heading("Due")}
          ${hasDeadlines() ? heading("Deadline") : nothing}
          ${heading("Completion")}${heading("90% by")}${heading("Satisfaction", "minor")}${heading("Status")}<td></td>
        </tr>
      </thead>
      ${repeat(shown, (order) => order.id, rows)}
    </table>
  </div>`;

const outlook = (order) =>
  `With the stops that may come, its chance of being on time is ${chanceText(order.on_time_probability)}. ` +
  `It is likely to be complete by ${when(order.likely_completion)}, and with 90% confidence by ${when(order.p90_completion)}.`;

/** The reasons for a risk take one line, until the order is picked. */
function rows(order) {
  const picked = order === pickedOrder();
  const actions = html`
    <button class="plain" @click=${() => changeOrder(order)}>Edit</button>
    <button class="plain" @click=${() => cancelOrder(order)}>Cancel</button>`;
  const sentences = picked && order.p90_completion ? [...order.why, outlook(order)] : order.why;
  const why = html`
    <tr class="why">
      <td colspan=${10 + hasDeadlines() + hasCustomers()}>
        <p class=${picked ? "" : "abridged"}>${sentences.map((reason) => html`<span>${reason} </span>`)}</p>
      </td>
    </tr>`;
  return html`
    <tbody class=${picked ? "chosen" : ""}>
      <tr>
        <th scope="row">
          <button class="plain order-id" title=${order.id} aria-pressed=${picked}
            @click=${() => pick(order.id)}>${order.id}</button>
        </th>
        ${hasCustomers() ? html`<td><span class="clipped customer" title=${order.customer ?? nothing}>${order.customer ?? "–"}</span></td>` : nothing}
        <td>${number(order.quantity)} × ${order.model}</td>
        <td class="minor">${order.weight}</td>
        <td class="minor tight">
          <progress max=${order.coils} value=${order.coils_done} aria-hidden="true"></progress>
          ${order.coils_done} of ${order.coils}
        </td>
        <td class="tight">${dueBy(order.window[2], now())}</td>
        ${hasDeadlines() ? html`<td class="tight">${order.deadline ? dueBy(order.deadline, now()) : "–"}</td>` : nothing}
        <td class="tight">${order.completion ? when(order.completion) : "–"}</td>
        <td class="tight">${order.p90_completion ? when(order.p90_completion) : "–"}</td>
        <td class="minor">${order.satisfaction === null ? "–" : percent(order.satisfaction)}</td>
        <td>${orderBadge(order)}</td>
        <td class="end">${order.status === "open" ? actions : nothing}</td>
      </tr>
      ${sentences.length ? why : nothing}
    </tbody>`;
}
