// Finds a set's certificate, a lot's coils, or one coil's record.

import { badge, empty, panel } from "../components.js";
import { count, number, place } from "../format.js";
import { html, nothing } from "../html.js";
import { coilRecord, dated, details } from "./coil-record.js";
import { Report, addressOf, coilLink, coilLinks, exportButtons, gradeBadge, printButton, remarks, sentence, table } from "./parts.js";

const report = new Report();

/** A form that goes to the address made of its fields. */
const search = (kind, names, fields, verb) => html`
  <form class="tools" @submit=${(event) => {
    event.preventDefault();
    location.hash = addressOf(kind, ...names.map((name) => event.target.elements[name].value));
  }}>${fields}<button>${verb}</button></form>`;

export const recordSearch = () => [
  search(
    "set",
    ["set", "order"],
    html`<label class="check muted">Order <input name="order" size="12" required></label>
      <label class="check muted">Set <input name="set" type="number" min="1" max="1000" value="1" required></label>`,
    "Certificate",
  ),
  search("lot", ["lot"], html`<label class="check muted">Lot <input name="lot" size="12" required></label>`, "Trace"),
];

export function recordsReport(subject) {
  const [, set, order] = subject.match(/^set:(\d+):(.+)$/s) ?? [];
  const [, lot] = subject.match(/^lot:(.+)$/s) ?? [];
  const [, coil] = subject.match(/^coil:(\d+)$/) ?? [];
  if (order) return report.show("/reports/certificate", { order, set }, certificate);
  if (lot) return report.show("/reports/lot", { lot }, trace);
  if (coil) return report.show(`/coils/${coil}/record`, undefined, single);
  return empty("Enter an order and a set for their certificate, or a lot to trace. The Lines view links to each coil.");
}

const single = (coil) =>
  coilRecord(coil, html`<a href=${addressOf("set", coil.set, coil.order)}>Its set's certificate</a>${printButton}`);

function certificate({ order, set, customer, model, issued_at: at, missing_layers: missing, coils, other_coils: others }) {
  const some = (isFound, tone, text) => {
    const found = coils.filter(isFound).length;
    return found ? badge(tone, `${text}: ${count(found, "coil")}`) : nothing;
  };
  const has = (verdict) => (coil) => coil.temperatures.some((check) => check.verdict === verdict);
  const findings = [
    missing.length ? badge("bad loud", `Not complete. No coil for layer ${missing.join(", ")}`) : badge("good", `Complete: ${count(coils.length, "coil")}`),
    some(has("outside"), "bad", "Temperature outside limits"),
    some((coil) => coil.release || coil.grade === "released", "warn", "Released by a person"),
    some(has("no_limits"), "warn", "No limits set"),
    some((coil) => coil.missing.length, "warn", "Data missing"),
  ];
  const facts = [
    ["Customer", customer ?? "Not given"],
    ["Model", model],
    ["Issued", dated(at)],
    ["Findings", html`<div class="findings">${findings}</div>`],
    ...(others.length ? [["Other coils", html`${coilLinks(others)} <small>begun for this set, but not part of it</small>`]] : []),
  ];
  const head = html`<div class="record">${details(facts)}</div><p class="print-only signature">Checked by (name, date, signature)</p>`;
  return html`
    ${panel(`Certificate: order ${order}, set ${set}`, head, exportButtons("/reports/certificate", { order, set }))}
    ${coils.map((coil) => coilRecord(coil))}`;
}

const TRACED = [
  ["Coil", (coil) => coilLink(coil.id, place(coil))],
  ["Customer", (coil) => coil.customer ?? ""],
  ["Line", (coil) => coil.line],
  ["Started", (coil) => dated(coil.start), "tight"],
  ["Material", (coil) => sentence(coil.material)],
  ["Metres with this lot", (coil) => `${number(coil.from_m, 1)} to ${number(coil.to_m, 1)}`, "end"],
  ["Grade", (coil) => (coil.end ? gradeBadge(coil) : badge("busy", "On the line"))],
];

function trace({ lot, entered, items, coils_without_lots: unknown }) {
  const doubt = html`The lot may also be in ${count(unknown.length, "coil")} with no entry for this material: ${coilLinks(unknown)}`;
  const ifNone = entered ? "It was entered, but no coil was made with it." : "Nobody entered this lot on any line.";
  return panel(`Lot ${lot}`, html`${remarks(unknown.length ? [doubt] : [])}${table(TRACED, items, ifNone)}`, exportButtons("/reports/lot", { lot }));
}
