// Who changed what, and what came of it.

import { get } from "../api.js";
import { html } from "../html.js";
import { Query } from "../polling.js";
import { badge, empty, panel, withRedraw } from "../components.js";
import { toInput } from "../time.js";

const ROWS = 25;
const OUTCOMES = {
  done: ["good", "Done"],
  refused: ["warn", "Refused"],
  failed: ["bad", "Failed"],
  unknown: ["quiet", "Unknown"],
};

/** One for each step back from the newest page. */
const cursors = [];

const page = new Query(() => get("/audit", { limit: ROWS, ...(cursors.length && { cursor: cursors.at(-1) }) }), {
  everyMs: 3000,
  key: () => cursors,
});

export function auditView() {
  if (!page.value?.items.length)
    return panel("Audit log", empty(page.value ? "Nothing has been changed yet." : "Loading…"));
  const { items, next } = page.value;
  const hasOlder = next !== null && next !== cursors.at(-1);
  return panel(
    "Audit log",
    html`<div class="table">
        <table class="audit">
          <thead><tr><th>When</th><th>Who</th><th>What</th><th>Outcome</th><th>Detail</th></tr></thead>
          <tbody>${items.map(row)}</tbody>
        </table>
      </div>
      <footer class="pager">
        <button ?disabled=${!cursors.length} @click=${withRedraw(() => cursors.pop())}>Newer</button>
        <button ?disabled=${!hasOlder} @click=${withRedraw(() => cursors.push(next))}>Older</button>
      </footer>`,
  );
}

const row = ({ at, who, address, action, outcome, detail }) => html`
  <tr>
    <td class="tight">${toInput(at).replace("T", " ")}</td>
    <td class="tight">${who ?? "Anyone"} <small>${address}</small></td>
    <th scope="row">${action.replace(" /api/v1/", " /")}</th>
    <td class="tight">${badge(...OUTCOMES[outcome])}</td>
    <td>${detail}</td>
  </tr>`;
