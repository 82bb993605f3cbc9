// Plans the network: once in a run, or between the decisions of its loop.

import { changeLoopRun, solve } from "./actions.js";
import { wordsFor } from "./choices.js";
import { byId, element, onPress, onSubmit, setEnabled, setText } from "./dom.js";
import { isFinished, loopRunOf } from "./model.js";
import { runSettings } from "./run_form.js";
import { state, update, watch } from "./state.js";
import { PLANS } from "./tables.js";

const NO_PLANNING = { optimize: [], planning_tries: null, planning_min_gain: null };

const loopPlans = () => loopRunOf(state)?.optimize.length > 0;
const boxes = () => [...byId("plan-choices").querySelectorAll("input")];

export function startPlanning() {
  byId("plan-choices").append(...Object.keys(PLANS).map(choice));
  let settings = null;
  onPress(byId("plan"), () => {
    if (loopPlans()) return changeLoopRun(NO_PLANNING);
    settings = loopRunOf(state) ?? runSettings();
    if (settings) open(settings);
  });
  onSubmit(byId("plan-form"), ({ planning_tries }) => {
    const optimize = boxes().filter((box) => box.checked).map((box) => box.value);
    if (!optimize.length) return setText(byId("plan-error"), "Choose at least one.");
    byId("plan-dialog").close();
    if (optimize.some((name) => PLANS[name].needsPilots)) update({ colourBy: "pilot" });
    if (loopRunOf(state)) changeLoopRun({ optimize, planning_tries });
    else solve({ ...settings, optimize, planning_tries });
  });
  watch(["networkId", "direction"], () => byId("plan-dialog").close());
  watch(["run", "control", "direction", "pending"], ({ run, pending }) => {
    const busy = run !== null && !isFinished(run) && !loopRunOf(state);
    setEnabled(byId("plan"), !busy && !pending.includes("solve") && !pending.includes("control"));
    setText(byId("plan"), loopPlans() ? "Stop planning" : "Plan…");
  });
}

function choice(name) {
  const box = Object.assign(element("input"), { type: "checkbox", value: name });
  return element("label", "check", box, element("span", "", wordsFor(name)), element("small"));
}

function obstacle({ needsPilots, needsTargets }, settings) {
  if (needsPilots && !state.network.pilot_index) return "needs a simulated network with pilots";
  const untargeted = needsTargets && settings.target_rate_bps_hz == null;
  return untargeted ? "needs a target, under Service levels" : "";
}

function open(settings) {
  for (const box of boxes()) {
    const reason = obstacle(PLANS[box.value], settings);
    box.disabled = reason !== "";
    box.checked &&= !box.disabled;
    setText(box.closest("label").querySelector("small"), reason);
  }
  const how = loopRunOf(state)
    ? "The loop searches between its decisions, and adopts only a clear gain."
    : "It searches with the run's settings, and the network keeps what it finds.";
  setText(byId("plan-how"), how);
  setText(byId("plan-error"), "");
  byId("plan-dialog").showModal();
}
