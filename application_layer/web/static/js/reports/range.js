// Whole days on the plant's clocks. A day is written as 2027-03-31.

import { toggleGroup, withRedraw } from "../components.js";
import { html } from "../html.js";
import { now } from "../queries.js";
import { DAY, day, fromInput, toInput } from "../time.js";

const PRESETS = [["Today", 1], ["7 days", 7], ["30 days", 30]];

/** The number of days up to today, or else a first and a last day. */
let chosen = 7;

export const today = () => toInput(now()).slice(0, 10);
const after = (date, days) => new Date(Date.parse(date) + days * DAY).toISOString().slice(0, 10);
const midnight = (date) => Math.max(0, Date.parse(fromInput(`${date}T00:00`)));
const dates = () => (Array.isArray(chosen) ? chosen : [after(today(), 1 - chosen), today()]);

export const rangeOf = (first, last = first) => ({ from: midnight(first), to: midnight(after(last, 1)) });
export const chosenRange = () => rangeOf(...dates());

export function chosenText() {
  const [first, last] = dates().map((date) => `${day(midnight(date))} ${date.slice(0, 4)}`);
  return first === last ? first : `${first} to ${last}`;
}

export const dateInput = (label, date, choose) => html`
  <label class="check muted">${label}
    <input type="date" min="2000-01-01" max="2254-12-31" required .value=${date}
      @change=${withRedraw(({ target }) => target.validity.valid && choose(target.value))}>
  </label>`;

export function daysChoice() {
  const [first, last] = dates();
  return html`
    ${toggleGroup("Range", PRESETS, chosen, (days) => (chosen = days))}
    ${dateInput("From", first, (date) => (chosen = [date, date > last ? date : last]))}
    ${dateInput("To", last, (date) => (chosen = [date < first ? date : first, date]))}`;
}
