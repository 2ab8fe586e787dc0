// Which of a file's headings hold which of our columns.

import { html, nothing } from "../html.js";

export const COLUMN_LABELS = {
  order: "Order",
  model: "Model",
  quantity: "Sets",
  due: "Due",
  customer: "Customer",
  weight: "Weight (high first)",
  deadline: "Deadline",
  release: "Start no earlier than",
  earliest: "No use before",
  ideal_from: "Wanted from",
  latest: "No use after",
  workshops: "Workshops",
};
const REQUIRED = ["order", "model", "quantity", "due"];

export const lacksColumns = ({ columns }) => REQUIRED.some((column) => !columns[column]);

/** A choice for each column, and for the order always one more, since its id may have several parts. */
export function columnFields({ headings, columns }) {
  const choice = (column, label, chosen, part = 0) => html`
    <div class="field">
      <label for="column-${column}-${part}">${label}</label>
      <select id="column-${column}-${part}" data-column=${column}>
        <option value="" .selected=${!chosen}>${REQUIRED.includes(column) && !part ? "Choose…" : "–"}</option>
        ${headings.map((heading) => html`<option value=${heading} .selected=${heading === chosen}>${heading}</option>`)}
      </select>
    </div>`;
  const laterParts = [...(columns.order ?? []).slice(1), null].map((chosen, index) =>
    choice("order", `Order, part ${index + 2}`, chosen, index + 1),
  );
  return Object.entries(COLUMN_LABELS).map(
    ([column, label]) => html`${choice(column, label, columns[column]?.[0])}${column === "order" ? laterParts : nothing}`,
  );
}

/** The mapping after a choice in the form. `read` is how the file was last read, and `earlier` the last mapping. */
export function columnsAfter(read, earlier, { form, dataset: { column } }) {
  const chosen = [...form.querySelectorAll(`[data-column=${column}]`)].map(({ value }) => value).filter(Boolean);
  // A column that is named Weight may hold kilograms. Only a choice of it by hand ends the warning about that.
  const kept = Object.entries(read).filter(([name, [heading]]) => name !== "weight" || heading?.toLowerCase() !== name);
  const columns = { ...Object.fromEntries(kept), ...earlier, [column]: chosen };
  if (!chosen.length && REQUIRED.includes(column)) delete columns[column];
  return columns;
}
