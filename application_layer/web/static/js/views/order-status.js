// How an order stands, in a word.

import { badge } from "../components.js";
import { percent } from "../format.js";
import { HOUR, MINUTE, duration } from "../time.js";

const SURE = 0.9;

/** The plan keeps its date, but a stop or a slow coil may well break it. */
export const isTight = (order) => !order.at_risk && (order.on_time_probability ?? 1) < SURE;

/** A simulation proves nothing certain, and a chance just under `SURE` must not be rounded up to it. */
export function chanceText(probability) {
  if (probability === null) return "–";
  if (probability > 0.99) return ">99%";
  return probability < 0.01 ? "<1%" : percent(Math.floor(100 * probability + 1e-9) / 100);
}

export function orderBadge(order) {
  const lateMs = Date.parse(order.completion) - Date.parse(order.window[2]);
  if (order.status === "cancelled") return badge("quiet", "Cancelled");
  if (!order.completion) return badge("bad loud", "Cannot be planned");
  const pastMs = order.past_deadline_hours * HOUR;
  if (pastMs >= MINUTE)
    return badge("bad loud", `${order.status === "open" ? "Misses" : "Missed"} deadline by ${duration(pastMs)}`);
  if (order.status === "finished")
    return badge("quiet", lateMs >= MINUTE ? `Finished ${duration(lateMs)} late` : "Finished");
  if (order.at_risk) return badge("bad", `At risk, ${duration(lateMs)} late`);
  const chance = order.on_time_probability === null ? "" : `, ${chanceText(order.on_time_probability)}`;
  if (isTight(order)) return badge("warn", `Tight${chance} chance`);
  return order.satisfaction < 0.995 ? badge("warn", "Early") : badge("good", `On time${chance}`);
}
