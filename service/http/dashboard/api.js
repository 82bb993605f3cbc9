// Calls the public API. Paths are relative, so the page also works under a proxy's prefix.

const TOKEN_KEY = "cellfree-api-token";
const PAGE_SIZE = 10000;
const READ_TIMEOUT_MS = 20000;

/** `status` is the HTTP status, or 0 if there was no answer. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

let token = "";
try {
  token = sessionStorage.getItem(TOKEN_KEY) ?? "";
} catch {
  // With storage switched off, a token lasts until the next reload.
}

export const hasToken = () => token !== "";

export function setToken(text) {
  token = text.trim();
  try {
    sessionStorage.setItem(TOKEN_KEY, token);
  } catch {
    // As above.
  }
}

/** A template tag that escapes every value: path`runs/${id}`. */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

const unanswered = () => new ApiError(0, "the service does not answer");

async function request(method, route, body, signal) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  if (body) headers["content-type"] = "application/json";
  const options = { method, headers, body: JSON.stringify(body), signal, cache: "no-store" };
  const response = await fetch(`v1/${route}`, options).catch(() => null);
  if (!response) throw unanswered();
  if (response.ok) return response;
  const problem = await response.json().catch(() => null);
  throw new ApiError(response.status, problem?.detail ?? `the answer is HTTP ${response.status}`);
}

export async function send(method, route, body, signal) {
  const response = await request(method, route, body, signal);
  if (response.status === 204) return null;
  return response.json().catch(() => Promise.reject(unanswered()));
}

export const read = (route) => send("GET", route, undefined, AbortSignal.timeout(READ_TIMEOUT_MS));

export async function readAll(route, query = "") {
  const items = [];
  for (let offset = 0; offset !== null; ) {
    const page = await read(`${route}?limit=${PAGE_SIZE}&offset=${offset}${query}`);
    items.push(...page.items);
    offset = page.next_offset;
  }
  return items;
}

/** A run's events, in batches of [name, data]. EventSource cannot send the token. */
export async function* events(runId, signal) {
  const response = await request("GET", path`runs/${runId}/events`, undefined, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { done, value } = await reader.read().catch(() => Promise.reject(unanswered()));
    if (done) return;
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop();
    yield blocks.flatMap(parseEvent);
  }
}

/** One event, or none for a comment that keeps the connection alive. */
function parseEvent(block) {
  const lines = block.split("\n");
  const field = (name) => lines.find((line) => line.startsWith(name))?.slice(name.length);
  return field("event: ") ? [[field("event: "), JSON.parse(field("data: "))]] : [];
}
