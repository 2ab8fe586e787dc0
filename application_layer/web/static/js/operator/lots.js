// The lots of fibre and resin on the line. They are typed, or scanned with a barcode reader.

import { path, send } from "../api.js";
import { html, nothing } from "../html.js";
import { refresh } from "../polling.js";
import { HOUR, when } from "../time.js";
import { lineId, tap } from "./reports.js";

const MATERIALS = { fibre: "Fibre", resin: "Resin" };
const CORRECTABLE_MS = 8 * HOUR;

let material = null;

const entryOf = (work, wanted) => work.lots.find((entry) => entry.material === wanted);

export function lotKeys(work) {
  const key = ([each, name]) => {
    const lots = entryOf(work, each)?.lots.join(", ");
    return html`<button class=${lots ? "" : "warn"} @click=${tap(() => open(each))}>
      ${name} lot<small class="clipped">${lots ?? "Not entered"}</small>
    </button>`;
  };
  return html`<div class="lots">${Object.entries(MATERIALS).map(key)}</div>`;
}

function open(chosen) {
  material = chosen;
  // The field is there after the next frame. What it holds is selected, so that a scan replaces it.
  requestAnimationFrame(() => setTimeout(() => [field()?.focus(), field()?.select()]));
}

const field = () => document.querySelector(".entering textarea");

async function save(more) {
  const lots = field().value.split("\n").map((lot) => lot.trim()).filter(Boolean);
  if (!lots.length) throw new Error("Enter a lot first.");
  await send("POST", path`/lines/${lineId()}/lots`, { material, lots, ...more }).finally(refresh);
  material = null;
}

/** Null while no lot is being entered. */
export function enteringLots(work, warning) {
  if (!material) return null;
  const [{ coil }, last] = [work, entryOf(work, material)];
  const key = (label, detail, more) => html`<button @click=${tap(() => save(more))}>${label}<small>${detail}</small></button>`;
  const isFirstOfItsCoil = coil && !(last && Date.parse(last.since) > Date.parse(coil.start));
  const isRecent = last && Date.parse(work.now) - Date.parse(last.since) <= CORRECTABLE_MS;
  return html`<main class="tablet choosing entering">
    <header class="spread"><h2>${MATERIALS[material]} lot</h2><button @click=${tap(() => (material = null))}>Back</button></header>
    ${warning}
    <label>All ${material} lots on the line, one in each row
      <textarea rows="3" autocapitalize="characters" spellcheck="false" .defaultValue=${last?.lots.join("\n") ?? ""}></textarea>
    </label>
    <div class="choices">
      ${key("From now", "It has just gone on")}
      ${isFirstOfItsCoil ? key("For the whole coil", `Since ${when(coil.start)}`, { since: coil.start }) : nothing}
      ${isRecent ? key("Correct the last entry", `Since ${when(last.since)}`, { replaces: last.id }) : nothing}
    </div>
  </main>`;
}
