// The stretch of time that the Gantt chart shows. It moves with the present until a planner moves it.

import { now } from "../queries.js";
import { redraw } from "../polling.js";
import { DAY, HOUR } from "../time.js";

const PAST_SHARE = 0.3;
const [SHORTEST, LONGEST] = [2 * HOUR, 730 * DAY];

let length = 7 * DAY;
let fixedStart = null;

export function range() {
  const start = Math.round(fixedStart ?? now() - PAST_SHARE * length);
  return [start, start + Math.round(length)];
}

/** The length on show while the chart follows the present, or else null. */
export const followed = () => (fixedStart === null ? length : null);

export const follow = (ms) => set(null, ms);

export function fit(start, end) {
  const margin = 0.03 * (end - start);
  set(start - margin, end - start + 2 * margin);
}

/** Brings a stretch into view, if it is not. */
export function reveal(start, end) {
  const [from, to] = range();
  if (start < from || end > to) set((start + end - length) / 2, length);
}

export const pan = (share) => set(range()[0] + share * length, length);

/** What lies `at` that share of the width stays where it is. */
export function zoom(factor, at = 0.5) {
  const zoomed = bounded(length * factor);
  set(range()[0] + at * (length - zoomed), zoomed);
}

const bounded = (ms) => Math.min(LONGEST, Math.max(SHORTEST, ms));

function set(start, ms) {
  [fixedStart, length] = [start, bounded(ms)];
  redraw();
}

const KEYS = {
  ArrowLeft: () => pan(-0.2),
  ArrowRight: () => pan(0.2),
  "+": () => zoom(2 / 3),
  "=": () => zoom(2 / 3),
  "-": () => zoom(3 / 2),
  Home: () => follow(length),
};

/** Lets keys, a drag, a pinch and Ctrl with the wheel move the range. The plain wheel scrolls the page. */
export function bindPanAndZoom(element) {
  const pointers = new Map();
  const shareOf = (clientX) => (clientX - element.getBoundingClientRect().left) / element.clientWidth;

  element.tabIndex = 0;
  element.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(KEYS, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(event.deltaY / 300), shareOf(event.clientX));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
  element.addEventListener("pointerdown", (event) => {
    if (event.button === 0) pointers.set(event.pointerId, event.clientX);
  });
  addEventListener("pointermove", ({ pointerId, clientX }) => {
    const before = pointers.get(pointerId);
    // A hand that shakes during a click must not stop the chart from following the present.
    if (before === undefined || Math.abs(clientX - before) < 4) return;
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    if (other === undefined) pan((before - clientX) / element.clientWidth);
    else zoom((Math.abs(before - other) + 1) / (Math.abs(clientX - other) + 1), shareOf(other));
    pointers.set(pointerId, clientX);
  });
  for (const end of ["pointerup", "pointercancel"])
    addEventListener(end, (event) => pointers.delete(event.pointerId));
}
