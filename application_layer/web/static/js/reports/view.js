// The Reports view. Its address names a report, as in #reports/handover, or a record, as in #reports/coil:12.

import { toggleGroup } from "../components.js";
import { html } from "../html.js";
import { plant } from "../queries.js";
import { deliveryReport } from "./delivery.js";
import { handoverReport, shiftChoice } from "./handover.js";
import { oeeReport } from "./oee.js";
import { daysChoice } from "./range.js";
import { recordSearch, recordsReport } from "./records.js";

const REPORTS = new Map([
  ["oee", { name: "OEE", choice: daysChoice, draw: oeeReport }],
  ["delivery", { name: "On-time delivery", choice: daysChoice, draw: deliveryReport }],
  ["handover", { name: "Handover", choice: shiftChoice, draw: handoverReport }],
  ["records", { name: "Coil records", choice: recordSearch, draw: recordsReport }],
]);

export function reportsView(subject) {
  const current = !subject ? "oee" : REPORTS.has(subject) ? subject : "records";
  const { choice, draw } = REPORTS.get(current);
  const tabs = [...REPORTS].map(([key, { name }]) => [name, key]);
  return html`
    <div class="tools report-bar">
      ${toggleGroup("Report", tabs, current, (key) => (location.hash = `reports/${key}`))}
      <div class="tools">${choice()}</div>
    </div>
    <div class="stack report to-print">
      <p class="print-only muted">${plant.value.name}. Times are in ${plant.value.timezone}.</p>
      ${draw(subject)}
    </div>`;
}
