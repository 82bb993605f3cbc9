// The two bounds as they close, and the gap between them.

import { Chart, WHOLE_STEPS, padded } from "./chart.js";
import { counted, fixed, number, powerOfTen } from "./format.js";
import { decibels, gapMeaning, isFinished } from "./model.js";
import { colour } from "./palette.js";
import { watch } from "./state.js";

// A gap of zero has no place on a log scale.
const LEAST_GAP = 1e-16;
const POINTS = { size: 6, width: 0, space: 8 };
const TITLES = {
  certificate: ["Bounds on the optimum", "Certified gap"],
  balance: ["Balance of the SINRs", "Imbalance"],
  targets: ["SINRs over their targets", "Gap to the targets"],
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
    lines: [line("Best UE", "dashed", colour.orange), line("Worst UE", "solid", colour.blue)],
    bands: [{ series: [1, 2], fill: `${colour.sky}2e` }],
  });
  const gap = new Chart("gap", {
    x: ITERATIONS,
    y: {
      label: "Gap",
      incrs: [1, 2, 3, 6, 12, 24, 48, 96],
      values: (plot, exponents) => exponents.map(powerOfTen),
      scale: { range: padded(2) },
    },
    lines: [
      line("Gap", "solid", colour.blue),
      { label: "Tolerance", mark: "dotted", hue: colour.muted },
    ],
  });
  watch(["run"], ({ run }) => {
    const [boundsTitle, gapTitle] = TITLES[gapMeaning(run)];
    bounds.setTitle(boundsTitle);
    gap.setTitle(gapTitle);
    if (run?.history.length) {
      bounds.show(boundsOf(run));
      gap.show(gapsOf(run));
    } else if (run) {
      const reason = isFinished(run) ? "The run ended before" : "Waiting for";
      for (const chart of [bounds, gap]) chart.clear(`${reason} its first iteration.`);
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
    const [low, high] = [fixed(lower[at], 3), fixed(upper[at], 3)];
    return low === high ? `at ${low} dB` : `between ${low} and ${high} dB`;
  };
  const subject = gapMeaning(run) === "certificate" ? "The optimum lies" : "The UEs lie";
  return {
    data: [run.history.map((step) => step.iteration), upper, lower],
    caption: `${subject} ${between(upper.length - 1)}`,
    readout: (at) => `Iteration ${at + 1}: ${between(at)}`,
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
