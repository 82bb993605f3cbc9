// Reads meaning from the API's networks and runs.

export const isFinished = (run) => run.status !== "queued" && run.status !== "running";
export const hasFigures = (run) => run.power_mw.length > 0;
export const hasPositions = (network) => Boolean(network.ap_positions_m && network.ue_positions_m);
export const canMove = (network) => hasPositions(network) && network.settings.source !== "agents";
export const namesOf = (network, kind) =>
  kind === "ue" ? network.ue_ids : network.access_points.map((ap) => ap.name);

export const decibels = (ratio) => 10 * Math.log10(ratio);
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

/** What a run's gap measures. `certified` is only set at the end, and only lsfd can lack it. */
export function gapMeaning(run) {
  // Targets that cannot be met end as a max-min problem, with that problem's gap.
  if (run?.settings.target_rate_bps_hz != null && run.status !== "infeasible") return "targets";
  return !run || run.certified || run.beamformer !== "lsfd" ? "certificate" : "balance";
}

/** "online", "lost", or "behind" while the policy in force has yet to reach it, for each AP. */
export function apConditions(network) {
  const pending = new Set(network.policy?.pending_aps);
  return network.access_points.map((ap, index) =>
    ap.state === "online" && pending.has(index) ? "behind" : ap.state,
  );
}

export const isCurrent = (network, solution) => solution?.network_revision === network.revision;

/** A degraded run has clusters of its own, without the APs that it lost. */
export const clustersOf = (network, solution) =>
  isCurrent(network, solution) ? solution.clusters : network.clusters;

/** The solution's figures in the network's order of UEs, with null for a UE that it lacks. */
export function ueFigures(network, solution) {
  const columns = new Map(solution?.ue_ids.map((id, column) => [id, column]));
  return network.ue_ids.map((id) => {
    const column = columns.get(id);
    if (column === undefined) return null;
    return {
      power: decibels(solution.power_mw[column]),
      sinr: decibels(solution.sinr[column]),
      rate: solution.rate_bps_hz[column],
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
