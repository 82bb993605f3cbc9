// Describes the UE or AP in focus, or else the whole network.

import { byId, element, setText } from "./dom.js";
import { count, fixed, list, networkName, number } from "./format.js";
import { clustersOf, focusOf, isCurrent, policyOf, servedBy, ueFigures } from "./model.js";
import { state, watch } from "./state.js";

export function startInspector() {
  const subjects = ["network", "solution", "gains", "policies", "direction", "control"];
  watch([...subjects, "pointed", "selected", "draft"], show);
}

function show() {
  if (!state.network) return;
  const focus = focusOf(state);
  const describe = { ue: describeUe, ap: describeAp }[focus?.kind] ?? describeNetwork;
  const [title, facts] = describe(state, focus);
  setText(byId("inspector-title"), title);
  const rows = Object.entries(facts).filter(([, value]) => value);
  if (byId("inspector-facts").textContent === rows.flat().join("")) return;
  const row = (name, text) => element("div", "", element("dt", "", name), element("dd", "", text));
  byId("inspector-facts").replaceChildren(...rows.map((fact) => row(...fact)));
}

const rate = (value) => (value == null ? "" : `${number(value)} bit/s/Hz`);

function describeNetwork({ network, solution, control }) {
  const lost = network.access_points.filter((ap) => ap.state === "lost").map((ap) => ap.name);
  const facts = {
    APs: count(network.aps),
    UEs: count(network.ues),
    "APs with no agent": list(lost),
    "UEs not served": list(control?.unserved_ues ?? []),
    "UEs switched off": list(solution?.switched_off_ues ?? []),
    Channels: network.csi_model,
  };
  return [networkName(network), facts];
}

function describeUe({ network, solution, gains, draft }, { index, ap }) {
  const title = `UE ${network.ue_ids[index]}`;
  const position = draft?.position ?? network.ue_positions_m?.[index];
  const place = position && `${position.map((metres) => fixed(metres, 0)).join(", ")} m`;
  if (draft) return [`${title}, on the move`, { "New position": place }];
  const apName = (index) => network.access_points[index].name;
  const figures = ueFigures(network, solution)[index];
  const cluster = clustersOf(network, solution)[index];
  const unsolved = cluster.length ? "not solved yet" : "must stay silent";
  const facts = {
    Cluster: cluster.length ? `AP ${list(cluster.map(apName))}` : "no AP can serve it",
    Power: figures ? (figures.off ? "switched off" : `${fixed(figures.power, 1)} dBm`) : unsolved,
    Rate: rate(figures?.rate),
    Replayed: rate(figures?.replayedRate),
    "Held out": rate(figures?.heldOutRate),
    "At full power": rate(figures?.fullPowerRate),
    SINR: figures?.sinr != null && `${fixed(figures.sinr, 1)} dB`,
    Position: place,
  };
  if (gains && ap !== undefined) {
    const gain = gains.gain_db[Math.floor(ap / gains.ap_step)][Math.floor(index / gains.ue_step)];
    const pooled = gains.ap_step * gains.ue_step > 1;
    const name = pooled ? "Largest gain here" : `Gain to AP ${apName(ap)}`;
    facts[name] = gain === null ? "no link" : `${fixed(gain, 1)} dB`;
  }
  const outdated = figures && !isCurrent(network, solution);
  return [outdated ? `${title}, as solved before the network changed` : title, facts];
}

function describeAp({ network, solution, control }, { index }) {
  const ap = network.access_points[index];
  const served = servedBy(clustersOf(network, solution), index);
  const [policy, excluded] = [policyOf(state), control?.excluded_aps.includes(index)];
  const pending = policy?.pending_aps.includes(index) ? " is due" : "";
  const [powerMw, budgetMw] = [solution?.ap_power_mw?.[index], solution?.ap_budget_mw?.[index]];
  const facts = {
    State: excluded ? `${ap.state}, and left out by the loop` : ap.state,
    "Policy generation": policy && !excluded ? `${policy.generation}${pending}` : "none",
    Power: budgetMw && `${number(powerMw)} of ${number(budgetMw)} mW`,
    Antennas: count(ap.antennas),
    "UEs served": count(served.length),
    Agent: ap.agent_id ?? "none",
  };
  return [`AP ${ap.name}`, facts];
}
