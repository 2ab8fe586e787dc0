// How an order stands, in a word.

import { badge } from "../components.js";
import { HOUR, MINUTE, duration } from "../time.js";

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
  return order.satisfaction < 0.995 ? badge("warn", "Early") : badge("good", "On time");
}
