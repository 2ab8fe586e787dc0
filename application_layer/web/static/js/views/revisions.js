// Every revision with its reason and its changes, and the decision on one that waits for approval.

import { action } from "../actions.js";
import { get, list, send } from "../api.js";
import { planKey, plant } from "../queries.js";
import { gantt } from "../gantt/gantt.js";
import { html, nothing, repeat } from "../html.js";
import { Query } from "../polling.js";
import { Pager, badge, empty, panel, withRedraw } from "../components.js";
import { when } from "../time.js";
import { changesText, place } from "../format.js";
import { objectiveFigures } from "./objectives.js";
import { orderChanges } from "./order-changes.js";

const STEP = 30;
const STATUSES = {
  in_force: ["good", "In force"],
  proposed: ["warn", "Waits for approval"],
  rejected: ["bad", "Rejected"],
  superseded: ["quiet", "Superseded"],
  outdated: ["quiet", "Outdated"],
};
const SOURCE_LABELS = {
  kept: "the schedule before, shifted to the facts",
  planner: "chosen by a planner",
  quote: "placed as quoted, with no search",
};

const pager = new Pager(10);
let listed = STEP;
let shownNumber;

const summaries = new Query(() => list("/revisions", {}, listed + 1), { key: () => [planKey(), listed] });
const whole = new Query(() => get(`/revisions/${shownNumber}`), { key: () => [planKey(), shownNumber] });

/** With no number, the newest revision shows. */
export function revisionsView(subject) {
  if (!summaries.value?.length)
    return panel("Revisions", empty(summaries.value ? "No revision has been issued yet." : "Loading…"));
  const newest = summaries.value[0].revision;
  const asked = Number(subject);
  const number = Number.isInteger(asked) && asked >= 1 && asked <= newest ? asked : newest;
  // A proposal is held in the address, so that a newer one cannot slip under the Approve button.
  if (number !== asked && number === plant.value.proposal)
    history.replaceState(null, "", `#revisions/${number}`);
  if (number !== shownNumber) [shownNumber, pager.first] = [number, 0];
  return html`
    <div class="beside list-first">
      ${listPanel()}
      <div class="stack">${whole.value?.revision === number ? details(whole.value) : empty("Loading…")}</div>
    </div>`;
}

function listPanel() {
  const row = ({ revision, status, reason, issued_at: issuedAt }) => html`
    <li>
      <a class="row" href="#revisions/${revision}" aria-current=${revision === shownNumber}>
        <span class="reason"><strong>${revision}</strong> ${reason}</span>
        <span class="spread">
          <small>${when(issuedAt)}</small>${status === "superseded" ? nothing : badge(...STATUSES[status])}
        </span>
      </a>
    </li>`;
  const older = html`
    <footer class="pager"><button @click=${withRedraw(() => (listed += STEP))}>Show older</button></footer>`;
  return panel(
    "Revisions",
    html`<ul class="list revisions">${repeat(summaries.value.slice(0, listed), (head) => head.revision, row)}</ul>
      ${summaries.value.length > listed ? older : nothing}`,
  );
}

function details(revision) {
  const { revision: number, status } = revision;
  const decide = (verb, done) =>
    action(() => send("POST", `/revisions/${number}/${verb}`), `Revision ${number} is ${done}.`);
  const decision = html`
    <button @click=${decide("reject", "rejected")}>Reject</button>
    <button class="primary" @click=${decide("approve", "in force")}>Approve</button>`;
  const maker = SOURCE_LABELS[revision.made_by] ?? `found by ${revision.made_by}`;
  const summary = html`
    <div class="inset">
      <p class="lead">${revision.reason}</p>
      <p class="muted">${when(revision.issued_at)}, ${maker}. ${changesText(revision)}.</p>
    </div>
    ${orderChanges(revision)}${objectiveFigures(revision.objectives)}`;
  const title = { proposed: "Proposed schedule", in_force: "Schedule in force" }[status];
  return html`
    ${panel(`Revision ${number}`, summary, [
      badge(...STATUSES[status]),
      status === "proposed" ? decision : nothing,
    ])}
    ${title ? gantt(title, revision, { markMoved: true }) : nothing}
    ${revision.changes.length ? changePanel(revision.changes) : nothing}`;
}

function changePanel(changes) {
  const row = (change) => html`
    <tr>
      <th scope="row">${taskName(change.task)}</th><td>${change.kind}</td>
      <td>${change.from_line ?? "–"}</td><td>${change.to_line ?? "–"}</td>
    </tr>`;
  return panel(
    "Changes",
    html`<table>
        <thead><tr><th>Task</th><th>Change</th><th>From line</th><th>To line</th></tr></thead>
        <tbody>${pager.slice(changes).map(row)}</tbody>
      </table>
      ${pager.controls(changes)}`,
  );
}

/** A task's id is order/set/layer/attempt, and the order's own id may have slashes. */
function taskName(id) {
  const steps = id.split("/");
  const [set, layer, attempt] = steps.splice(-3);
  return place({ order: steps.join("/"), set, layer }) + (attempt === "1" ? "" : ", made again");
}
