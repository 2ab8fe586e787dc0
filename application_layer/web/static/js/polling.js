// Keeps the page in step with the platform. A query is polled only while what is on screen reads it.

const TICK_MS = 200;
const OVERDUE_MS = 8000;
/** A query waits this many times as long as its answer took, up to this many times its usual interval. */
const BACKOFF_FACTOR = 10;

let draw = () => {};
let drawing = false;
let frame = null;
let epoch = 0;
const onScreen = new Set();

export class Query {
  #load;
  #everyMs;
  #key;
  #value;
  #askedFor = null;
  #askedAt = null;
  #dueAt = 0;
  #tookMs = 0;
  error = null;

  /** `load` runs every `everyMs`, and at once when `key()` changes. */
  constructor(load, { everyMs = Infinity, key = () => "" } = {}) {
    this.#load = load;
    this.#everyMs = everyMs;
    this.#key = key;
  }

  /** The last answer, or undefined before the first. */
  get value() {
    if (drawing) onScreen.add(this);
    return this.#value;
  }

  get overdue() {
    return this.#askedAt !== null && performance.now() - this.#askedAt > OVERDUE_MS;
  }

  async poll() {
    const wanted = JSON.stringify([epoch, this.#key()]);
    if (this.#askedAt !== null || (wanted === this.#askedFor && performance.now() < this.#dueAt)) return;
    this.#askedFor = wanted;
    this.#askedAt = performance.now();
    try {
      this.#value = await this.#load();
      this.error = null;
    } catch (error) {
      this.error = error;
    }
    // One slow answer is a hiccup, and only two in a row show the cost.
    const tookMs = performance.now() - this.#askedAt;
    const backoffMs = BACKOFF_FACTOR * Math.min(tookMs, this.#tookMs, this.#everyMs);
    this.#tookMs = tookMs;
    this.#dueAt = performance.now() + Math.max(this.error ? 2000 : this.#everyMs, backoffMs);
    this.#askedAt = null;
    redraw();
  }
}

/** Why what is on screen may be out of date, or null if it is not. */
function staleReason() {
  const queries = [...onScreen];
  const slow = queries.some((query) => query.overdue) ? "The platform is slow to answer." : null;
  return queries.find((query) => query.error)?.error.message ?? slow;
}

export function redraw() {
  frame ??= requestAnimationFrame(() => {
    const stale = staleReason();
    frame = null;
    onScreen.clear();
    drawing = true;
    try {
      draw(stale);
    } finally {
      drawing = false;
    }
    pollAll();
  });
}

/** Ask for everything on screen again, after a change. */
export function refresh() {
  epoch += 1;
  redraw();
}

/** `drawPage` is given the reason why its data is stale, or null. */
export function start(drawPage) {
  draw = drawPage;
  setInterval(() => {
    pollAll();
    if (staleReason()) redraw();
  }, TICK_MS);
  redraw();
}

function pollAll() {
  if (!document.hidden) onScreen.forEach((query) => query.poll());
}
