// What the reports share: asking for one, its buttons, and tables.

import { action } from "../actions.js";
import { download, get } from "../api.js";
import { badge, empty } from "../components.js";
import { number } from "../format.js";
import { html } from "../html.js";
import { Query } from "../polling.js";
import { plant } from "../queries.js";

const REFUSED = [404, 409, 422];

/** One route's answer. An answer to an earlier question is never shown in place of the present one's. */
export class Report {
  #asked;
  #query;

  constructor(everyMs = 30_000) {
    const load = async () => {
      const { key, route, query } = this.#asked;
      try {
        return { key, answer: await get(route, query) };
      } catch (error) {
        if (REFUSED.includes(error.status)) return { key, refusal: error.message };
        throw error;
      }
    };
    this.#query = new Query(load, { everyMs, key: () => this.#asked.key });
  }

  show(route, query, draw) {
    this.#asked = { key: JSON.stringify([route, query, plant.value.run]), route, query };
    const { key, answer, refusal } = this.#query.value ?? {};
    if (key !== this.#asked.key) return empty("Loading…");
    return refusal ? empty(refusal) : draw(answer);
  }
}

export const printButton = html`<button @click=${() => print()}>Print</button>`;

export const exportButtons = (route, query) => html`
  <button @click=${action(() => download(`${route}.xlsx?${new URLSearchParams(query)}`), "The workbook is saved.")}>Workbook</button>
  ${printButton}`;

/** A column is a heading, what to show for an item, and perhaps a class. The first one names the row. */
export function table([first, ...columns], items, ifNone) {
  if (!items.length) return empty(ifNone);
  const row = (item) =>
    html`<tr><th scope="row">${first[1](item)}</th>${columns.map(([, cell, style]) => html`<td class=${style ?? ""}>${cell(item)}</td>`)}</tr>`;
  return html`<div class="table"><table>
    <thead><tr>${[first, ...columns].map(([name, , style]) => html`<th class=${style ?? ""}>${name}</th>`)}</tr></thead>
    <tbody>${items.map(row)}</tbody>
  </table></div>`;
}

export const remarks = (texts) => texts.map((text) => html`<p class="remark warn">${text}</p>`);

export const share = (value) => (value == null ? "–" : `${number(100 * value, 1)}%`);
export const sentence = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

const GRADE_TONES = { good: "good", released: "good", surplus: "quiet", unsure: "warn", marked: "bad", scrapped: "bad" };
export const gradeBadge = ({ grade }) => badge(GRADE_TONES[grade], sentence(grade));

/** The address of a record, as in #reports/set:2:O7. */
export const addressOf = (...parts) => `#reports/${encodeURIComponent(parts.join(":"))}`;
export const coilLink = (id, text = id) => html`<a href=${addressOf("coil", id)}>${text}</a>`;
export const coilLinks = (ids) => ids.map((id, index) => html`${index ? ", " : ""}${coilLink(id)}`);
export const lotLinks = (lots) =>
  lots.map((lot, index) => html`${index ? ", " : ""}<a href=${addressOf("lot", lot)}>${lot}</a>`);
