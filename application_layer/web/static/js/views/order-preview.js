// What an import would do, or all that is wrong with its file.

import { plant } from "../queries.js";
import { html, nothing } from "../html.js";
import { badge } from "../components.js";
import { MINUTE, toInput } from "../time.js";
import { count, number } from "../format.js";
import { COLUMN_LABELS } from "./order-columns.js";

const EDGES = ["earliest", "ideal_from", "due", "latest"];
const ENDS = ["due", "latest", "deadline"];
/** In the order in which an update lists them. */
const STATUSES = { missing: ["bad", "Missing"], changed: ["warn", "Changed"], new: ["good", "New"], known: ["quiet", "Known"] };

export const countOf = ({ orders }, status) => orders.filter((order) => order.status === status).length;

/** With its year, and a midnight on the day that it ends, so that a misread date stands out. */
function timeText(instant, isEnd) {
  const [day, clock] = toInput(instant).split("T");
  return isEnd && clock === "00:00" ? `${toInput(Date.parse(instant) - MINUTE).slice(0, 10)} 24:00` : `${day} ${clock}`;
}

function valueText(order, column) {
  const value = EDGES.includes(column) ? order.window[EDGES.indexOf(column)] : order[column];
  if (value === null) return "–";
  if ([...EDGES, "release", "deadline"].includes(column)) return timeText(value, ENDS.includes(column));
  return [value].flat().join(", ");
}

const table = (headings, rows) => html`
  <div class="table" tabindex="0">
    <table>
      <thead><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr></thead>
      <tbody>${rows}</tbody>
    </table>
  </div>`;

export function orderList(answer, isUpdate) {
  const { missing, unlisted, ignored, warnings } = answer;
  const orders = [...answer.orders, ...missing.map((order) => ({ ...order, status: "missing" }))];
  const rank = (order) => Object.keys(STATUSES).indexOf(order.status);
  if (isUpdate) orders.sort((one, other) => rank(one) - rank(other));
  const isUsed = (column) => orders.some((order) => order[column] || order.changes?.includes(column));
  const texts = ["customer"].filter(isUsed);
  const times = ["due", "latest", ...["deadline"].filter(isUsed)];
  const shown = [...texts, ...times, "model", "quantity"];
  const was = (order, columns, text) =>
    columns.some((column) => order.changes?.includes(column)) ? html`<small>was ${text(order.before)}</small>` : nothing;
  const cell = (order, column) => html`${valueText(order, column)} ${was(order, [column], (o) => valueText(o, column))}`;
  const sets = (order) => `${number(order.quantity)} × ${order.model}`;
  const otherChange = (order, column) => html`
    <small>${COLUMN_LABELS[column].split(" (")[0]}: ${valueText(order, column)}, was ${valueText(order.before, column)}</small>`;
  const row = (order) => html`
    <tr>
      <td class="tight">${order.row}</td>
      <th scope="row" class="order-id">${order.id}</th>
      ${texts.map((column) => html`<td>${cell(order, column)}</td>`)}
      <td class="tight">${sets(order)} ${was(order, ["model", "quantity"], sets)}</td>
      ${times.map((column) => html`<td class="tight">${cell(order, column)}</td>`)}
      <td>
        ${badge(...STATUSES[order.status])}${order.begun ? html`<small>Coils were begun</small>` : nothing}
        ${order.changes?.filter((column) => !shown.includes(column)).map((column) => otherChange(order, column))}
      </td>
    </tr>`;
  const [fresh, changed, known] = ["new", "changed", "known"].map((status) => number(countOf(answer, status)));
  const labels = (columns) => columns.map((column) => COLUMN_LABELS[column]);
  return html`
    <p>
      <strong>${
        isUpdate
          ? `${fresh} new, ${changed} changed, ${known} unchanged, ${number(missing.length)} missing.`
          : `${fresh} new, ${known} already known.`
      }</strong>
      Times are in ${plant.value.timezone}.
    </p>
    ${warnings.length ? html`<ul class="warnings">${warnings.map((text) => html`<li>${badge("warn", "Warning")} ${text}</li>`)}</ul>` : nothing}
    ${table(["Row", "Order", ...labels(texts), "Sets", ...labels(times), "Status"], orders.map(row))}
    ${unlisted.length ? html`<p class="muted">Kept: ${count(unlisted.length, "open order")} that came from no file.</p>` : nothing}
    ${ignored.length ? html`<p class="muted">Not read: ${ignored.join("; ")}</p>` : nothing}`;
}

export function errorList({ errors, message }) {
  if (!errors) return html`<p class="error">${message}</p>`;
  const row = ({ sheet, row, column, cause }) =>
    html`<tr>${[sheet, row, column].map((part) => html`<td class="tight">${part}</td>`)}<td>${cause}</td></tr>`;
  return html`
    <p class="error">${count(errors.length, "error")}. Nothing was changed.</p>
    ${table(["Sheet", "Row", "Column", "Cause"], errors.map(row))}`;
}
