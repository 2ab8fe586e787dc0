// A schedule's objectives, as figures.

import { html, nothing } from "../html.js";
import { figures } from "../components.js";
import { PAST_DEADLINE, number, objectiveText, objectivesOf } from "../format.js";

/** With `others`, each figure also says how it differs from that one. */
export const objectiveFigures = (objectives, others = objectives) =>
  figures(
    objectivesOf(objectives, others).map((objective) => [
      objective.name,
      [figure(objective, objectives), difference(objective, objectives, others)],
    ]),
  );

/** For a move or a what-if, beside the schedule in force. */
export const comparedFigures = (tried) =>
  objectiveFigures({ ...tried.objectives, score: tried.score }, { ...tried.objectives_before, score: tried.score_before });

function figure(objective, objectives) {
  const text = objectiveText(objective, objectives);
  return objective === PAST_DEADLINE && objectives[objective.key] ? html`<span class="missed">${text}</span>` : text;
}

function difference({ key, decimals, better }, objectives, others) {
  const change = Number((objectives[key] - others[key]).toFixed(decimals));
  if (!change) return nothing;
  const [tone, word] = change * better > 0 ? ["good", "better"] : ["bad", "worse"];
  return html`<small class=${tone}>${number(Math.abs(change), decimals)} ${word}</small>`;
}
