// Describes the UE or AP in focus, or else the whole network.

import { byId, element, setText } from "./dom.js";
import { count, counted, fixed, level, list, networkName, number, percent } from "./format.js";
import {
  clustersOf, focusOf, isCurrent, limitingOf, namesOf, policyOf, servedBy, ueFigures,
} from "./model.js";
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
  const named = (kind, indices) => {
    const names = namesOf(network, kind);
    return indices.length && `${kind.toUpperCase()} ${list(indices.map((index) => names[index]))}`;
  };
  const limiting = limitingOf(network, solution);
  const { energy, planning } = isCurrent(network, solution) ? solution : {};
  const unserved = [...(control?.unserved_ues ?? []), ...(solution?.unserved_ues ?? [])];
  const facts = {
    Size: `${counted(network.aps, "AP")}, ${counted(network.ues, "UE")}`,
    "Limited by": named("ue", limiting.ue) || named("ap", limiting.ap),
    Asleep: named("ap", network.sleeping_aps),
    "APs with no agent": list(lost),
    "UEs not served": list([...new Set(unserved)]),
    "UEs waiting": list(control?.waiting_ues ?? []),
    "UEs switched off": list(solution?.switched_off_ues ?? []),
    Energy: energy && `${number(energy.total_w)} W, ${number(energy.efficiency_mbit_j)} Mbit/J`,
    "Gain of the plan": planning?.changed && planning.gain !== null && percent(planning.gain),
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
  const leftOut = solution?.unserved_ues.includes(network.ue_ids[index]);
  const unsolved = cluster.length && !leftOut ? "not solved yet" : "must stay silent";
  const admits = solution?.settings.admission_rate_bps_hz != null;
  const unserved = leftOut && admits ? "left out" : "no AP can serve it";
  const power = figures?.off ? "switched off" : `${level(figures?.power ?? null, 1)} dBm`;
  const facts = {
    Cluster: cluster.length ? `AP ${list(cluster.map(apName))}` : unserved,
    Pilot: network.pilot_index && String(network.pilot_index[index]),
    Power: figures ? power : unsolved,
    Budget: limitingOf(network, solution).ue.includes(index) && "holds all rates down",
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
  const asleep = network.sleeping_aps.includes(index);
  const facts = {
    State: asleep ? "asleep" : ap.state + (excluded ? ", and left out by the loop" : ""),
    "Policy generation": policy && !excluded && !asleep ? `${policy.generation}${pending}` : "none",
    Power: budgetMw && `${number(powerMw)} of ${number(budgetMw)} mW`,
    Budget: limitingOf(network, solution).ap.includes(index) && "holds all rates down",
    Antennas: count(ap.antennas),
    "UEs served": count(served.length),
    Agent: ap.agent_id ?? "none",
  };
  return [`AP ${ap.name}`, facts];
}
