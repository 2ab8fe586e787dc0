// Add, change, cancel and quote an order.

import { path, send } from "../api.js";
import { now, plant } from "../queries.js";
import { dateTimeInput, group, input, instantOf, openForm, select } from "../forms.js";
import { html } from "../html.js";
import { DAY, HOUR, MINUTE, duration, isMidnight, minuteBefore, nextHour } from "../time.js";

/** The window's edges a, b, c and d. */
const EDGES = [
  { name: "a", label: "No use before (optional)", optional: true },
  { name: "b", label: "Wanted from (optional)", optional: true },
  { name: "c", label: "Due", isEnd: true },
  { name: "d", label: "No use after", isEnd: true },
];

/** `draft` holds what is known already, such as from a quote. */
export function blankOrder(draft = {}) {
  const due = draft.due ?? nextHour(now() + 7 * DAY);
  return { id: "", quantity: 1, weight: 1, window: [null, null, due, due + DAY], ...draft };
}

/** With a `quote` in the draft, the order takes its quoted place. */
export function addOrder(draft = {}) {
  const { quote } = draft;
  const zone = `Times are in the plant's zone, ${plant.value.timezone}.`;
  openForm({
    title: "Add an order",
    about: quote ? `Its quoted place goes into force at once. ${zone}` : zone,
    fields: fieldsOf(blankOrder(draft)),
    verb: "Add",
    async submit(form) {
      const added = await send("POST", "/orders", { id: form.id.value, ...orderFieldsIn(form), quote });
      return outcome(added, quote ? "added, and its quoted place is in force" : "added");
    },
  });
}

export const changeOrder = (order) =>
  openForm({
    title: `Edit order ${order.id}`,
    about: `Times are in the plant's zone, ${plant.value.timezone}. Fewer sets drops the last ones.`,
    fields: fieldsOf(order),
    verb: "Save",
    async submit(form) {
      const request = { id: order.id, ...orderFieldsIn(form, order) };
      return outcome(await send("PUT", path`/orders/${order.id}`, request), "changed");
    },
  });

function outcome({ id, warnings, past_deadline_hours: pastHours }, done) {
  const missed = pastHours ? ` Until it is planned, it misses its deadline by ${duration(pastHours * HOUR)}.` : "";
  const text = `Order ${id} is ${done}.${missed}`;
  return warnings.length ? { warning: `${text} Check ${warnings.join("; ")}.` } : text;
}

export const cancelOrder = (order) =>
  openForm({
    title: `Cancel order ${order.id}?`,
    about: "Coils that are running are finished, and no more are begun. This cannot be undone.",
    verb: "Cancel the order",
    danger: true,
    async submit() {
      await send("DELETE", path`/orders/${order.id}`);
      return `Order ${order.id} is cancelled.`;
    },
  });

export const deadlineInput = (instant) => dateTimeInput("deadline", "Deadline (optional)", onItsDay(instant), { optional: true });

export const productFields = ({ model, quantity }) => html`
  ${select("model", "Model", plant.value.models, model)}
  ${input("quantity", "Sets", { type: "number", value: quantity, min: 1 })}`;

/** A control cannot show 24:00, so the end of a day is 23:59 there. */
const onItsDay = (instant) => (instant && isMidnight(instant) ? minuteBefore(instant) : instant);

/** As `instantOf`. A control that began with the end of a day still means that on another day. */
function endOf(control, original) {
  const instant = instantOf(control, original);
  const isEndOfDay = [control.value, control.defaultValue].every((text) => text.endsWith("T23:59"));
  const isOriginal = original && control.value === control.defaultValue;
  return isEndOfDay && !isOriginal ? new Date(Date.parse(instant) + MINUTE).toISOString() : instant;
}

/** A listener that moves No use after with Due, by the distance that the planner last gave them. */
function keepingTheEndAfterDue() {
  const reading = (text) => Date.parse(`${text}Z`);
  let gap;
  return ({ target }) => {
    const { c, d } = target.form.elements;
    gap ??= reading(d.defaultValue) - reading(c.defaultValue);
    if (!c.value || !c.validity.valid) return;
    if (target === d && d.value) gap = Math.max(0, reading(d.value) - reading(c.value));
    if (target === c) d.value = new Date(reading(c.value) + gap).toISOString().slice(0, 16);
  };
}

export function fieldsOf(order) {
  const edge = ({ name, label, optional, isEnd }, index) =>
    dateTimeInput(name, label, isEnd ? onItsDay(order.window[index]) : order.window[index], { optional });
  const workshop = (id) => html`
    <label class="check">
      <input type="checkbox" value=${id} ?checked=${order.workshops?.includes(id) ?? true}>${id}
    </label>`;
  const workshops = html`<div class="whole checks">${plant.value.workshops.map(workshop)}</div>`;
  return html`
    ${input("id", "Name", { value: order.id, readonly: order.id !== "" })}
    ${input("weight", "Weight", { type: "number", value: order.weight, min: 0, step: "any" })}
    ${productFields(order)}
    <div class="whole">${input("customer", "Customer (optional)", { value: order.customer ?? "", optional: true })}</div>
    <div class="whole" @input=${keepingTheEndAfterDue()}>${group("window", "Delivery window", EDGES.map(edge))}</div>
    ${dateTimeInput("release", "Start no earlier than (optional)", order.release, { optional: true })}
    ${deadlineInput(order.deadline)}
    ${group("workshops", "May be made in", workshops)}`;
}

/** All of the request but the id. `before` is the order that is being changed. */
export function orderFieldsIn(form, before) {
  const allowed = [...form.workshops.elements].filter((box) => box.checked).map((box) => box.value);
  return {
    model: form.model.value,
    quantity: form.quantity.valueAsNumber,
    weight: form.weight.valueAsNumber,
    window: EDGES.map(({ name, isEnd }, index) => (isEnd ? endOf : instantOf)(form[name], before?.window[index])),
    customer: form.customer.value.trim() || null,
    release: instantOf(form.release, before?.release) ?? 0,
    deadline: endOf(form.deadline, before?.deadline),
    workshops: allowed.length === form.workshops.elements.length ? null : allowed,
  };
}
