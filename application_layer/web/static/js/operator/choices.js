// A screen of big buttons, for a tap that needs one more answer.

import { html, nothing } from "../html.js";
import { report, tap } from "./reports.js";

let asked = null;

/** Each choice has a `label`, perhaps a `detail`, and either the `body` of a report or something to `ask` next. */
export const ask = (title, choices) => (asked = { title, choices });

function choose({ body, ask: next }) {
  asked = null;
  return body ? report(body) : next?.();
}

/** Null while nothing is asked. */
export const choosing = () =>
  asked &&
  html`<main class="tablet choosing">
    <header class="spread"><h2>${asked.title}</h2><button @click=${tap(() => choose({}))}>Back</button></header>
    <div class="choices">
      ${asked.choices.map(
        (choice) =>
          html`<button @click=${tap(() => choose(choice))}>
            ${choice.label}${choice.detail ? html`<small>${choice.detail}</small>` : nothing}
          </button>`,
      )}
    </div>
  </main>`;
