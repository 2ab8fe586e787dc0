// What the line is doing, and the sending of a report.

import { get, path, send } from "../api.js";
import { Query, redraw, refresh } from "../polling.js";
import { setZone } from "../time.js";

/** After a tap the buttons rest, since a glove's second touch would land on what the first one brought up. */
const REST_MS = 500;

let resting = false;
let refusal = "";

export function lineId() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return "";
  }
}

export const work = new Query(
  async () => {
    const answer = await get(path`/lines/${lineId()}/work`);
    setZone(answer.timezone);
    return answer;
  },
  { everyMs: 2000 },
);

/** Why the last report was not taken. It stays until the next tap. */
export const lastRefusal = () => refusal;

/** A click listener that is deaf while the last one runs, and for a moment after. */
export const tap = (act) => async () => {
  if (resting) return;
  [resting, refusal, document.body.ariaBusy] = [true, "", "true"];
  try {
    await act();
  } catch (error) {
    refusal = `Not saved. ${error.message}`;
  }
  redraw();
  setTimeout(() => ([resting, document.body.ariaBusy] = [false, null]), REST_MS);
};

export const report = (body) => send("POST", path`/lines/${lineId()}/reports`, body).finally(refresh);
