// The operator's page: one line, named in the address as in operator#M11.

import { get, list } from "../api.js";
import { badge, empty, lineStatus } from "../components.js";
import { html, nothing, render } from "../html.js";
import { Query, start } from "../polling.js";
import { clock } from "../time.js";
import { needsToken, signInView, signOut } from "../views/sign-in.js";
import { choosing } from "./choices.js";
import { facts, question } from "./facts.js";
import { keys } from "./keys.js";
import { enteringLots } from "./lots.js";
import { lastRefusal, lineId, work } from "./reports.js";

const access = new Query(async () => {
  const caller = await get("/caller");
  return { name: caller.name, lines: caller.lines ?? (await list("/lines")).map((line) => line.id) };
}, { everyMs: 60_000 });

const open = (id) => (location.hash = encodeURIComponent(id));

const lineChoice = ({ name, lines }) => html`
  <main class="tablet choosing">
    <header class="spread"><h2>Which line?</h2>${name ? html`<button @click=${signOut}>Sign out</button>` : nothing}</header>
    <div class="choices">${lines.map((id) => html`<button @click=${() => open(id)}>${id}</button>`)}</div>
  </main>`;

const warning = (text) => (text ? html`<p class="advice bad" role="alert">${text}</p>` : nothing);

function page(stale) {
  const [allowed, shown] = [access.value, lineId() && work.value];
  if (needsToken(access) || needsToken(work)) return html`<main>${signInView()}</main>`;
  if (!allowed) return empty(stale ?? "Loading…");
  if (!allowed.lines.includes(lineId())) return lineChoice(allowed);
  if (!shown) return empty(stale ?? "Loading…");
  document.title = `${shown.line} · Pultra`;
  return html`
    <header class="bar">
      <h1 class="clipped">${shown.line}</h1>
      ${badge(...(shown.fault ? ["bad", "Stopped"] : lineStatus(shown)))}
      <time datetime=${shown.now}>${clock(shown.now)}</time>
      <a href="#">Lines</a>
    </header>
    ${
      choosing() ??
      enteringLots(shown, warning(lastRefusal())) ??
      html`<main class="tablet">
        ${warning(stale ? `Out of date. ${stale}` : lastRefusal())}
        ${question(shown)}${facts(shown)}${keys(shown)}
      </main>`
    }`;
}

addEventListener("hashchange", () => location.reload());
start((stale) => render(page(stale), document.body));
