// The frame round the views: navigation, the plant's clock, and notices that hold on every view.

import { toast } from "./actions.js";
import { hasLimits, plant } from "./queries.js";
import { html, nothing, render } from "./html.js";
import { redraw, start } from "./polling.js";
import { reportsView } from "./reports/view.js";
import { empty } from "./components.js";
import { HOUR, clock, day, duration, when } from "./time.js";
import { auditView } from "./views/audit.js";
import { crewsView } from "./views/crews.js";
import { demoBar } from "./views/demo.js";
import { lineView } from "./views/line.js";
import { ordersView } from "./views/orders.js";
import { plantView } from "./views/plant.js";
import { revisionsView } from "./views/revisions.js";
import { isOperator, signInView, signedIn, needsToken } from "./views/sign-in.js";
import { tradeOffsView } from "./views/trade-offs.js";
import { whatIfView } from "./views/what-if.js";

const FORBIDDEN = 403;

/** By the first part of the address's fragment. A view is given the rest, as in #lines/M11. */
const VIEWS = new Map([
  ["plant", { name: "Plant", draw: plantView }],
  ["lines", { name: "Lines", draw: lineView }],
  ["crews", { name: "Crews and dies", draw: crewsView, listedFor: hasLimits }],
  ["orders", { name: "Orders", draw: ordersView }],
  ["trade-offs", { name: "Trade-offs", draw: tradeOffsView }],
  ["what-if", { name: "What if", draw: whatIfView }],
  ["revisions", { name: "Revisions", draw: revisionsView }],
  ["reports", { name: "Reports", draw: reportsView }],
  ["audit", { name: "Audit", draw: auditView }],
]);

function route() {
  const [key, subject] = location.hash.slice(1).split("/");
  try {
    return VIEWS.has(key) ? [key, subject && decodeURIComponent(subject)] : ["plant"];
  } catch {
    return [key];
  }
}

const brand = (name) => html`<h1><img src="static/icon.svg" alt="">Pultra <span class="clipped">${name}</span></h1>`;

function signInPage() {
  document.title = "Sign in · Pultra";
  return html`<header class="top">${brand()}</header><main>${signInView()}</main>`;
}

function page(stale) {
  if (needsToken(plant)) return signInPage();
  if (plant.error?.status === FORBIDDEN && isOperator()) location.replace("operator");
  const [current, subject] = route();
  const state = plant.value;
  const link = ([key, { name }]) =>
    html`<a href="#${key}" aria-current=${key === current ? "page" : nothing}>${name}</a>`;
  const isListed = ([key, { listedFor }]) => !listedFor || key === current || (state && listedFor(state));
  document.title = state ? `${VIEWS.get(current).name} · ${state.name} · Pultra` : "Pultra";
  return html`
    <header class="top">
      ${brand(state?.name)}
      <nav aria-label="Views">${[...VIEWS].filter(isListed).map(link)}<a href="docs">API</a></nav>
      ${state && [signedIn(), present(state)]}
    </header>
    <div class="notices" role="alert">${notices(state, stale)}</div>
    ${state?.demo ? demoBar() : nothing}
    <main class=${stale ? "stale" : ""}>
      ${state ? VIEWS.get(current).draw(subject) : empty("Reaching the platform…")}
    </main>
    ${toast()}`;
}

const present = ({ now, timezone, planning, revision }) => html`
  <p class="planning ${planning ? "active" : ""}">
    ${planning ? "Planning…" : revision ? `Revision ${revision}` : "No schedule"}
  </p>
  <time datetime=${now}>
    <span>${day(now)}<small>${timezone}</small></span><strong>${clock(now)}</strong>
  </time>`;

function notices(state, stale) {
  const notice = (tone, lead, rest) => html`<p class="notice ${tone}"><strong>${lead}</strong> ${rest}</p>`;
  if (stale) {
    return notice(
      "bad",
      "This page is out of date.",
      `${stale} ${state ? `Last heard ${when(state.now)}.` : ""}`,
    );
  }
  return [
    state?.connected === false
      ? notice(
          "bad",
          "The lines are not being heard.",
          "The platform has lost its broker, so readings are out of date.",
        )
      : nothing,
    state?.past_deadline_hours > 0
      ? notice(
          "bad",
          "A deadline will be missed.",
          html`The schedule in force is ${duration(state.past_deadline_hours * HOUR)} past deadline, summed over its sets.
            <a href="#orders">See the orders</a>`,
        )
      : nothing,
    state?.proposal
      ? notice(
          "warn",
          `Revision ${state.proposal} waits for approval.`,
          html`<a href="#revisions/${state.proposal}">Review it</a>`,
        )
      : nothing,
  ];
}

addEventListener("hashchange", redraw);
start((stale) => {
  const focused = document.activeElement;
  render(page(stale), document.body);
  // A row that changes its place in a list is taken out and put back, and so loses the focus.
  if (document.activeElement === document.body) focused.focus({ preventScroll: true });
});
