// In the downlink, each AP's mean power against its budget.

import { Chart, WHOLE_STEPS, bars } from "./chart.js";
import { count, counted, number } from "./format.js";
import { isOutdated } from "./model.js";
import { colour } from "./palette.js";
import { state, watch } from "./state.js";

// A gap of 1e-4 leaves an AP whose budget binds about this close to it.
const FULL_PERCENT = 99;

export function startApLoads() {
  const chart = new Chart("loads", {
    x: {
      label: "AP",
      incrs: WHOLE_STEPS,
      grid: { show: false },
      scale: { range: (plot) => [-0.6, Math.max(plot.data[0].length, 1) - 0.4] },
    },
    y: {
      label: "% of its budget",
      scale: { range: (plot, low, high) => [0, Math.max(high, 100) + 8] },
    },
    lines: [
      { label: "Mean power", mark: "bar", hue: colour.sky, paths: bars },
      { label: "Budget", mark: "dotted", hue: colour.muted },
      { label: "Measured", mark: "dot", hue: colour.vermillion },
    ],
  });
  watch(["network", "run", "solution", "test"], ({ solution }) => {
    if (solution?.ap_power_mw) chart.show({ ...loadsOf(state), outdated: isOutdated(state) });
    else chart.clear("The load of each AP appears here.");
  });
}

function loadsOf({ network, solution, test }) {
  const { ap_power_mw: powerMw, ap_budget_mw: budgetMw } = solution;
  // An AP that is asleep or left out has no budget.
  const percent = (values) =>
    budgetMw.map((most, ap) => (values && most ? (100 * values[ap]) / most : null));
  const tested = test !== null && test.generation === solution.generation;
  const loads = percent(powerMw);
  const full = count(loads.filter((load) => load >= FULL_PERCENT).length);
  const used = loads.filter((load) => load !== null).length;
  const total = number(powerMw.reduce((sum, mw) => sum + mw));
  const name = (ap) => network.access_points[ap].name;
  return {
    data: [
      loads.map((load, ap) => ap),
      loads,
      percent(budgetMw),
      percent(tested ? test.measured_ap_power_mw : null),
    ],
    caption: `${full} of ${counted(used, "AP")} at the budget, ${total} mW in all`,
    readout: (ap) => `${number(powerMw[ap])} of ${number(budgetMw[ap])} mW at AP ${name(ap)}`,
  };
}
