// Starts and stops the control loop, and says how it stands.

import { startControl, stopControl } from "./actions.js";
import { byId, onPress, setEnabled, setPill, setText } from "./dom.js";
import { counted, duration, number, searchInWords } from "./format.js";
import { runSettings } from "./run_form.js";
import { state, watch } from "./state.js";

const STATES = {
  steady: ["Steady", "good"],
  solving: ["Solving", "busy"],
  degraded: ["Degraded", "bad"],
  overridden: ["Overridden", "plain"],
  idle: ["Idle", "plain"],
  failing: ["Failing", "bad"],
};

export function startControlBar() {
  onPress(byId("loop"), () => (state.control ? stopControl() : start()));
  watch(["control", "direction", "pending"], ({ control, pending }) => {
    setText(byId("loop"), control ? "Stop loop" : "Start loop");
    setEnabled(byId("loop"), !pending.includes("control"));
    byId("loop-both").closest("label").hidden = control !== null;
    const [label, tone] = control ? (STATES[control.state] ?? [control.state]) : ["Off"];
    setPill(byId("loop-state"), label, tone ?? "plain");
    setText(byId("loop-message"), control ? describe(control) : "");
    byId("loop-message").title = byId("loop-message").textContent;
    setText(byId("loop-rates"), ratesInWords(control?.policies[state.direction]));
    byId("loop-planning").hidden = !control?.planning;
    if (control?.planning) setText(byId("loop-planning"), planningInWords(control.planning));
  });
}

/** The other direction gets its max-min optimum, with the same beamformer. */
function start() {
  const settings = runSettings();
  if (!settings) return;
  const direction = settings.direction === "uplink" ? "downlink" : "uplink";
  const { beamformer, fusion } = settings;
  const other = byId("loop-both").checked ? [{ direction, beamformer, fusion }] : [];
  startControl([settings, ...other]);
}

function ratesInWords(policy) {
  if (!policy) return "";
  if (policy.rates !== "measured") return `Its rates are ${policy.rates}`;
  const { expected_min_rate_bps_hz: expected, measured_min_rate_bps_hz: measured } = policy;
  return `Worst UE: ${number(expected)} expected, ${number(measured)} measured`;
}

function planningInWords({ searching, searches, adopted, last }) {
  // Until a new search reports, `last` is still the one before it.
  const now = last && !(searching && last.message) ? searchInWords(last) : "A search is due.";
  return `Planning, ${adopted} of ${searches} adopted: ${now}`;
}

function describe({ message, decisions, reaction_s: reaction, directions }) {
  const last = reaction === null ? "" : `, the last in ${duration(reaction).join(" ")}`;
  const made = `${counted(decisions, "decision")} for the ${directions.join(" and ")}`;
  return `${message} It has made ${made}${last}.`;
}
