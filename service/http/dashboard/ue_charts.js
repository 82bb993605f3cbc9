// The distribution of rates before and after power control, and the powers.

import { Chart, WHOLE_STEPS, bars, padded, uPlot } from "./chart.js";
import { byId } from "./dom.js";
import { counted, fixed, number } from "./format.js";
import { ascending, decibels, focusOf, isOutdated } from "./model.js";
import { colour } from "./palette.js";
import { state, watch } from "./state.js";

const STEPS = uPlot.paths.stepped({ align: 1 });

export function startUeCharts() {
  const rates = new Chart("rates", {
    x: { label: "Rate, bit/s/Hz", scale: { range: (plot, low, high) => [low ?? 0, high ?? 1] } },
    y: { label: "Share of UEs", incrs: [0.25, 0.5], space: 18, scale: { range: [0, 1.02] } },
    lines: [
      { label: "Full power", mark: "dashed", hue: colour.orange, paths: STEPS },
      { label: "Promised", mark: "solid", hue: colour.blue, paths: STEPS },
      { label: "On fresh samples", mark: "dotted", hue: colour.green, paths: STEPS },
      { label: "Replayed", mark: "solid", hue: colour.ink, paths: STEPS },
      { label: "Held out", mark: "dotted", hue: colour.vermillion, paths: STEPS },
    ],
  });
  const fillTo = (plot) => plot.scales.y.min;
  const powers = new Chart("powers", {
    x: {
      label: "UEs, from the lowest power to the highest",
      incrs: WHOLE_STEPS,
      grid: { show: false },
      scale: { range: (plot) => [0.4, plot.data[0].length + 0.6] },
    },
    y: { label: "Power, dBm", scale: { range: padded(6) } },
    lines: [
      { label: "Power", mark: "bar", hue: colour.sky, paths: bars, fillTo },
      { label: "Budget", mark: "dotted", hue: colour.muted },
      { label: "UE in focus", mark: "dot", hue: colour.ink },
    ],
  });
  watch(["network", "run", "solution"], ({ solution }) => {
    if (solution) rates.show({ ...ratesOf(solution), outdated: isOutdated(state) });
    else rates.clear("The rates at full power and after solving appear here.");
  });
  watch(["direction"], ({ direction }) => {
    byId("powers").hidden = direction !== "uplink";
    byId("loads").hidden = direction === "uplink";
  });
  let ranking = null;
  watch(["network", "solution"], ({ solution }) => {
    ranking = solution && rankPowers(state);
  });
  watch(["network", "run", "solution", "pointed", "selected"], () => {
    if (ranking) powers.show({ ...powersOf(ranking), outdated: isOutdated(state) });
    else powers.clear("The power of each UE appears here.");
  });
}

/** The share of `values` at or below each of the ascending `points`. */
function distribution(values, points) {
  const sorted = ascending(values);
  let below = 0;
  return points.map((point) => {
    while (below < sorted.length && sorted[below] <= point) below += 1;
    return sorted.length ? below / sorted.length : null;
  });
}

function ratesOf(solution) {
  const [before, after] = [solution.full_power_rate_bps_hz, solution.rate_bps_hz];
  const checks = {
    "on fresh samples": solution.validation,
    replayed: solution.replay,
    "held out": solution.held_out,
  };
  const sets = [before, after, ...Object.values(checks).map((check) => check?.rate_bps_hz ?? [])];
  const points = ascending(new Set([0, ...sets.flat()]));
  points.push(points.at(-1) * 1.04 || 1);
  const shares = sets.map((values) => distribution(values, points));
  const percent = (share) => (share === null ? "–" : `${Math.round(share * 100)}%`);
  const worst = Object.entries({ [solution.exact ? "exact" : "promised"]: solution, ...checks })
    .filter(([, figures]) => figures)
    .map(([name, figures]) => `${number(figures.min_rate_bps_hz)} ${name}`);
  return {
    data: [points, ...shares],
    caption: `Worst UE: ${worst.join(", ")}`,
    readout: (at) =>
      `Up to ${number(points[at])}: ${percent(shares[0][at])} at full power, ` +
      `${percent(shares[1][at])} promised`,
  };
}

/** The UEs from the lowest power to the highest. A run's own budgets go before the network's. */
function rankPowers({ network, solution }) {
  const { ue_ids: ids, power_mw: powerMw, settings } = solution;
  const order = ids.map((id, ue) => ue).sort((a, b) => powerMw[a] - powerMw[b]);
  const ownBudgets = new Map(network.ue_ids.map((id, ue) => [id, network.max_power_dbm[ue]]));
  const budget = (ue) =>
    settings.max_power_dbm?.[ue] ?? settings.max_power_dbm ?? ownBudgets.get(ids[ue]) ?? null;
  return {
    ranks: order.map((ue, rank) => rank + 1),
    ids: order.map((ue) => ids[ue]),
    dbm: order.map((ue) => decibels(powerMw[ue])),
    budgets: order.map(budget),
    meanMw: powerMw.reduce((sum, mw) => sum + mw) / ids.length,
  };
}

function powersOf({ ranks, ids, dbm, budgets, meanMw }) {
  const focus = focusOf(state);
  const focusId = focus?.kind === "ue" ? state.network.ue_ids[focus.index] : null;
  const off = dbm.filter((level) => level === null).length;
  const range = `From ${fixed(dbm[off], 1)} to ${fixed(dbm.at(-1), 1)} dBm`;
  const rest = off ? `${counted(off, "UE")} off` : `${number(meanMw)} mW on average`;
  const power = (rank) => (dbm[rank] === null ? "No power" : `${fixed(dbm[rank], 1)} dBm`);
  return {
    data: [ranks, dbm, budgets, ids.map((id, rank) => (id === focusId ? dbm[rank] : null))],
    caption: `${range}, and ${rest}`,
    readout: (rank) => `${power(rank)} for UE ${ids[rank]}`,
  };
}
