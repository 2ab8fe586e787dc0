// Forms in a dialog. One is drawn once, when it opens, so no refresh can touch what is being typed.

import { showToast } from "./actions.js";
import { html, nothing, render } from "./html.js";
import { refresh } from "./polling.js";
import { fromInput, toInput } from "./time.js";

/**
 * `submit` gets the form's controls by name, and gives the text to say once it has closed, or nothing to
 * stay open. It gives `{warning}` for a text that must not go away by itself. If it is refused, the reason
 * shows beside the control or group that has the field's name.
 */
export function openForm({ title, about, fields = nothing, verb, danger = false, submit }) {
  const dialog = document.body.appendChild(document.createElement("dialog"));

  async function onSubmit(event) {
    event.preventDefault();
    const form = event.currentTarget;
    if (form.ariaBusy || !checked(form)) return;
    form.ariaBusy = "true";
    try {
      const done = await submit(form.elements);
      if (done) {
        dialog.close();
        showToast(done.warning ?? done, Boolean(done.warning));
        refresh();
      }
    } catch (error) {
      if (dialog.open) showError(form, error.field, error.message);
      else showToast(error.message, true);
    }
    form.ariaBusy = null;
  }

  render(
    html`
      <form novalidate @submit=${onSubmit}>
        <h2 id="form-title">${title}</h2>
        <p class="muted">${about}</p>
        <div class="fields">${fields}</div>
        ${errorPlace("form")}
        <footer>
          <button type="button" @click=${() => dialog.close()}>Close</button>
          <button class=${danger ? "danger" : "primary"}>${verb}</button>
        </footer>
      </form>`,
    dialog,
  );
  dialog.setAttribute("aria-labelledby", "form-title");
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
  return dialog;
}

/** Clears the last errors, and shows those that the browser can find by itself. */
function checked(form) {
  form.querySelectorAll(".error").forEach((place) => (place.textContent = ""));
  form.querySelectorAll("[aria-invalid]").forEach((control) => (control.ariaInvalid = null));
  const invalid = [...form.querySelectorAll("input:invalid")];
  invalid.reverse().forEach((input) => showError(form, input.name, input.validationMessage));
  return !invalid.length;
}

function showError(form, name, text) {
  const control = name && form.elements.namedItem(name);
  form.querySelector(`#error-${control ? name : "form"}`).textContent = text;
  if (control) {
    control.ariaInvalid = "true";
    (control.querySelector("input") ?? control).focus();
  }
}

const errorPlace = (name) => html`<p class="error" id="error-${name}" role="alert"></p>`;

const labelled = (name, label, control) => html`
  <div class="field"><label for="field-${name}">${label}</label>${control}${errorPlace(name)}</div>`;

export const input = (
  name,
  label,
  { type = "text", value = "", optional = false, readonly = false, min, max, step },
) =>
  labelled(
    name,
    label,
    html`<input id="field-${name}" name=${name} type=${type} value=${value} autocomplete="off"
      min=${min ?? nothing} max=${max ?? nothing} step=${step ?? nothing}
      ?required=${!optional} ?readonly=${readonly} aria-describedby="error-${name}">`,
  );

/** `none` names a first choice whose value is empty. */
export const select = (name, label, ids, chosen, none) =>
  labelled(
    name,
    label,
    html`<select id="field-${name}" name=${name} aria-describedby="error-${name}">
      ${none ? html`<option value="">${none}</option>` : nothing}
      ${ids.map((id) => html`<option value=${id} ?selected=${id === chosen}>${id}</option>`)}
    </select>`,
  );

export const group = (name, legend, fields) => html`
  <fieldset name=${name} aria-describedby="error-${name}">
    <legend>${legend}</legend>
    <div class="fields">${fields}</div>
    ${errorPlace(name)}
  </fieldset>`;

/** A date and a time on the plant's clocks. */
export const dateTimeInput = (name, label, instant, { optional = false } = {}) =>
  input(name, label, {
    type: "datetime-local",
    value: instant ? toInput(instant) : "",
    max: "2254-12-31T23:59",
    optional,
  });

/** What a `dateTimeInput` holds, or null. Left alone it is `original`, whose seconds the control cannot show. */
export function instantOf(control, original) {
  if (!control.value) return null;
  return original && control.value === control.defaultValue ? original : fromInput(control.value);
}
