// The changes that a what-if can try. Each form hands its change, in words and for the API, to `add`.

import { showToast } from "../actions.js";
import { Refusal, get } from "../api.js";
import { count } from "../format.js";
import { dateTimeInput, group, input, instantOf, openForm, select } from "../forms.js";
import { html } from "../html.js";
import { lines, now, plant } from "../queries.js";
import { DAY, dueBy, nextHour, when } from "../time.js";
import { blankOrder, fieldsOf, orderFieldsIn } from "./order-forms.js";

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const NEW_CALENDAR = "shifts";
const MOST_NEW_SHIFTS = 2;

/** Pairs of a button's name and its form, for the changes that this plant can have. */
export const changeForms = (openOrders) =>
  [
    ["New order", (add) => orderForm(add)],
    openOrders.length && ["Change an order", (add) => chooseOrder(openOrders, (order) => orderForm(add, order))],
    openOrders.length && ["Cancel an order", (add) => cancelForm(add, openOrders)],
    ["Downtime", downtimeForm],
    ["Dies", withProblem(diesForm)],
    plant.value.crews.length && ["Crew", withProblem(crewForm)],
    ["Shifts", withProblem(shiftsForm)],
  ].filter(Boolean);

/** These forms begin with what the plant has now. */
const withProblem = (form) => (add) =>
  get("/problem").then(
    (problem) => form(add, problem),
    (error) => showToast(error.message, true),
  );

/** `read` gives the change's text and its body. */
const changeForm = (add, title, fields, read, about = "") =>
  openForm({
    title,
    about,
    fields,
    verb: "Try it",
    submit(form) {
      add(...read(form));
      return "The change is noted. Solve to see what it does.";
    },
  });

const orderSelect = (orders) => html`<div class="whole">${select("order", "Order", orders.map(({ id }) => id))}</div>`;

function chooseOrder(orders, then) {
  const dialog = openForm({
    title: "Change an order",
    fields: orderSelect(orders),
    verb: "Next",
    submit(form) {
      const order = orders.find(({ id }) => id === form.order.value);
      dialog.close();
      dialog.remove();
      then(order);
    },
  });
}

const orderForm = (add, before) =>
  changeForm(add, before ? `Change order ${before.id}` : "New order", fieldsOf(before ?? blankOrder()), (form) => {
    const order = { id: before?.id ?? form.id.value, ...orderFieldsIn(form, before) };
    const text = `Order ${order.id}: ${order.quantity} × ${order.model}, due ${dueBy(order.window[2], now())}`;
    return [text, { type: "order", order }];
  });

const cancelForm = (add, orders) =>
  changeForm(add, "Cancel an order", orderSelect(orders), ({ order: { value: order } }) => [
    `Order ${order} is cancelled`,
    { type: "cancel", order },
  ]);

function downtimeForm(add) {
  const fields = html`
    <div class="whole">${select("line", "Line", lines.value.map(({ id }) => id))}</div>
    ${dateTimeInput("start", "From", nextHour(now()))}${dateTimeInput("end", "Until", nextHour(now() + DAY))}`;
  const read = (form) => {
    const [line, start, end] = [form.line.value, instantOf(form.start), instantOf(form.end)];
    if (end <= start) throw new Refusal("This should be after the start.", { field: "end" });
    return [`${line} is down from ${when(start)} to ${when(end)}`, { type: "downtime", line, start, end }];
  };
  changeForm(add, "Downtime", fields, read, "If you apply it, it becomes planned maintenance.");
}

/** Fills a form's controls now, and whenever another subject is chosen. */
function following(dialog, name, valuesOf) {
  const form = dialog.querySelector("form").elements;
  const fill = () => Object.entries(valuesOf(form[name].value)).forEach(([key, value]) => (form[key].value = value ?? ""));
  form[name].addEventListener("change", fill);
  fill();
}

function diesForm(add, { models }) {
  const fields = html`
    <div class="whole">${select("model", "Model", plant.value.models)}</div>
    ${input("dies", "Number of dies", { type: "number", min: 1 })}
    ${input("mount_hours", "Hours to mount one on a bare line", { type: "number", min: 0, step: "any" })}`;
  const dialog = changeForm(add, "Dies", fields, (form) => {
    const [model, dies, hours] = [form.model.value, form.dies.valueAsNumber, form.mount_hours.valueAsNumber];
    return [`${model} has ${count(dies, "die")}`, { type: "dies", model, dies, mount_hours: hours }];
  });
  following(dialog, "model", (id) => {
    const { dies, mount_hours: hours } = models.find((model) => model.id === id);
    return { dies, mount_hours: hours };
  });
}

function crewForm(add, { crews }) {
  const fields = html`
    ${select("crew", "Crew", plant.value.crews)}${input("size", "Setups at a time", { type: "number", min: 1 })}`;
  const dialog = changeForm(add, "Crew", fields, (form) => {
    const [crew, size] = [form.crew.value, form.size.valueAsNumber];
    return [`Crew ${crew} does ${count(size, "setup")} at a time`, { type: "crew", crew, size }];
  });
  following(dialog, "crew", (id) => ({ size: crews.find((crew) => crew.id === id).size }));
}

function shiftFields({ days = [], from = "06:00", to = "22:00" }, index) {
  const day = (name) => html`
    <label class="check">
      <input type="checkbox" value=${name.toLowerCase()} ?checked=${days.includes(name.toLowerCase())}>${name}
    </label>`;
  return html`
    <div class="whole checks">${DAYS.map(day)}</div>
    ${input(`from_${index}`, "From", { type: "time", value: from })}
    ${input(`to_${index}`, "To", { type: "time", value: to === "24:00" ? "00:00" : to })}`;
}

function shiftsForm(add, { calendars = [] }) {
  if (calendars.length < 2) return calendarForm(add, calendars[0]);
  const dialog = openForm({
    title: "Shifts",
    fields: html`<div class="whole">${select("calendar", "Calendar", calendars.map(({ id }) => id))}</div>`,
    verb: "Next",
    submit(form) {
      const calendar = calendars.find(({ id }) => id === form.calendar.value);
      dialog.close();
      dialog.remove();
      calendarForm(add, calendar);
    },
  });
}

/** A plant with no calendar gets one, for all its lines. */
function calendarForm(add, known) {
  const shifts = [...(known?.weekly ?? []), ...Array(MOST_NEW_SHIFTS).fill({})];
  const fields = shifts.map((shift, index) => group(`shift_${index}`, `Shift ${index + 1}`, shiftFields(shift, index)));
  const read = (form) => {
    const weekly = shifts
      .map((_, index) => ({
        days: [...form[`shift_${index}`].querySelectorAll(":checked")].map((box) => box.value),
        from: form[`from_${index}`].value,
        to: form[`to_${index}`].value,
      }))
      .filter(({ days }) => days.length);
    if (!weekly.length) throw new Refusal("Choose the days of at least one shift.");
    const times = weekly.map(({ days, from, to }) => `${days.join(" ")} ${from} to ${to}`).join("; ");
    const change = { type: "shifts", calendar: known?.id ?? NEW_CALENDAR, weekly };
    if (known) return [`Calendar ${known.id}: ${times}`, change];
    return [`Every line works ${times}`, { ...change, lines: lines.value.map(({ id }) => id) }];
  };
  const about = "A shift with no days is left out. One that does not end after it begins ends on the next day.";
  changeForm(add, known ? `Shifts of calendar ${known.id}` : "Shifts for every line", fields, read, about);
}
