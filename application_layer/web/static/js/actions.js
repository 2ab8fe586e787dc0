// Does what a button says, and shows the result.

import { html } from "./html.js";
import { redraw, refresh } from "./polling.js";
import { withRedraw } from "./components.js";

const SHOWN_MS = 6000;

let message = null;
let timer;

/** A success message goes away by itself. A failure stays until it is closed. */
export function showToast(text, failed = false) {
  message = { text, failed };
  clearTimeout(timer);
  if (!failed)
    timer = setTimeout(
      withRedraw(() => (message = null)),
      SHOWN_MS,
    );
  redraw();
}

/** A click listener that makes a request, and then says `done` or why it was refused. */
export const action =
  (request, done) =>
  async ({ currentTarget: button }) => {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    try {
      await request();
      showToast(done);
    } catch (error) {
      showToast(error.message, true);
    }
    button.ariaBusy = null;
    refresh();
  };

export const toast = () => html`
  <div class="toasts" role="status">
    ${
      message &&
      html`<p class="toast ${message.failed ? "failed" : ""}">
      <span>${message.text}</span>
      <button aria-label="Close" @click=${withRedraw(() => (message = null))}>×</button>
    </p>`
    }
  </div>`;
