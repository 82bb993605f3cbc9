// The four headline figures.

import { byId, element } from "./dom.js";
import { count, counted, duration, number } from "./format.js";
import { gapMeaning, hasFigures, isFinished } from "./model.js";
import { watch } from "./state.js";

const GAP_WORDS = {
  certificate: ["Certified gap", "to the global optimum"],
  balance: ["Imbalance", "no proof of optimality"],
  targets: ["Gap", "to the rate targets"],
};

export function startTiles() {
  watch(["run"], ({ run }) => {
    show("tile-rate", rateTile(run));
    show("tile-gap", gapTile(run));
    show("tile-time", timeTile(run));
  });
  watch(["network"], ({ network }) => show("tile-policy", policyTile(network)));
}

function show(id, { title, value = "–", unit = "", note = "", tone = "plain" }) {
  byId(id).dataset.tone = tone;
  byId(id).replaceChildren(
    element("dt", "", title),
    element("dd", "value", value, " ", element("small", "", unit)),
    element("dd", "note", note),
  );
}

function rateTile(run) {
  const title = "Worst UE's rate";
  if (run?.min_rate_bps_hz == null) return { title };
  const before = run.full_power_min_rate_bps_hz;
  let note = before === null ? "" : `${number(before)} at full power`;
  if (!hasFigures(run)) note = isFinished(run) ? "when the run stopped" : "so far";
  return { title, value: number(run.min_rate_bps_hz), unit: "bit/s/Hz", note };
}

function gapTile(run) {
  const [title, note] = GAP_WORDS[gapMeaning(run)];
  return run?.gap == null ? { title } : { title, value: number(run.gap), note };
}

function timeTile(run) {
  const title = "Time to solve";
  if (!run) return { title };
  const iterations = counted(run.iterations, "iteration");
  if (run.solve_seconds === null) return { title, note: iterations };
  const [value, unit] = duration(run.solve_seconds);
  return { title, value, unit, note: iterations };
}

function policyTile(network) {
  const title = "Policy generation";
  if (!network?.policy) return { title, note: "none in force" };
  const { generation, stale, pending_aps: pending } = network.policy;
  const tile = { title, value: count(generation), tone: stale || pending.length ? "bad" : "plain" };
  if (pending.length) return { ...tile, note: `missing at ${counted(pending.length, "AP")}` };
  return { ...tile, note: stale ? "older than the network" : "in force at its APs" };
}
