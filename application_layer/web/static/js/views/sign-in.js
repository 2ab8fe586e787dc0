// Asks for a token when the platform wants one, and shows who is signed in.

import { get } from "../api.js";
import { html, nothing } from "../html.js";
import { Query, redraw } from "../polling.js";
import { panel } from "../components.js";
import { clearToken, saveToken } from "../token.js";

const UNAUTHORIZED = 401;
const UNKNOWN = "The platform does not know this token. It may have been revoked.";

const caller = new Query(() => get("/caller"), { everyMs: 60_000 });
let refusal = "";

export const needsToken = (query) => query.error?.status === UNAUTHORIZED;

export const isOperator = () => caller.value?.role === "operator";

async function signIn(event) {
  event.preventDefault();
  const token = event.currentTarget.elements.token.value.trim();
  try {
    // No token has other characters, and a header cannot carry them.
    if (!/^[!-~]+$/.test(token)) throw new Error(UNKNOWN);
    await get("/caller", null, token);
    saveToken(token);
    location.reload();
  } catch (error) {
    refusal = error.status === UNAUTHORIZED ? UNKNOWN : error.message;
    redraw();
  }
}

export function signOut() {
  clearToken();
  location.reload();
}

export const signInView = () => html`
  <div class="sign-in">
    ${panel(
      "Sign in",
      html`<form @submit=${signIn}>
        <p class="muted">Whoever runs the platform makes a token with <code>pultra token add</code>.</p>
        <div class="field">
          <label for="token">Token</label>
          <input id="token" name="token" type="password" autocomplete="current-password" required autofocus
            aria-describedby="error-token">
          <p class="error" id="error-token" role="alert">${refusal}</p>
        </div>
        <button class="primary">Sign in</button>
      </form>`,
    )}
  </div>`;

/** Nothing where the API is open. */
export function signedIn() {
  if (!caller.value?.name) return nothing;
  const { name, role } = caller.value;
  return html`
    <p class="caller">
      <span class="clipped">${name}<small>${role}</small></span>
      <button @click=${signOut}>Sign out</button>
    </p>`;
}
