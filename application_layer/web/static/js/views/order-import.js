// Import orders from a spreadsheet: choose a file, see what it would do or all that is wrong with it, then apply.

import { send } from "../api.js";
import { input, openForm, select } from "../forms.js";
import { html, nothing, render } from "../html.js";
import { count } from "../format.js";
import { columnFields, columnsAfter, lacksColumns } from "./order-columns.js";
import { countOf, errorList, orderList } from "./order-preview.js";

const FROM_FILE = "from the file";
const SETTINGS = ["date_order", "decimal_mark", "encoding", "early_hours", "late_hours"];
const CONFLICT = 409;

export function importOrders() {
  /** The request whose preview is on screen, with its answer, so that exactly that is applied. */
  let previewed = null;
  /** The headings that the chosen file was read by, and those that the planner chose, if any. */
  let [columnsRead, columnsChosen] = [{}, null];
  let latest = 0;

  const dialog = openForm({
    title: "Import orders",
    about: "A workbook or a CSV file with a row for each order. All of it is applied, or none.",
    fields: fields(),
    verb: "Add the new orders",
    submit: apply,
  });
  const form = dialog.querySelector("form");
  const { file: chooser, update, cancel_missing: cancelMissing } = form.elements;
  const [mapping, cancelling, primary] = [".mapping", ".cancelling", ".primary"].map((name) => form.querySelector(name));

  async function apply() {
    const { query, file, answer } = previewed;
    const asked = { ...query, apply: true, fingerprint: answer.fingerprint, cancel_missing: cancelMissing.checked };
    try {
      // First, so that no orders ever come in under ids that the next import would spell differently.
      if (query.columns) await send("PUT", "/order-imports/columns", { columns: JSON.parse(query.columns) });
      await send("POST", `/order-imports?${new URLSearchParams(asked)}`, file);
      return outcome(answer, asked);
    } catch (error) {
      if (error.errors) return void show(errorList(error));
      if (error.status !== CONFLICT) throw error;
      await preview();
      throw new Error("The orders changed after the preview, so the file was not applied. This is a new preview.");
    }
  }

  function show(content, request = null) {
    previewed = request;
    const missing = request?.answer.missing.length ?? 0;
    cancelling.hidden = !missing;
    cancelMissing.checked = false;
    cancelling.querySelector("span").textContent = `Cancel the ${count(missing, "missing order")}. This cannot be undone.`;
    render(content, form.querySelector(".preview"));
    showVerb();
  }

  function showVerb() {
    const changes = previewed && countOf(previewed.answer, "new") + countOf(previewed.answer, "changed");
    const onlyColumns = previewed?.query.columns && !changes && !cancelMissing.checked;
    primary.disabled = !(changes || cancelMissing.checked || onlyColumns);
    primary.textContent = onlyColumns ? "Remember the columns" : update.checked ? "Apply" : "Add the new orders";
  }

  function showColumns({ headings, columns } = {}) {
    mapping.hidden = !headings?.length;
    if (mapping.hidden) return;
    columnsRead = columns;
    mapping.open ||= lacksColumns({ columns });
    render(columnFields({ headings, columns }), mapping.querySelector(".fields"));
  }

  async function preview() {
    const [turn, chosen] = [++latest, chooser.files[0]];
    show(chosen ? html`<p class="muted">Reading…</p>` : nothing);
    if (!chosen) return showColumns();
    try {
      const file = new Blob([await chosen.arrayBuffer()], { type: "application/octet-stream" });
      const query = queryOf(form.elements, columnsChosen);
      const answer = await send("POST", `/order-imports?${new URLSearchParams(query)}`, file);
      if (turn !== latest) return;
      showColumns(answer);
      show(orderList(answer, update.checked), { query, file, answer });
    } catch (error) {
      if (turn !== latest) return;
      if (error.errors) showColumns(error.answer);
      show(errorList(error));
    }
  }

  dialog.classList.add("wide");
  form.addEventListener("change", ({ target }) => {
    if (target === cancelMissing) return showVerb();
    if (target.dataset.column) columnsChosen = columnsAfter(columnsRead, columnsChosen, target);
    preview();
  });
  // Choosing the same file again is no change to the browser, though it may have been mended meanwhile.
  chooser.addEventListener("click", () => {
    chooser.value = "";
    preview();
  });
  show(nothing);
}

function outcome(answer, { update, columns, cancel_missing: cancelMissing }) {
  const [added, changed] = ["new", "changed"].map((status) => countOf(answer, status));
  const rest = update ? `, changed ${changed}, cancelled ${cancelMissing ? answer.missing.length : 0}` : "";
  return `Added ${count(added, "order")}${rest}.${columns ? " The columns are remembered." : ""}`;
}

function fields() {
  const hours = { type: "number", min: 0, step: "any", optional: true };
  return html`
    <input class="whole" type="file" name="file" accept=".xlsx,.xlsm,.csv,.tsv,.txt" aria-label="File">
    <label class="whole check">
      <input type="checkbox" name="update">Update: also change the orders that differ, and list the missing ones
    </label>
    <details class="whole mapping" hidden>
      <summary>The file's columns (remembered when you apply)</summary>
      <div class="fields"></div>
    </details>
    <details class="whole" open>
      <summary>Where the file leaves it open (optional)</summary>
      <div class="fields">
        ${select("date_order", "Date order", [FROM_FILE, "day-first", "month-first", "year-first"])}
        ${select("decimal_mark", "Decimal mark", [FROM_FILE, ".", ","])}
        ${input("encoding", "Encoding", { optional: true })}
        ${input("early_hours", "Early hours", hours)}
        ${input("late_hours", "Late hours", hours)}
      </div>
    </details>
    <div class="whole preview" aria-live="polite"></div>
    <label class="whole check cancelling" hidden><input type="checkbox" name="cancel_missing"><span></span></label>`;
}

function queryOf(controls, columns) {
  const settings = SETTINGS.map((name) => [name, controls[name].value.trim()]);
  return {
    ...Object.fromEntries(settings.filter(([, value]) => value && value !== FROM_FILE)),
    ...(controls.update.checked && { update: true }),
    ...(columns && { columns: JSON.stringify(columns) }),
  };
}
