// The order book: when each order is expected, and why one is at risk.

import { orders, schedule } from "../queries.js";
import { gantt } from "../gantt/gantt.js";
import { pick, pickedOrder } from "../gantt/selection.js";
import { html, nothing, repeat } from "../html.js";
import { Pager, empty, panel, toggleGroup, withRedraw } from "../components.js";
import { when } from "../time.js";
import { number, percent } from "../format.js";
import { addOrder, cancelOrder, changeOrder, quote } from "./order-forms.js";
import { importOrders } from "./order-import.js";
import { orderBadge } from "./order-status.js";

const isOpen = (order) => order.status === "open";
const FILTERS = [
  ["Open", isOpen],
  ["At risk", (order) => order.at_risk],
  ["All", () => true],
];

const pager = new Pager(8);
let filter = isOpen;
let search = "";

export function ordersView() {
  const sought = search.toLowerCase();
  const found = (orders.value ?? [])
    .filter(filter)
    .filter((order) => order.id.toLowerCase().includes(sought));
  const body = found.length
    ? html`${table(pager.slice(found))}${pager.controls(found)}`
    : empty(orders.value ? "No order matches." : "Loading…");
  return html`${panel("Orders", body, tools())}<div class="fill">${gantt("Schedule", schedule.value)}</div>`;
}

const tools = () => html`
  <input type="search" placeholder="Find an order" aria-label="Find an order" value=${search}
    @input=${withRedraw((event) => ([search, pager.first] = [event.target.value, 0]))}>
  ${toggleGroup("Orders shown", FILTERS, filter, (chosen) => ([filter, pager.first] = [chosen, 0]))}
  <button @click=${quote}>Quote</button>
  <button @click=${importOrders}>Import</button>
  <button class="primary" @click=${() => addOrder()}>Add an order</button>`;

const hasDeadlines = () => orders.value.some((order) => order.deadline);

const table = (shown) => html`
  <div class="table">
    <table class="orders">
      <thead>
        <tr>
          <th>Order</th><th>Sets</th><th class="minor">Weight</th><th class="minor">Coils made</th><th>Due</th>
          ${hasDeadlines() ? html`<th>Deadline</th>` : nothing}
          <th>Completion</th><th class="minor">Satisfaction</th><th>Status</th><td></td>
        </tr>
      </thead>
      ${repeat(shown, (order) => order.id, rows)}
    </table>
  </div>`;

/** The reasons for a risk take one line, until the order is picked. */
function rows(order) {
  const picked = order === pickedOrder();
  const actions = html`
    <button class="plain" @click=${() => changeOrder(order)}>Edit</button>
    <button class="plain" @click=${() => cancelOrder(order)}>Cancel</button>`;
  const why = html`
    <tr class="why">
      <td colspan=${hasDeadlines() ? 10 : 9}>
        <p class=${picked ? "" : "abridged"}>${order.why.map((reason) => html`<span>${reason} </span>`)}</p>
      </td>
    </tr>`;
  return html`
    <tbody class=${picked ? "chosen" : ""}>
      <tr>
        <th scope="row">
          <button class="plain clipped" title=${order.id} aria-pressed=${picked}
            @click=${() => pick(order.id)}>${order.id}</button>
        </th>
        <td>${number(order.quantity)} × ${order.model}</td>
        <td class="minor">${order.weight}</td>
        <td class="minor tight">
          <progress max=${order.coils} value=${order.coils_done} aria-hidden="true"></progress>
          ${order.coils_done} of ${order.coils}
        </td>
        <td class="tight">${when(order.window[2])}</td>
        ${hasDeadlines() ? html`<td class="tight">${order.deadline ? when(order.deadline) : "–"}</td>` : nothing}
        <td class="tight">${order.completion ? when(order.completion) : "–"}</td>
        <td class="minor">${order.satisfaction === null ? "–" : percent(order.satisfaction)}</td>
        <td>${orderBadge(order)}</td>
        <td class="end">${order.status === "open" ? actions : nothing}</td>
      </tr>
      ${order.at_risk ? why : nothing}
    </tbody>`;
}
