// What the user can do to the service.

import { ApiError, path, send } from "./api.js";
import { networkName, sentence } from "./format.js";
import { state, update } from "./state.js";
import { refresh, showNetwork } from "./sync.js";
import { PER_UE } from "./tables.js";

const showFailure = (failure) => update({ failure });

/** Marks `name` as pending during `work`. Resolves to whether the service accepted it. */
async function attempt(name, lead, work, report = showFailure) {
  update({ pending: [...state.pending, name], failure: "" });
  try {
    await work();
    return true;
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    report(sentence(lead, error.message));
    return false;
  } finally {
    update({ pending: state.pending.toSpliced(state.pending.indexOf(name), 1) });
  }
}

export function makeNetwork(settings, report) {
  const work = async () => showNetwork((await send("POST", "networks", settings)).id);
  return attempt("make", "The network was not made", work, report);
}

export function deleteNetwork(id) {
  return attempt("delete", "The network was not deleted", async () => {
    await send("DELETE", path`networks/${id}`);
    await refresh();
  });
}

export function solve(settings) {
  return attempt("solve", "The run did not start", async () => {
    await send("POST", path`networks/${state.networkId}/runs`, settings);
    await refresh();
  });
}

export function cancelRun() {
  return attempt("cancel", "The run was not cancelled", async () => {
    await send("POST", path`runs/${state.run.id}/cancel`);
    await refresh();
  });
}

/** Makes the draft position the UE's own. If that is refused, the UE goes back. */
export async function moveUe() {
  const { network, draft } = state;
  const change = { id: network.ue_ids[draft.index], position_m: draft.position };
  const moved = await attempt("move", "The UE was not moved", async () => {
    await send("PATCH", path`networks/${network.id}`, { update_ues: [change] });
    await refresh();
  });
  update({ draft: null });
  return moved && network.id === state.networkId;
}

export function testWithSymbols(blocks) {
  const { networkId: id, direction } = state;
  return attempt("test", `The ${direction} test did not run`, async () => {
    const test = await send("POST", path`networks/${id}/${direction}-tests`, { blocks });
    if (id === state.networkId && direction === state.direction) update({ test });
  });
}

export function startControl(runs) {
  return attempt("control", "The loop did not start", async () => {
    await send("PUT", path`networks/${state.networkId}/control`, { runs });
    await refresh();
  });
}

export function stopControl() {
  return attempt("control", "The loop was not stopped", async () => {
    await send("DELETE", path`networks/${state.networkId}/control`);
    await refresh();
  });
}

let lastChange = Promise.resolve();

/** A PATCH replaces a list whole, so each change waits for the last and starts from the present. */
function changeControl(lead, changesTo) {
  const route = path`networks/${state.networkId}/control`;
  const change = async () => {
    await send("PATCH", route, changesTo((await send("GET", route)).settings));
    await refresh();
  };
  return attempt("control", lead, () => (lastChange = lastChange.then(change, change)));
}

export function setInService(ap, inService) {
  return changeControl("The AP was not switched", ({ out_of_service_aps: aps }) => ({
    out_of_service_aps: [...aps.filter((other) => other !== ap), ...(inService ? [] : [ap])],
  }));
}

/** Changes the loop's run in the direction that shows. */
export function changeLoopRun(changes) {
  const { direction } = state;
  return changeControl("The loop was not changed", ({ runs }) => {
    // Such a list follows the UEs of the day when it was given, which the API does not tell.
    const listed = PER_UE.find((name) => runs.some((run) => Array.isArray(run[name])));
    if (listed) throw new ApiError(0, `${listed} is a list per UE. Change its runs by the API`);
    const changed = (run) => (run.direction === direction ? { ...run, ...changes } : run);
    return { runs: runs.map(changed) };
  });
}

export function downloadResult() {
  const { network, solution } = state;
  const plain = networkName(network).replace(/[^\p{L}\p{N}]+/gu, "-");
  const stem = [...plain].slice(0, 40).join("").replace(/^-|-$/g, "") || "network";
  const link = document.createElement("a");
  link.download = `${stem}-${solution.id}.json`;
  link.href = URL.createObjectURL(
    new Blob([JSON.stringify(solution, null, 2), "\n"], { type: "application/json" }),
  );
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
