// The settings of a run. A field shows, and is sent, only where it applies.

import { byId, filledFields } from "./dom.js";
import { isRecorded } from "./model.js";
import { state, watch } from "./state.js";
import { showDirection } from "./sync.js";

const TOLERANCES = { "sum-rate": "1e-3", "proportional-fair": "1e-4", downlink: "1e-4" };

export function startRunForm() {
  const form = byId("run-form");
  form.addEventListener("change", ({ target }) => {
    if (target.name === "direction") showDirection(target.value);
    else showFields();
  });
  watch(["direction", "network"], showFields);
}

/** The form's settings, or null once the browser has said what is wrong with them. */
export function runSettings() {
  const form = byId("run-form");
  return form.reportValidity() ? filledFields(form) : null;
}

function showFields() {
  const { elements: fields } = byId("run-form");
  const { direction, network } = state;
  fields.direction.value = direction;
  const uplink = direction === "uplink";
  const fractional = fields.power_control.querySelector("[value=fractional]");
  fractional.disabled = !uplink;
  if (!uplink && fractional.selected) fields.power_control.value = "optimal";
  const searches = ["optimal", "frozen"].includes(fields.power_control.value);
  const objective = uplink && searches ? fields.objective.value : "max-min";
  const recorded = network !== null && isRecorded(network);
  const applies = {
    objective: uplink && searches,
    algorithm: uplink && searches && objective === "max-min",
    tol: searches,
    fractional_exponent: fractional.selected,
    ap_power_dbm: !uplink,
    hold_out: recorded,
    calibrate: recorded && uplink,
  };
  for (const [name, shown] of Object.entries(applies)) {
    fields[name].disabled = !shown;
    fields[name].closest("label").hidden = !shown;
  }
  fields.tol.placeholder = TOLERANCES[objective] ?? TOLERANCES[direction] ?? "1e-6";
  const budget = network?.ap_power_dbm ?? "";
  fields.ap_power_dbm.placeholder = Array.isArray(budget) ? "per AP" : budget;
}
