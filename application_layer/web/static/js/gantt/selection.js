// The order that is picked. Every view shows the same one.

import { orders } from "../queries.js";
import { redraw } from "../polling.js";

let pickedId = null;

export const pickedOrder = () =>
  pickedId === null ? undefined : orders.value?.find((order) => order.id === pickedId);

/** Picking the same order again lets it go. */
export function pick(id) {
  pickedId = id === pickedId ? null : id;
  redraw();
}
