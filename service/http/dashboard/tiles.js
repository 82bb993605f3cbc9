// The four headline figures.

import { byId, element } from "./dom.js";
import { count, counted, duration, number } from "./format.js";
import { gapMeaning, hasFigures, isFinished, policyOf } from "./model.js";
import { watch } from "./state.js";

const GAP_WORDS = {
  certificate: ["Certified gap"],
  balance: ["Imbalance", "no proof of optimality"],
  residual: ["Residual", "no proof of optimality"],
  targets: ["Gap", "to the rate targets"],
};

export function startTiles() {
  watch(["run"], ({ run }) => {
    show("tile-rate", rateTile(run));
    show("tile-gap", gapTile(run));
    show("tile-time", timeTile(run));
  });
  watch(["policies", "direction"], (state) => show("tile-policy", policyTile(policyOf(state))));
}

function show(id, { title, value = "–", unit = "", note = "", tone = "plain" }) {
  byId(id).dataset.tone = tone;
  byId(id).replaceChildren(
    element("dt", "", title),
    element("dd", "value", value, " ", element("small", "", unit)),
    element("dd", "note", note),
  );
}

/** It leads with what a recording delivers, and with what the run was after. */
function rateTile(run) {
  const [title, unit] = ["Worst UE's rate", "bit/s/Hz"];
  if (run?.min_rate_bps_hz == null) return { title };
  const worst = number(run.min_rate_bps_hz);
  if (!hasFigures(run)) {
    return { title, value: worst, unit, note: isFinished(run) ? "when the run stopped" : "so far" };
  }
  const off = run.switched_off_ues.length;
  if (run.objective === "sum-rate") {
    const delivered = run.replay?.rate_bps_hz.reduce((sum, rate) => sum + rate);
    const note = off ? `${counted(off, "UE")} switched off` : `worst UE ${worst}`;
    const value = number(delivered ?? run.sum_rate_bps_hz);
    return { title: run.replay ? "Sum rate, replayed" : "Sum rate", value, unit, note };
  }
  if (run.replay) {
    const value = number(run.replay.min_rate_bps_hz);
    return { title: "Worst UE, replayed", value, unit, note: `${worst} promised` };
  }
  const before = run.full_power_min_rate_bps_hz;
  const left = run.unserved_ues.length;
  const baseline = before === null ? "" : `${number(before)} at full power`;
  const note = left ? `${counted(left, "UE")} left out` : baseline;
  return { title: run.exact ? "Worst UE, exact" : title, value: worst, unit, note };
}

function gapTile(run) {
  const [title, note] = GAP_WORDS[gapMeaning(run)];
  if (run?.gap == null) return { title };
  return { title, value: number(run.gap), note: note ?? certifiedFor(run) };
}

/** The narrowest thing that the certificate is about. */
function certifiedFor({ power_control, settings, unserved_ues, exact }) {
  if (power_control === "frozen") return "for frozen beamformers";
  if (settings.power_step_db) return "for powers in steps";
  if (unserved_ues.length) return "for the UEs served";
  if (settings.optimize.length) return "for this structure";
  return exact ? "to the true optimum" : "on the training samples";
}

function timeTile(run) {
  const title = "Time to solve";
  if (!run) return { title };
  const iterations = counted(run.iterations, "iteration");
  if (run.solve_seconds === null) return { title, note: iterations };
  const [value, unit] = duration(run.solve_seconds);
  return { title, value, unit, note: iterations };
}

function policyTile(policy) {
  const title = "Policy generation";
  if (!policy) return { title, note: "none in force" };
  const { generation, stale, pending_aps: pending } = policy;
  const tile = { title, value: count(generation), tone: stale || pending.length ? "bad" : "plain" };
  if (pending.length) return { ...tile, note: `missing at ${counted(pending.length, "AP")}` };
  return { ...tile, note: stale ? "older than the network" : "in force at its APs" };
}
