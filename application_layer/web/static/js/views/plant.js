// The whole plant on one screen: the lines, the schedule, and what needs a planner's eye.

import { action } from "../actions.js";
import { list, send } from "../api.js";
import { alarms, orders, planKey, schedule } from "../queries.js";
import { gantt } from "../gantt/gantt.js";
import { movePreview } from "../gantt/moving.js";
import { pick, pickedOrder } from "../gantt/selection.js";
import { html, nothing, repeat } from "../html.js";
import { Query } from "../polling.js";
import { empty, panel } from "../components.js";
import { when } from "../time.js";
import { changesText } from "../format.js";
import { movePanel, pinPanel } from "./board.js";
import { addressOf, lineCards } from "./line-cards.js";
import { isTight, orderBadge } from "./order-status.js";

const ORDERS_SHOWN = 6;

const latestRevisions = new Query(() => list("/revisions", {}, 3), { key: planKey });

export function plantView() {
  const moved = movePreview()?.schedule;
  return html`
    ${lineCards()}
    <div class="beside fill board">
      ${gantt(moved ? "Preview, not in force" : "Schedule", moved ?? schedule.value, { canMove: true, markMoved: Boolean(moved) })}
      <div class="stack">${movePanel()}${alarmPanel()}${pinPanel()}${orderPanel()}${revisionPanel()}</div>
    </div>`;
}

const dismiss = (alarm) =>
  action(() => send("DELETE", `/alarms/${alarm.id}`), "Dismissed. It comes back if its cause remains.");

function alarmPanel() {
  if (!alarms.value?.length) return nothing;
  const row = (alarm) => html`
    <li class="alarm">
      <div>
        <p>${alarm.line === null ? alarm.text : html`<a href=${addressOf(alarm.line)}>${alarm.text}</a>`}</p>
        <small>Since ${when(alarm.raised_at)}</small>
      </div>
      <button class="plain" aria-label="Dismiss" title="Dismiss" @click=${dismiss(alarm)}>×</button>
    </li>`;
  return panel(
    "Alarms",
    html`<ul class="list alarms">${repeat(alarms.value, (alarm) => alarm.id, row)}</ul>`,
  );
}

function orderPanel() {
  const open = (orders.value ?? []).filter((order) => order.status === "open");
  const urgent = open
    .toSorted((a, b) => b.past_deadline_hours - a.past_deadline_hours || b.at_risk - a.at_risk || isTight(b) - isTight(a))
    .slice(0, ORDERS_SHOWN);
  const row = (order) => html`
    <li>
      <button class="row" aria-pressed=${order === pickedOrder()} @click=${() => pick(order.id)}>
        <span class="spread"><strong class="clipped">${order.id}</strong>${orderBadge(order)}</span>
        <span class="spread">
          <small>${order.completion ? `Expected ${when(order.completion)}` : "Not planned"}</small>
          <progress max=${order.coils} value=${order.coils_done} aria-label="Coils made"></progress>
        </span>
      </button>
    </li>`;
  const body = urgent.length
    ? html`<ul class="list">${repeat(urgent, (order) => order.id, row)}</ul>`
    : empty(orders.value ? "No order is open." : "Loading…");
  const atRisk = open.filter((order) => order.at_risk).length;
  const tight = open.filter(isTight).length;
  const counts = `${open.length} open, ${atRisk} at risk${tight ? `, ${tight} tight` : ""}`;
  return panel("Orders", body, orders.value ? html`<a href="#orders">${counts}</a>` : nothing);
}

function revisionPanel() {
  if (!latestRevisions.value?.length) return nothing;
  const row = (revision) => html`
    <li>
      <a class="row" href="#revisions/${revision.revision}">
        <span class="reason"><strong>${revision.revision}</strong> ${revision.reason}</span>
        <small class="clipped">${when(revision.issued_at)} · ${changesText(revision)}</small>
      </a>
    </li>`;
  return panel(
    "Latest revisions",
    html`<ul class="list">${repeat(latestRevisions.value, (r) => r.revision, row)}</ul>`,
  );
}
