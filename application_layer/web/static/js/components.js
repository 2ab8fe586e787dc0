// Small components that several views use.

import { html, nothing } from "./html.js";
import { redraw } from "./polling.js";
import { number } from "./format.js";

/** A tone has its own sign as well as its colour: good, busy, quiet, warn or bad. */
export const badge = (tone, text) => html`<span class="badge ${tone}">${text}</span>`;

const LINE_STATES = {
  running: ["good", "Running"],
  setup: ["busy", "Setup"],
  idle: ["quiet", "Idle"],
  stopped: ["bad", "Stopped"],
  no_data: ["warn", "No data"],
};

export const lineStatus = (line) =>
  line.fault ? ["bad", "Down"] : line.quarantined_since ? ["bad", "Quarantine"] : LINE_STATES[line.state];

/** Pairs of a workshop's id and its lines. */
export const byWorkshop = (lines) => [...Map.groupBy(lines, (line) => line.workshop)];

export const panel = (title, body, tools = nothing) => html`
  <section class="panel" aria-label=${title}>
    <header><h2>${title}</h2><div class="tools">${tools}</div></header>
    ${body}
  </section>`;

export const empty = (text) => html`<p class="empty">${text}</p>`;

/** Pairs of a name and a value. */
export const figures = (pairs) => html`
  <dl class="figures">
    ${pairs.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}
  </dl>`;

/** Buttons of which at most one is down. `choices` are pairs of a label and a value. */
export const toggleGroup = (label, choices, chosen, choose) => html`
  <div class="segments" role="group" aria-label=${label}>
    ${choices.map(
      ([text, value]) =>
        html`<button aria-pressed=${value === chosen}
          @click=${withRedraw(() => choose(value))}>${text}</button>`,
    )}
  </div>`;

/** A listener that changes what a view shows. */
export const withRedraw = (change) => (event) => {
  change(event);
  redraw();
};

/** Shows a long list some rows at a time. */
export class Pager {
  first = 0;

  constructor(size) {
    this.size = size;
  }

  slice(items) {
    if (this.first >= items.length) this.first = 0;
    return items.slice(this.first, this.first + this.size);
  }

  controls({ length }) {
    if (length <= this.size) return nothing;
    const last = Math.min(length, this.first + this.size);
    return html`
      <footer class="pager">
        <span>${number(this.first + 1)}–${number(last)} of ${number(length)}</span>
        <button ?disabled=${!this.first} @click=${withRedraw(() => (this.first -= this.size))}>Previous</button>
        <button ?disabled=${last === length} @click=${withRedraw(() => (this.first += this.size))}>Next</button>
      </footer>`;
  }
}
