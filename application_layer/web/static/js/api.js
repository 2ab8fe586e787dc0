// Every request to the platform goes through here.

import { bearer } from "./token.js";

const ROOT = "api/v1";
const TIMEOUT_MS = 60_000;
const LARGEST_PAGE = 1000;

/**
 * A request that failed. The message is fit to show, `field` names the key at fault, if one is, and `errors`
 * lists all that is wrong with a file. `answer` is all that the platform said.
 */
export class Refusal extends Error {
  constructor(message, { field = null, errors = null, status = null, answer = null } = {}) {
    super(message);
    this.field = field;
    this.errors = errors;
    this.status = status;
    this.answer = answer;
  }
}

/** A template tag that encodes each id, as in path`/orders/${id}`. */
export function path(parts, ...ids) {
  // However they are encoded, a browser takes these for steps of the path, and would ask for something else.
  const dots = ids.find((id) => id === "." || id === "..");
  if (dots) throw new Refusal(`A browser cannot ask for the id "${dots}". Use the API from a script.`);
  return String.raw({ raw: parts }, ...ids.map(encodeURIComponent));
}

/** Gives the headers and the content of an answer that is no refusal. */
async function fetchAnswer(method, route, body, token) {
  const isJson = body && !(body instanceof Blob);
  let response, content;
  try {
    response = await fetch(ROOT + route, {
      method,
      headers: { ...bearer(token), ...(isJson && { "Content-Type": "application/json" }) },
      body: isJson ? JSON.stringify(body) : body,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    content = await (response.headers.has("Content-Disposition") ? response.blob() : response.text());
  } catch {
    throw new Refusal("The platform does not answer.");
  }
  const { ok, status, headers } = response;
  if (content instanceof Blob) return { headers, answer: content };
  const answer = content && headers.get("Content-Type")?.includes("json") ? JSON.parse(content) : null;
  if (ok) return { headers, answer };
  throw new Refusal(answer?.detail ?? `The platform answered with status ${status}.`, { ...answer, status, answer });
}

/** A body goes as JSON, unless it is a Blob. `token` is sent in place of the kept one. */
export const send = async (method, route, body, token) => (await fetchAnswer(method, route, body, token)).answer;

export const get = (route, query, token) =>
  send("GET", query ? `${route}?${new URLSearchParams(query)}` : route, undefined, token);

/** Saves a file. A plain link could carry the token only in its address. */
export async function download(route) {
  const { headers, answer } = await fetchAnswer("GET", route);
  const [, name] = headers.get("Content-Disposition").match(/filename="(.+)"/);
  const href = URL.createObjectURL(answer);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}

/** The items of a paged list, all of them or the first `most`. */
export async function list(route, query = {}, most = Infinity) {
  const items = [];
  for (let from = {}; from && items.length < most;) {
    const page = await get(route, { ...query, ...from, limit: Math.min(LARGEST_PAGE, most - items.length) });
    items.push(...page.items);
    from = page.next === null ? null : { cursor: page.next };
  }
  return items;
}
