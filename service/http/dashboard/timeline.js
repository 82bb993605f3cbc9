// The minimum rate from run to run, and the runs with their causes.

import { Chart, padded, uPlot } from "./chart.js";
import { byId, element } from "./dom.js";
import { clock, counted, number } from "./format.js";
import { isSolved } from "./model.js";
import { colour } from "./palette.js";
import { watch } from "./state.js";

const CAUSES = {
  request: "Request",
  change: "Change",
  drift: "Drift",
  "ap-lost": "AP lost",
  "ap-back": "AP back",
};
const MARKED = [
  { label: "AP lost", hue: colour.vermillion, size: 11, causes: ["ap-lost"] },
  { label: "AP back", hue: colour.green, size: 8, causes: ["ap-back"] },
  { label: "Other cause", hue: colour.blue, causes: ["request", "change", "drift"] },
];
const STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 10800, 21600, 86400, 604800];

const secondsOf = (run) => Date.parse(run.created_at) / 1000;
const causeOf = (run) => CAUSES[run.cause] ?? run.cause;

export function startTimeline() {
  const chart = new Chart("timeline", {
    x: {
      incrs: STEPS_S,
      space: 64,
      values: (plot, splits) => splits.map(clock),
      scale: { range: (plot) => padded(4)(plot, plot.data[0][0] ?? null, plot.data[0].at(-1)) },
    },
    rightPx: 28, // Room for half of the last time of day.
    y: { label: "Min. rate", scale: { range: (plot, low, high) => [0, 1.15 * high || 1] } },
    lines: [
      { mark: "solid", hue: colour.sky, paths: uPlot.paths.stepped({ align: 1 }) },
      ...MARKED.map(({ causes, ...line }) => ({ mark: "dot", ...line })),
    ],
  });
  watch(["runs", "direction"], ({ runs, direction }) => {
    const solved = runs.filter((run) => run.direction === direction && isSolved(run)).reverse();
    if (solved.length) chart.show(ratesOf(solved, direction));
    else chart.clear("The loop decides again whenever UEs, channels or APs change.");
    byId("decisions").tBodies[0].replaceChildren(...runs.map(row));
  });
}

function ratesOf(runs, direction) {
  const rates = runs.map((run) => run.min_rate_bps_hz);
  const marks = MARKED.map(({ causes }) =>
    runs.map((run, at) => (causes.includes(run.cause) ? rates[at] : null)),
  );
  return {
    data: [runs.map(secondsOf), rates, ...marks],
    caption: `Promised by ${counted(runs.length, `${direction} run`)}, bit/s/Hz`,
    readout: (at) =>
      `${clock(secondsOf(runs[at]))}, ${causeOf(runs[at])}: ${number(rates[at])} bit/s/Hz`,
  };
}

function row(run) {
  const outcome = isSolved(run) ? number(run.min_rate_bps_hz) : run.status.replace("_", " ");
  const cells = [clock(secondsOf(run)), causeOf(run), run.direction, outcome];
  const line = element("tr", "", ...cells.map((text) => element("td", "", text)));
  line.title = run.message;
  return line;
}
