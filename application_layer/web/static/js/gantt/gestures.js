// Pointing at bars, and moving planned ones with the mouse, a finger or the keys.

import { lines } from "../queries.js";
import { duration, when } from "../time.js";
import { heldTarget, heldTask, hold, workshopOf } from "./moving.js";
import { reveal } from "./range.js";
import { pick, pickedOrder } from "./selection.js";
import { part, placeAt } from "./surface.js";

/** A hand that shakes during a click is not dragging. */
const DRAG_PIXELS = 5;

const middleOf = (bar) => (bar.start + bar.end) / 2;

const describe = (bar) => [
  bar.title,
  bar.task ? `${bar.task.model} on ${bar.line}` : bar.line,
  `${when(bar.start)} to ${when(bar.end)} (${duration(bar.end - bar.start)})`,
  bar.note,
  bar.lateNote,
  bar.pinNote,
];

/**
 * `board()` gives {bars, inForce, canMove, showLine}: the bars on show and those of the schedule in force,
 * whether this view moves tasks, and a way to bring a line's row on show. Bind this before panning.
 */
export function bindGestures(surface, board) {
  const [handle, ghost, slot] = ["handle", "ghost", "slot"].map(part);
  surface.element.append(handle, ghost, slot);
  surface.onPaint = () => {
    const id = board().canMove && heldTask()?.id;
    placeAt(handle, id && surface.picture.boxes.find(({ bar }) => bar.kind === "planned" && bar.task.id === id)?.box);
  };
  bindPointer(surface, board, { handle, ghost, slot });
  surface.element.addEventListener("keydown", (event) => {
    if (!board().canMove || event.ctrlKey || event.metaKey || event.altKey || !onKey(event, surface, board())) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  });
}

const queueOf = (bars, line, withoutId) =>
  bars
    .filter((bar) => bar.kind === "planned" && bar.line === line && bar.task.id !== withoutId)
    .sort((a, b) => a.start - b.start);

/** Moving a task to where it is already is no move. */
function aim(id, { line, before }, inForce) {
  const queue = queueOf(inForce, line);
  const turn = queue.findIndex((bar) => bar.task.id === id);
  hold(id, turn >= 0 && (queue[turn + 1]?.task.id ?? null) === before ? null : { line, before });
}

function bindPointer(surface, board, { handle, ghost, slot }) {
  const { element } = surface;
  /** {pointerId, from, hit, canDrag, hasMoved, target} while a button or a finger is down. */
  let press = null;

  const hitAt = ({ x, y }) =>
    surface.picture?.boxes.findLast(
      ({ box }) => x >= box.x && x <= box.x + box.width + 1 && y >= box.y && y <= box.y + box.height,
    );
  const isMovable = (hit) => board().canMove && hit?.bar.kind === "planned";

  function endPress() {
    press = null;
    [ghost, slot].forEach((each) => placeAt(each, null));
  }

  function drag(point) {
    const { bar, box } = press.hit;
    const moved = { ...box, x: box.x + point.x - press.from.x, y: box.y + point.y - press.from.y };
    const drop = dropAt(surface.picture.frame, board().bars, bar, { x: moved.x + box.width / 2, y: point.y });
    press.target = drop?.target;
    ghost.textContent = drop?.workshop ? `Set to ${drop.workshop}` : bar.task.order;
    placeAt(ghost, moved);
    placeAt(slot, drop?.box);
    slot.classList.toggle("whole-set", Boolean(drop?.workshop));
  }

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return endPress();
    const from = surface.pointOf(event);
    const hit = hitAt(from);
    // A finger moves the chart, unless it is on the bar that was tapped before.
    const canDrag = isMovable(hit) && (event.pointerType !== "touch" || event.target === handle);
    press = { pointerId: event.pointerId, from, hit, canDrag, hasMoved: false };
    if (canDrag) event.stopImmediatePropagation();
  });
  addEventListener("pointermove", (event) => {
    if (press?.pointerId !== event.pointerId) return;
    const point = surface.pointOf(event);
    press.hasMoved ||= Math.hypot(point.x - press.from.x, point.y - press.from.y) >= DRAG_PIXELS;
    if (press.hasMoved && press.canDrag) drag(point);
  });
  element.addEventListener("pointermove", (event) => {
    const point = surface.pointOf(event);
    const hit = press ? null : hitAt(point);
    surface.showTip(hit && describe(hit.bar), point);
    element.style.cursor = press?.hasMoved ? "grabbing" : isMovable(hit) ? "grab" : hit?.bar.task ? "pointer" : "";
  });
  element.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && surface.showTip(null));
  addEventListener("pointerup", (event) => {
    if (press?.pointerId !== event.pointerId) return;
    const { hit, hasMoved, target, from } = press;
    endPress();
    if (target) aim(hit.bar.task.id, target, board().inForce);
    if (hasMoved) return;
    if (hit?.bar.task) click(hit.bar, isMovable(hit));
    if (event.pointerType === "touch") surface.showTip(hit && !isMovable(hit) && describe(hit.bar), from);
  });
  addEventListener("pointercancel", endPress);
  addEventListener("keydown", ({ key }) => key === "Escape" && endPress());
}

/** A second click on a bar lets go of it and of its order. */
function click({ task }, isMovable) {
  if (!isMovable) return pick(task.order);
  const isHeld = heldTask()?.id === task.id;
  if (isHeld && heldTarget()) return;
  hold(isHeld ? null : task.id);
  if (isHeld === (pickedOrder()?.id === task.order)) pick(task.order);
}

/** The target under a point and the box that shows it, or null where there is no line. */
function dropAt({ rows, grid, rowHeight, x: xOf, instantAt }, bars, dragged, { x, y }) {
  const row = [...rows.values()].find(({ top, size }) => y >= grid.y + top * rowHeight && y < grid.y + (top + size) * rowHeight);
  if (!row?.line || x < 0 || x > grid.width) return null;
  const queue = queueOf(bars, row.line, dragged.task.id);
  const follower = queue.find((bar) => middleOf(bar) > instantAt(x));
  const target = { line: row.line, before: follower?.task.id ?? null };
  const workshop = workshopOf(row.line);
  if (workshop !== workshopOf(dragged.line)) {
    const own = [...rows.values()].filter(({ line }) => line && workshopOf(line) === workshop);
    const box = { x: 0, y: grid.y + own[0].top * rowHeight, width: grid.width, height: own.length * rowHeight };
    return { target, workshop, box };
  }
  const edge = follower?.start ?? queue.at(-1)?.end ?? instantAt(x);
  return { target, box: { x: xOf(edge) - 2, y: grid.y + row.top * rowHeight, width: 4, height: rowHeight } };
}

const STEPS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/** Enter takes a task in hand. Then the arrows take another, and with Shift they move it. True if the key is used. */
function onKey({ key, shiftKey }, surface, { inForce, showLine }) {
  const held = inForce.find((bar) => bar.kind === "planned" && bar.task.id === heldTask()?.id);
  if (!held) {
    const first = key === "Enter" && surface.picture?.boxes.find(({ bar }) => bar.kind === "planned");
    if (first) hold(first.bar.task.id);
    return Boolean(first);
  }
  if (key === "Escape") hold(heldTarget() ? held.task.id : null);
  if (key === "Enter") document.querySelector(".move .primary:enabled")?.focus();
  if (!Object.hasOwn(STEPS, key)) return key === "Escape" || key === "Enter";
  const next = (shiftKey ? nextTarget : nextBar)(inForce, held, ...STEPS[key]);
  if (!next) return true;
  showLine(next.line);
  if (shiftKey) aim(held.task.id, next, inForce);
  else hold(next.task.id);
  const shown = shiftKey ? inForce.find((bar) => bar.task?.id === next.before) : next;
  if (shown) reveal(shown.start, shown.end);
  return true;
}

const linesBeyond = (line, step) => {
  const ids = lines.value.map(({ id }) => id);
  return step > 0 ? ids.slice(ids.indexOf(line) + 1) : ids.slice(0, ids.indexOf(line)).reverse();
};

function nextBar(bars, held, down, right) {
  const queue = queueOf(bars, held.line);
  if (right) return queue[queue.indexOf(held) + right];
  const distance = (bar) => Math.abs(middleOf(bar) - middleOf(held));
  const line = linesBeyond(held.line, down).find((id) => queueOf(bars, id).length);
  return queueOf(bars, line).sort((a, b) => distance(a) - distance(b))[0];
}

function nextTarget(bars, held, down, right) {
  const from = heldTarget()?.line ?? held.line;
  const line = down ? linesBeyond(from, down)[0] : from;
  if (line === undefined) return null;
  const queue = queueOf(bars, line, held.task.id);
  const target = right ? heldTarget() : null;
  const found = queue.findIndex((bar) => (target ? bar.task.id === target.before : middleOf(bar) > middleOf(held)));
  const turn = Math.max(0, (found < 0 ? queue.length : found) + right);
  return { line, before: queue[turn]?.task.id ?? null };
}
