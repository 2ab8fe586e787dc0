// What a schedule does to each order.

import { badge, empty } from "../components.js";
import { count } from "../format.js";
import { html, nothing } from "../html.js";
import { MINUTE, duration, when } from "../time.js";

const ms = Date.parse;
const lateMs = (completion, due) => (completion ? Math.max(0, ms(completion) - ms(due)) : 0);

function standing(completion, { due, wanted_from: from }) {
  if (lateMs(completion, due) >= MINUTE) return `${duration(lateMs(completion, due))} late`;
  return from && ms(from) - ms(completion) >= MINUTE ? `${duration(ms(from) - ms(completion))} early` : "on time";
}

function shift({ kind, completion, completion_before: before, late_sets: late, late_sets_before: wasLate }) {
  if (kind === "added") return "New";
  if (kind === "removed") return "Not planned";
  const delay = Math.abs(ms(completion) - ms(before));
  if (delay >= 15 * MINUTE) return `${duration(delay)} ${kind}`;
  return `${count(Math.abs(late - wasLate), "set")} ${late > wasLate ? "more" : "fewer"} late`;
}

function toneOf(change) {
  const gained = lateMs(change.completion, change.due) - lateMs(change.completion_before, change.due);
  const worse = Math.abs(gained) >= 15 * MINUTE ? gained : change.late_sets - change.late_sets_before;
  return change.kind === "removed" || !worse ? "quiet" : worse > 0 ? "bad" : "good";
}

function row(change) {
  const { order, completion, completion_before: before } = change;
  const was = before && `was ${completion ? standing(before, change) : when(before)}`;
  const now = completion && `${when(completion)}, ${standing(completion, change)}`;
  const isSame = completion && before && standing(before, change) === standing(completion, change);
  return html`
    <li class="entry">
      <span class="spread"><strong class="clipped" title=${order}>${order}</strong>${badge(toneOf(change), shift(change))}</span>
      <small>${[now, !isSame && was].filter(Boolean).join("; ")}</small>
    </li>`;
}

/** The worst come first. A revision of release 0.1.0 does not know them. */
export function orderChanges({ order_changes: changes, order_change_counts: counts }) {
  if (!counts) return nothing;
  if (!changes.length) return empty("No order gets later or earlier.");
  return html`<ul class="list order-changes" tabindex="0" aria-label="Orders that change">${changes.map(row)}</ul>`;
}
