// Reads meaning from the API's networks and runs.

import { schemeOf } from "./choices.js";

export const isFinished = (run) => run.status !== "queued" && run.status !== "running";
export const isSolved = (run) => run.status === "converged" || run.status === "evaluated";
export const hasFigures = (run) => run.power_mw.length > 0;
export const hasPositions = (network) => Boolean(network.ap_positions_m && network.ue_positions_m);
export const canMove = (network) =>
  hasPositions(network) && network.settings.source === "simulated";
export const isRecorded = (network) => network.csi_model.includes("recorded");
export const policyOf = ({ policies, direction }) => policies[direction] ?? null;
export const loopRunOf = ({ control, direction }) =>
  control?.settings.runs.find((run) => run.direction === direction) ?? null;
export const hasTable = (state) =>
  Boolean({ ues: loopRunOf(state), aps: state.control }[state.view]);
export const colouringOf = ({ colourBy, network }) =>
  colourBy === "pilot" && !network.pilot_index ? "power" : colourBy;
export const isSearching = (run) => run.status === "running" && run.planning?.confirmed === false;
export const namesOf = (network, kind) =>
  kind === "ue" ? network.ue_ids : network.access_points.map((ap) => ap.name);

/** null for zero, as of a UE that is switched off. */
export const decibels = (ratio) => (ratio > 0 ? 10 * Math.log10(ratio) : null);
export const ascending = (values) => [...values].sort((a, b) => a - b);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** [least, largest] of the values that are numbers, or null if none is. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : null;
}

/** What a run's gap measures. `certified` is only set at the end, so until then it is foreseen. */
export function gapMeaning(run) {
  if (!run) return "certificate";
  const { target_rate_bps_hz: targets, calibrate } = run.settings;
  const foreseen = schemeOf(run)?.gap;
  if (foreseen === "residual") return foreseen;
  // Targets that cannot be met end as a max-min problem, with that problem's gap.
  if (targets != null && run.status !== "infeasible") return "targets";
  const certifies = hasFigures(run) ? run.certified : foreseen === "certificate" && !calibrate;
  return certifies ? "certificate" : "balance";
}

/** For each AP: "online", "asleep", "lost", or "behind" while the policy in force has yet to
 *  reach it. One that the loop does without counts as lost. */
export function apConditions(state) {
  const pending = new Set(policyOf(state)?.pending_aps);
  const excluded = new Set(state.control?.excluded_aps);
  const asleep = new Set(state.network.sleeping_aps);
  return state.network.access_points.map((ap, index) => {
    if (asleep.has(index)) return "asleep";
    if (excluded.has(index)) return "lost";
    return ap.state === "online" && pending.has(index) ? "behind" : ap.state;
  });
}

export const isCurrent = (network, solution) => solution?.network_revision === network.revision;

/** Whether the figures come from before the newest run or the last change of the network. */
export const isOutdated = ({ network, run, solution }) =>
  solution.id !== run?.id || !isCurrent(network, solution);

/** A degraded run has clusters of its own, without the APs that it lost or UEs that none serves. */
export function clustersOf(network, solution) {
  if (!isCurrent(network, solution)) return network.clusters;
  if (solution.ue_ids.length === network.ue_ids.length) return solution.clusters;
  const clusters = new Map(solution.ue_ids.map((id, ue) => [id, solution.clusters[ue]]));
  return network.ue_ids.map((id) => clusters.get(id) ?? []);
}

/** The indices of the UEs and of the APs whose budgets hold the optimum down. */
export function limitingOf(network, solution) {
  if (!isCurrent(network, solution)) return { ue: [], ap: [] };
  const ids = new Set(solution.limiting_ues);
  const ue = network.ue_ids.flatMap((id, index) => (ids.has(id) ? [index] : []));
  return { ue, ap: solution.limiting_aps };
}

/** The solution's figures in the network's order of UEs, with null for a UE that it lacks. */
export function ueFigures(network, solution) {
  const columns = new Map(solution?.ue_ids.map((id, column) => [id, column]));
  return network.ue_ids.map((id) => {
    const column = columns.get(id);
    if (column === undefined) return null;
    return {
      off: solution.power_mw[column] === 0,
      power: decibels(solution.power_mw[column]),
      sinr: decibels(solution.sinr[column]),
      rate: solution.rate_bps_hz[column],
      replayedRate: solution.replay?.rate_bps_hz[column],
      heldOutRate: solution.held_out?.rate_bps_hz[column],
      fullPowerRate: solution.full_power_rate_bps_hz[column],
    };
  });
}

export function servedBy(clusters, ap) {
  return clusters.flatMap((cluster, ue) => (cluster.includes(ap) ? [ue] : []));
}

/** The [ue, ap] links of one UE or AP. */
export function linksOf(clusters, { kind, index }) {
  if (kind === "ue") return clusters[index].map((ap) => [index, ap]);
  return servedBy(clusters, index).map((ue) => [ue, index]);
}

/** The UE or AP that the page describes: the one on the move, under the pointer, or selected. */
export function focusOf({ draft, pointed, selected }) {
  return draft ? { kind: "ue", index: draft.index } : (pointed ?? selected);
}
