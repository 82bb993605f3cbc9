// A network's latest runs, newest first, of which a poll reads only the new ones.

import { path, read } from "./api.js";
import { isFinished } from "./model.js";

const MOST_RUNS = 100;

const isAmong = (runs) => (run) => runs.some(({ id }) => id === run.id);

/** Brings the `known` summaries up to date, given the `newest` that the service has. */
export async function latestRuns(networkId, known, newest) {
  if (!newest) return [];
  // Runs end out of turn, so only what lies before the oldest open one is settled.
  const settled = known.slice(known.findLastIndex((run) => !isFinished(run)) + 1);
  if (settled[0]?.id === newest.id && settled.length === known.length) return known;
  const after = settled.length ? path`&after=${settled[0].id}` : "";
  const route = path`networks/${networkId}/runs?order=newest&limit=${MOST_RUNS}`;
  const { items } = await read(route + after);
  // Once that run has been deleted, the answer holds the older ones too.
  const whole = !items.some((run) => run.id === newest.id) || items.some(isAmong(settled));
  if (whole && settled.length) return latestRuns(networkId, [], newest);
  return [...items, ...settled].slice(0, MOST_RUNS);
}

/** The loop decides too often to watch each run, so its runs show once they have ended. */
export function runToShow(runs, direction) {
  const own = runs.filter((run) => run.direction === direction);
  return own.find((run) => run.cause === "request" || isFinished(run)) ?? own[0] ?? null;
}

/** The page turns to the direction of a run that someone has just asked for. */
export function directionToShow(runs, known, direction) {
  const asked = runs.find((run) => run.cause === "request" && !isAmong(known)(run));
  const stays = known.length > 0 || runs.some((run) => run.direction === direction);
  return (asked ?? (stays ? null : runs[0]))?.direction ?? direction;
}
