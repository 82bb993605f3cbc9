// What the user can do to the service.

import { ApiError, path, send } from "./api.js";
import { networkName, sentence } from "./format.js";
import { state, update } from "./state.js";
import { refresh, showNetwork } from "./sync.js";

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
