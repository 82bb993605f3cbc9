// The two bounds as they close, and the gap between them.

import { Chart, WHOLE_STEPS, padded } from "./chart.js";
import { byId } from "./dom.js";
import { counted, fixed, level, number, powerOfTen } from "./format.js";
import { decibels, gapMeaning, isFinished } from "./model.js";
import { colour } from "./palette.js";
import { watch } from "./state.js";

// A gap of zero has no place on a log scale.
const LEAST_GAP = 1e-16;
const POINTS = { size: 6, width: 0, space: 8 };
const TITLES = {
  certificate: ["Bounds on the optimum", "Certified gap"],
  balance: ["Balance of the SINRs", "Imbalance"],
  residual: ["", "Residual"],
  targets: ["SINRs over their targets", "Gap to the targets"],
};
const OBJECTIVES = {
  "sum-rate": "Weighted sum of the rates",
  "proportional-fair": "Weighted sum of ln(rate)",
};
const ITERATIONS = {
  label: "Iteration",
  incrs: WHOLE_STEPS,
  scale: { range: (plot) => [0.8, Math.max(plot.data[0].length, 3) + 0.2] },
};

const line = (label, mark, hue) => ({ label, mark, hue, points: { ...POINTS, fill: hue } });

export function startConvergence() {
  const bounds = new Chart("bounds", {
    x: ITERATIONS,
    y: { label: "SINR / weight, dB", scale: { range: padded(5) } },
    lines: [line("Upper", "dashed", colour.orange), line("Lower", "solid", colour.blue)],
    bands: [{ series: [1, 2], fill: `${colour.sky}2e` }],
  });
  const objective = new Chart("objective", {
    x: ITERATIONS,
    y: { label: "Objective", size: 42, scale: { range: padded(0.01) } },
    lines: [line("Objective", "solid", colour.blue)],
  });
  const gap = new Chart("gap", {
    x: ITERATIONS,
    y: {
      incrs: [1, 2, 3, 6, 12, 24, 48, 96],
      values: (plot, exponents) => exponents.map(powerOfTen),
      scale: { range: padded(2) },
    },
    lines: [
      line("Reached", "solid", colour.blue),
      { label: "Tolerance", mark: "dotted", hue: colour.muted },
    ],
  });
  watch(["run"], ({ run }) => {
    const [boundsTitle, gapTitle] = TITLES[gapMeaning(run)];
    const ascends = gapMeaning(run) === "residual";
    [byId("bounds").hidden, byId("objective").hidden] = [ascends, !ascends];
    const progress = ascends ? objective : bounds;
    progress.setTitle(ascends ? OBJECTIVES[run.objective] : boundsTitle);
    gap.setTitle(gapTitle);
    if (run?.history.length) {
      progress.show(ascends ? valuesOf(run) : boundsOf(run));
      gap.show(gapsOf(run));
    } else if (run) {
      const reason = isFinished(run) ? "The run ended before" : "Waiting for";
      for (const chart of [progress, gap]) chart.clear(`${reason} its first iteration.`);
    } else {
      bounds.clear("Solve, and watch the best and the worst UE meet.");
      gap.clear("A run stops when this gap is within its tolerance.");
    }
  });
}

function boundsOf(run) {
  const upper = run.history.map((step) => decibels(step.upper_bound));
  const lower = run.history.map((step) => decibels(step.lower_bound));
  const between = (at) => {
    const [low, high] = [level(lower[at], 3), level(upper[at], 3)];
    return low === high ? `at ${low} dB` : `between ${low} and ${high} dB`;
  };
  const subject = gapMeaning(run) === "certificate" ? "The optimum lies" : "The UEs lie";
  return {
    data: [run.history.map((step) => step.iteration), upper, lower],
    caption: `${subject} ${between(upper.length - 1)}`,
    readout: (at) => `Iteration ${at + 1}: ${between(at)}`,
  };
}

function valuesOf({ history, status }) {
  const values = history.map((step) => step.objective_value);
  const where = status === "converged" ? "at a stationary point" : "so far";
  return {
    data: [history.map((step) => step.iteration), values],
    caption: `${fixed(values.at(-1), 2)} ${where}, from ${fixed(values[0], 2)}`,
    readout: (at) => `Iteration ${at + 1}: ${fixed(values[at], 3)}`,
  };
}

function gapsOf({ history, settings, algorithm, beamformer }) {
  const method = algorithm === "auto" ? "" : ` of ${algorithm}`;
  const steps = `${counted(history.length, "iteration")}${method} with ${beamformer}`;
  return {
    data: [
      history.map((step) => step.iteration),
      history.map((step) => Math.log10(Math.max(step.gap, LEAST_GAP))),
      history.map(() => Math.log10(settings.tol)),
    ],
    caption: `${number(history.at(-1).gap)} after ${steps}`,
    readout: (at) => `Iteration ${at + 1}: ${number(history[at].gap)}`,
  };
}
