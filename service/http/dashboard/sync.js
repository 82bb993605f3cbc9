// Keeps the state in step with the service, whoever changes it: by polling, and by a run's events.

import { ApiError, events, path, read, readAll } from "./api.js";
import { directionToShow, latestRuns, runToShow } from "./history.js";
import { clamp, hasFigures, hasPositions, hasTable, isFinished } from "./model.js";
import { NO_NETWORK, NO_RUN, state, update } from "./state.js";

const PAUSE_MS = [1000, 5000];
// A large network is polled less often, so that the page takes little of the service's time.
const PAUSE_PER_POLL = 10;
// Iterations that come faster than this are drawn together.
const REDRAW_MS = 50;
const HEAT_MAP_CELLS = 256;

let timer = 0;
let newestPoll = 0;
// What the service said of the network when it was last read in full.
let networkTag = "";
let deletedRunId = null;
let stream = null;

export function startSync() {
  const fromAddress = () => showNetwork(location.hash.slice(1));
  addEventListener("hashchange", fromAddress);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  fromAddress();
}

/** An id that the service does not list gives way to its newest network. */
export function showNetwork(networkId) {
  choose(networkId);
  return refresh();
}

export function showDirection(direction) {
  follow(null);
  update({ direction, ...NO_RUN });
  return refresh();
}

function choose(networkId) {
  if (networkId === state.networkId) return;
  follow(null);
  networkTag = "";
  update({ networkId, ...NO_NETWORK });
}

/** Polls now. An older poll that is still under way is dropped, so nothing moves backwards. */
export async function refresh() {
  clearTimeout(timer);
  const [own, started] = [++newestPoll, performance.now()];
  const isNewest = () => own === newestPoll;
  try {
    await poll(isNewest);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (isNewest() && error.status === 401) update({ locked: true, outage: "" });
    // A 404 is something that was deleted, which the next poll no longer asks for.
    else if (isNewest() && error.status === 404) update({ runs: [] });
    else if (isNewest()) update({ outage: error.message });
  } finally {
    if (isNewest() && !state.locked && !document.hidden) {
      const pause = clamp((performance.now() - started) * PAUSE_PER_POLL, ...PAUSE_MS);
      timer = setTimeout(refresh, pause);
    }
  }
}

async function poll(isNewest) {
  const [agents, networks] = await Promise.all([read("fleet"), readAll("networks")]);
  if (!isNewest()) return;
  const chosen = networks.find(({ id }) => id === state.networkId) ?? networks.at(-1);
  choose(chosen?.id ?? null);
  const hash = chosen ? `#${encodeURIComponent(chosen.id)}` : "";
  if (location.hash !== hash) history.replaceState(null, "", hash || location.pathname);
  update({
    agents,
    networks: networks.map(({ id, name, aps, ues }) => ({ id, name, aps, ues })),
    locked: false,
  });
  const [changes, tag] = chosen ? await readChanges(chosen.id) : [{}, ""];
  if (!isNewest()) return;
  networkTag = tag;
  // The run's events may have brought it further than this poll saw it.
  if (stream && stream.runId === changes.run?.id && !isFinished(changes.run)) delete changes.run;
  update({ ...changes, outage: "" });
  follow(state.run);
}

/** Reads the network's small status, and then only what that shows to have changed. */
async function readChanges(id) {
  const status = await read(path`networks/${id}/status`);
  const tag = JSON.stringify([status.revision, status.hosts_tag, status.lost_aps]);
  const runs = await latestRuns(id, state.runs, status.newest_run);
  const direction = directionToShow(runs, state.runs, state.direction);
  const run = await inFull(runToShow(runs, direction));
  const solution = await solutionOf(status.policies[direction], run);
  const changes = {
    ...(direction === state.direction ? {} : NO_RUN),
    ...(tag === networkTag ? {} : await readNetwork(id)),
    direction,
    runs,
    // The other direction's runs can push this one's out of the latest.
    run: run ?? solution,
    solution,
    policies: status.policies,
    control: status.control && withoutClocks(status.control),
  };
  changes.rows = await readTable(id, { ...changes, view: state.view });
  return [changes, tag];
}

/** Ages and countdowns differ at every poll, and the page does not show them. */
function withoutClocks({ policies, retry_in_s, ...control }) {
  const ageless = Object.entries(policies).map(([way, { age_s, ...policy }]) => [way, policy]);
  const directions = control.settings.runs.map((run) => run.direction);
  return { ...control, policies: Object.fromEntries(ageless), directions };
}

/** A table is read only while it shows. */
function readTable(id, shown) {
  if (!hasTable(shown)) return null;
  const query = shown.view === "ues" ? path`&direction=${shown.direction}` : "";
  return readAll(path`networks/${id}/control/${shown.view}`, query);
}

async function readNetwork(id) {
  const network = await read(path`networks/${id}`);
  const changes = { network };
  if (network.revision !== state.network?.revision && !hasPositions(network)) {
    changes.gains = await read(path`networks/${id}/gains?max_size=${HEAT_MAP_CELLS}`);
  }
  if (JSON.stringify(network.ue_ids) !== JSON.stringify(state.network?.ue_ids)) {
    Object.assign(changes, { pointed: null, selected: null, draft: null });
  }
  return changes;
}

function inFull(summary) {
  if (!summary) return null;
  const known = state.run?.id === summary.id && (isFinished(state.run) || stream);
  return known ? state.run : read(path`runs/${summary.id}`);
}

async function solutionOf(policy, run) {
  if (run && hasFigures(run)) return run;
  const id = policy?.run_id;
  if (!id || id === deletedRunId) return null;
  if (id === state.solution?.id) return state.solution;
  // The newest run stores its policy before it ends, and its figures follow with its result.
  if (id === run?.id) return state.solution?.direction === run.direction ? state.solution : null;
  try {
    return await read(path`runs/${id}`);
  } catch (error) {
    if (error.status !== 404) throw error;
    deletedRunId = id;
    return null;
  }
}

/** Streams an unfinished run into the state. If the stream breaks, the next poll opens another. */
async function follow(run) {
  const wanted = run && !isFinished(run) ? run.id : null;
  if (stream?.runId === wanted) return;
  stream?.abort();
  stream = wanted && Object.assign(new AbortController(), { runId: wanted });
  if (!stream) return;
  const own = stream;
  try {
    for await (const batch of events(wanted, own.signal)) {
      if (own.signal.aborted) break;
      const run = batch.reduce(afterEvent, state.run);
      update(hasFigures(run) ? { run, solution: run } : { run });
      if (isFinished(run)) refresh();
      await new Promise((resume) => setTimeout(resume, REDRAW_MS));
    }
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
  } finally {
    if (stream === own) stream = null;
  }
}

function afterEvent(run, [name, data]) {
  if (name === "result") return data;
  if (name === "status") return { ...run, status: data.status };
  if (name === "planning") return { ...run, planning: data };
  if (name !== "iteration" || data.iteration <= run.history.length) return run;
  const { iteration: iterations, gap, min_rate_bps_hz } = data;
  return { ...run, iterations, gap, min_rate_bps_hz, history: [...run.history, data] };
}
