// The queries that several views share. Only `plant` may be read before it has answered.

import { get, list } from "./api.js";
import { Query } from "./polling.js";
import { setZone } from "./time.js";

export const plant = new Query(
  async () => {
    const answer = await get("/plant");
    setZone(answer.timezone);
    return answer;
  },
  { everyMs: 1000 },
);

/** The platform's present. The browser's clock is never used, since the plant's may be a simulated one. */
export const now = () => Date.parse(plant.value.now);

/** Changes whenever a revision is issued, approved or rejected. */
export const planKey = () => [plant.value.run, plant.value.revision, plant.value.proposal];

export const lines = new Query(() => list("/lines"), { everyMs: 1000 });
export const alarms = new Query(() => list("/alarms"), { everyMs: 2000 });
export const orders = new Query(() => list("/orders"), { everyMs: 3000, key: planKey });
export const maintenance = new Query(() => list("/maintenance"), { everyMs: 10_000, key: planKey });
export const absences = new Query(() => list("/absences"), { everyMs: 10_000, key: planKey });
export const crews = new Query(() => (plant.value.crews.length ? list("/crews") : []), { everyMs: 2000 });
export const schedule = new Query(() => (plant.value.revision ? get("/schedule") : null), { key: planKey });

/** Whether the plant has too many lines to show each in full on one screen. */
export const isLarge = () => lines.value?.length > 16;

/** Whether the plant's file limits it by dies, crews or shifts. */
export const hasLimits = ({ crews, dies, calendars }) =>
  crews.length + Object.keys(dies).length + calendars.length > 0;

/** A map from each line's id to `load(id)`. They are asked in turn, to leave the platform room for others. */
export async function byLine(some, load) {
  const answers = new Map();
  for (const line of some) answers.set(line.id, await load(line.id));
  return answers;
}
