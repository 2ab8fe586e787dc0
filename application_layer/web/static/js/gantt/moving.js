// The task that a planner has in hand, where it is to go, and the platform's preview of that.

import { list, send } from "../api.js";
import { Query, redraw } from "../polling.js";
import { lines, planKey, schedule } from "../queries.js";

/** {id, target, pinTurn}. A target is {line, before}, where `before` is the task that is to follow, or null. */
let hand = null;

export const pins = new Query(() => list("/pins"), { everyMs: 5000, key: planKey });

export const workshopOf = (lineId) => lines.value.find((line) => line.id === lineId)?.workshop;

/** As the schedule in force has it. */
export const heldTask = () => (hand && schedule.value?.tasks.find((task) => task.id === hand.id)) || null;
export const heldTarget = () => hand?.target ?? null;

export function hold(id, target = null) {
  hand = id === null ? null : { id, target, pinTurn: hand?.id === id && hand.pinTurn };
  redraw();
}

export function pinTurn(isWanted) {
  hand = { ...hand, pinTurn: isWanted };
  redraw();
}

/** The body of the request, or null while the task has nowhere to go. A set follows its task to another workshop. */
export function wantedMove() {
  const task = heldTask();
  if (!task || !hand.target) return null;
  const { line, before } = hand.target;
  const workshop = workshopOf(line);
  const where = workshop === workshopOf(task.line) ? { line, before, pin_turn: hand.pinTurn } : { workshop };
  return { task: task.id, ...where, revision: schedule.value.revision };
}

const answers = new Query(
  async () => {
    const move = wantedMove();
    const answer = (more) => ({ of: JSON.stringify(move), ...more });
    return (
      move &&
      send("POST", "/move-previews", move).then(
        (previewed) => answer({ schedule: previewed }),
        (error) => answer({ refusal: error.message }),
      )
    );
  },
  { key: wantedMove },
);

/** {schedule} or {refusal} for the wanted move, or null until the platform has answered. */
export const movePreview = () => (answers.value?.of === JSON.stringify(wantedMove()) ? answers.value : null);
