// Starts and cancels runs, and says how the newest one stands.

import { cancelRun, downloadResult, moveUe, solve } from "./actions.js";
import { byId, element, onPress, onSubmit, setEnabled, setPill, setText } from "./dom.js";
import { list, searchInWords } from "./format.js";
import { isFinished, isSearching } from "./model.js";
import { runSettings } from "./run_form.js";
import { state, watch } from "./state.js";

const STATUSES = {
  queued: ["Queued", "busy"],
  running: ["Running", "busy"],
  converged: ["Converged", "good"],
  evaluated: ["Evaluated", "good"],
  iteration_limit: ["Iteration limit", "bad"],
  infeasible: ["Infeasible", "bad"],
  cancelled: ["Cancelled", "plain"],
  failed: ["Failed", "bad"],
};

export function startRunBar() {
  onSubmit(byId("run-form"), solve);
  onPress(byId("cancel"), cancelRun);
  onPress(byId("download"), downloadResult);
  watch(["run", "solution", "pending"], showButtons);
  watch(["run", "network", "control"], showOutcome);
}

/** Confirms the move of a UE, and solves again if that is asked for and no loop does it. */
export async function finishMove() {
  if (!(await moveUe()) || !byId("solve-after-move").checked) return;
  if (state.control?.directions.includes(state.direction)) return;
  const settings = runSettings();
  // A run that is under way solves the network as it was, so the next one queues behind it.
  if (settings) solve(settings);
}

function showButtons({ run, solution, pending }) {
  const active = run !== null && !isFinished(run);
  setEnabled(byId("solve"), !active && !pending.includes("solve"));
  setEnabled(byId("cancel"), active && !pending.includes("cancel"));
  setEnabled(byId("download"), solution !== null);
}

function showOutcome({ run, network, control }) {
  if (!network) return;
  const [label, tone, message] = outcome(run, network);
  setPill(byId("run-status"), label, tone);
  setText(byId("run-message"), message);
  const search = run && isSearching(run) ? run.planning : null;
  byId("search").hidden = !search;
  if (search) byId("search").value = search.tries / Math.max(search.max_tries, 1);
  const warnings = [...new Set([...(run?.warnings ?? []), ...(control?.warnings ?? [])])];
  byId("warnings").hidden = warnings.length === 0;
  if (byId("warnings").textContent === warnings.join("")) return;
  byId("warnings").replaceChildren(...warnings.map((text) => element("li", "", text)));
}

function outcome(run, network) {
  if (!run) return ["No run", "plain", "Solve finds the powers that lift the worst UE the most."];
  const [label, tone] = STATUSES[run.status] ?? [run.status, "plain"];
  if (run.status === "queued") return [label, tone, "Earlier work on this network goes first."];
  if (isSearching(run)) return ["Planning", tone, searchInWords(run.planning)];
  if (run.status === "running") {
    const lost = network.access_points.filter((ap) => ap.state === "lost").map((ap) => ap.name);
    return [label, tone, lost.length ? `No agent hosts AP ${list(lost)}.` : ""];
  }
  if (tone === "good" && run.network_revision < network.revision) {
    const looped = state.control?.directions.includes(run.direction);
    const remedy = looped ? "The loop decides again." : "Solve it again.";
    return ["Out of date", "plain", `The network has changed since this run. ${remedy}`];
  }
  const plan = run.planning?.message ? `${run.planning.message} ` : "";
  return [label, tone, plan + run.message];
}
