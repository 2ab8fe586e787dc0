// Import orders from a spreadsheet: choose a file, see what it holds or all that is wrong with it, then add.

import { send } from "../api.js";
import { plant } from "../queries.js";
import { group, input, openForm, select } from "../forms.js";
import { html, nothing, render } from "../html.js";
import { badge } from "../components.js";
import { MINUTE, toInput } from "../time.js";
import { count, number } from "../format.js";

const FROM_FILE = "from the file";
const SETTINGS = ["date_order", "decimal_mark", "encoding", "early_hours", "late_hours"];

export function importOrders() {
  /** The request whose preview is on screen, so that exactly that is applied. */
  let previewed = null;
  let latest = 0;

  const dialog = openForm({
    title: "Import orders",
    about: "A workbook or a CSV file with the columns order, model, quantity and due. All are added, or none.",
    fields: fields(),
    verb: "Add the new orders",
    async submit() {
      try {
        const { orders } = await send("POST", `${previewed.route}&apply=true`, previewed.file);
        return `Added ${count(orders.filter(isNew).length, "order")}.`;
      } catch (error) {
        if (!error.errors) throw error;
        show(errorList(error));
      }
    },
  });
  const form = dialog.querySelector("form");

  function show(content, request = null) {
    previewed = request;
    form.querySelector(".primary").disabled = !request;
    render(content, form.querySelector(".preview"));
  }

  async function preview() {
    const [turn, chosen] = [++latest, form.elements.file.files[0]];
    show(chosen ? html`<p class="muted">Reading…</p>` : nothing);
    if (!chosen) return;
    try {
      const file = new Blob([await chosen.arrayBuffer()], { type: "application/octet-stream" });
      const request = { route: routeOf(form.elements), file };
      const answer = await send("POST", request.route, file);
      if (turn === latest) show(orderList(answer), answer.orders.some(isNew) ? request : null);
    } catch (error) {
      if (turn === latest) show(errorList(error));
    }
  }

  dialog.classList.add("wide");
  form.addEventListener("change", preview);
  // Choosing the same file again is no change to the browser, though it may have been mended meanwhile.
  form.elements.file.addEventListener("click", ({ target }) => {
    target.value = "";
    preview();
  });
  show(nothing);
}

const isNew = (order) => order.status === "new";

function fields() {
  const hours = { type: "number", min: 0, step: "any", optional: true };
  const settings = [
    select("date_order", "Date order", [FROM_FILE, "day-first", "month-first", "year-first"]),
    select("decimal_mark", "Decimal mark", [FROM_FILE, ".", ","]),
    input("encoding", "Encoding", { optional: true }),
    input("early_hours", "Early hours", hours),
    input("late_hours", "Late hours", hours),
  ];
  return html`
    <input class="whole" type="file" name="file" accept=".xlsx,.xlsm,.csv,.tsv,.txt" aria-label="File">
    ${group("settings", "Where the file leaves it open (optional)", settings)}
    <div class="whole preview" aria-live="polite"></div>`;
}

function routeOf(controls) {
  const pairs = SETTINGS.map((name) => [name, controls[name].value.trim()]);
  return `/order-imports?${new URLSearchParams(pairs.filter(([, value]) => value && value !== FROM_FILE))}`;
}

/** With its year, and a midnight on the day that it ends, so that a misread date stands out. */
function dueText(instant) {
  const [day, clock] = toInput(instant).split("T");
  return clock === "00:00" ? `${toInput(Date.parse(instant) - MINUTE).slice(0, 10)} 24:00` : `${day} ${clock}`;
}

const table = (headings, rows) => html`
  <div class="table" tabindex="0">
    <table>
      <thead><tr>${headings.map((heading) => html`<th>${heading}</th>`)}</tr></thead>
      <tbody>${rows}</tbody>
    </table>
  </div>`;

function orderList({ orders, ignored }) {
  const fresh = orders.filter(isNew).length;
  const hasDeadlines = orders.some((order) => order.deadline);
  const row = (order) => html`
    <tr>
      <td class="tight">${order.row}</td>
      <th scope="row">${order.id}</th>
      <td class="tight">${number(order.quantity)} × ${order.model}</td>
      <td class="tight">${dueText(order.window[2])}</td>
      <td class="tight">${dueText(order.window[3])}</td>
      ${hasDeadlines ? html`<td class="tight">${order.deadline ? dueText(order.deadline) : "–"}</td>` : nothing}
      <td>${isNew(order) ? badge("good", "New") : badge("quiet", "Known")}</td>
    </tr>`;
  return html`
    <p>
      <strong>${number(fresh)} new, ${number(orders.length - fresh)} already known.</strong>
      Times are in ${plant.value.timezone}.
    </p>
    ${table(["Row", "Order", "Sets", "Due", "No use after", ...(hasDeadlines ? ["Deadline"] : []), "Status"], orders.map(row))}
    ${ignored.length ? html`<p class="muted">Not read: ${ignored.join("; ")}</p>` : nothing}`;
}

function errorList({ errors, message }) {
  if (!errors) return html`<p class="error">${message}</p>`;
  const row = ({ sheet, row, column, cause }) =>
    html`<tr>${[sheet, row, column].map((part) => html`<td class="tight">${part}</td>`)}<td>${cause}</td></tr>`;
  return html`
    <p class="error">${count(errors.length, "error")}. Nothing was added.</p>
    ${table(["Sheet", "Row", "Column", "Cause"], errors.map(row))}`;
}
