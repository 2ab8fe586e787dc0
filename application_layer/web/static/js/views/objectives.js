// A schedule's three objectives, as figures.

import { html, nothing } from "../html.js";
import { figures } from "../components.js";
import { OBJECTIVES, number, objectiveText } from "../format.js";

/** With `others`, each figure also says how it differs from that one. */
export const objectiveFigures = (objectives, others = objectives) =>
  figures(
    OBJECTIVES.map((objective) => [
      objective.name,
      [objectiveText(objective, objectives), difference(objective, objectives, others)],
    ]),
  );

function difference({ key, decimals, better }, objectives, others) {
  const change = Number((objectives[key] - others[key]).toFixed(decimals));
  if (!change) return nothing;
  const [tone, word] = change * better > 0 ? ["good", "better"] : ["bad", "worse"];
  return html`<small class=${tone}>${number(Math.abs(change), decimals)} ${word}</small>`;
}
