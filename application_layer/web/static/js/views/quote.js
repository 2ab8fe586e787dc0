// Ask how soon an order could be made, and add it at its quoted place.

import { send } from "../api.js";
import { instantOf, openForm } from "../forms.js";
import { html, nothing, render } from "../html.js";
import { HOUR, duration, when } from "../time.js";
import { addOrder, deadlineInput, productFields } from "./order-forms.js";

export function quote() {
  const dialog = openForm({
    title: "Quote",
    about: "The earliest completion found that harms no other order. Nothing is changed.",
    fields: html`${productFields({ quantity: 1 })}${deadlineInput()}<output name="answer" class="quote" hidden></output>`,
    verb: "Quote",
    async submit(form) {
      const asked = {
        model: form.model.value,
        quantity: form.quantity.valueAsNumber,
        deadline: instantOf(form.deadline),
      };
      form.answer.hidden = true;
      const quoted = await send("POST", "/quotes", asked);
      const accept = () => {
        const deadline = asked.deadline ?? (form.is_deadline.checked ? (quoted.p90_promise ?? quoted.promise) : null);
        dialog.close();
        // A deadline that the quote misses needs a search, which may make other orders later.
        addOrder({ ...asked, deadline, due: Date.parse(quoted.promise), quote: quoted.past_deadline_hours ? null : quoted.id });
      };
      form.answer.classList.toggle("bad", quoted.past_deadline_hours > 0);
      render(answer(asked, quoted, accept), form.answer);
      form.answer.hidden = false;
    },
  });
}

function answer({ quantity, model, deadline }, quoted, accept) {
  const { completion, promise, p90_promise: sure, hours, past_deadline_hours: pastHours } = quoted;
  const isUnsure = Date.parse(sure) > Date.parse(deadline);
  const kept = `That keeps the deadline${isUnsure ? ", but with little to spare" : ""}.`;
  const verdict = pastHours ? `That misses the deadline by ${duration(pastHours * HOUR)}.` : kept;
  const advice = sure
    ? html`The date that we can promise with 90% confidence is <strong>${when(sure)}</strong>.`
    : html`With a margin, promise <strong>${when(promise)}</strong>.`;
  const reserve = html`<p>The order will be due ${when(promise)}, so that the time between is a reserve for stops.</p>`;
  const offer = html`<label class="check"><input type="checkbox" name="is_deadline">Make the promised date its deadline</label>`;
  return html`
    <div>
      <p>${quantity} × ${model}: ready ${when(completion)}, in ${duration(hours * HOUR)}. ${deadline ? verdict : nothing}</p>
      <p>${advice}</p>
      ${sure && sure !== promise ? reserve : nothing}
      ${deadline ? nothing : offer}
    </div>
    <button type="button" @click=${accept}>Add as an order</button>`;
}
