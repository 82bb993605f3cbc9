// The settings of a run. A field shows, and is sent, only where it applies.

import { addChoices, isOffered, schemeOf } from "./choices.js";
import { byId, filledFields, onPress, setText, showField } from "./dom.js";
import { isRecorded } from "./model.js";
import { state, watch } from "./state.js";
import { showDirection } from "./sync.js";
import { SCHEME_FIELDS } from "./tables.js";

const NUMBER = String.raw`\s*(\d+\.?\d*|\.\d+)([eE]-?\d+)?\s*`;

export function startRunForm() {
  const form = byId("run-form");
  addChoices(form);
  for (const field of form.querySelectorAll("[data-per-ue]")) {
    field.pattern = `${NUMBER}(,${NUMBER})*`;
    field.placeholder = "one or a list";
    field.title = "One number, or one per UE with commas between";
  }
  form.addEventListener("change", ({ target }) => {
    if (target.name === "direction") showDirection(target.value);
    else showFields();
  });
  // The browser can point at a wrong value only while it shows.
  byId("levels").addEventListener("invalid", () => showLevels(true), { capture: true });
  onPress(byId("show-levels"), () => showLevels(byId("levels").hidden));
  watch(["direction", "network"], showFields);
}

/** The form's settings, or null once the browser has said what is wrong with them. */
export function runSettings() {
  const form = byId("run-form");
  return form.reportValidity() ? filledFields(form) : null;
}

function showLevels(open) {
  byId("levels").hidden = !open;
  byId("show-levels").setAttribute("aria-expanded", String(open));
}

/** Each list offers what goes with those before it. Returns their values by name. */
function settleScheme(fields) {
  const chosen = {};
  for (const name of SCHEME_FIELDS) {
    const options = [...fields[name].options];
    for (const option of options) {
      option.disabled = !isOffered([...Object.values(chosen), option.value]);
    }
    const stays = options.find((option) => option.selected && !option.disabled);
    chosen[name] = fields[name].value = (stays ?? options.find((own) => !own.disabled)).value;
  }
  return chosen;
}

function showFields() {
  const form = byId("run-form");
  const [fields, { direction, network }] = [form.elements, state];
  fields.direction.value = direction;
  const scheme = schemeOf(settleScheme(fields));
  const recorded = network !== null && isRecorded(network);
  for (const field of form.querySelectorAll("[name]")) {
    if (!SCHEME_FIELDS.includes(field.name)) showField(field, scheme.takes.includes(field.name));
  }
  showField(fields.objective, !scheme.evaluates);
  showField(fields.hold_out, recorded);
  if (!recorded) showField(fields.calibrate, false);
  fields.tol.placeholder = scheme.tol.toExponential();
  const budget = network?.ap_power_dbm ?? "";
  fields.ap_power_dbm.placeholder = Array.isArray(budget) ? "per AP" : +(+budget).toFixed(2);

  // Service levels are sent even while their row is folded away, so its button counts them.
  const levels = [...byId("levels").querySelectorAll("input:enabled")];
  const filled = filledFields(form);
  const set = levels.filter(({ name }) => name in filled).length;
  setText(byId("show-levels"), set ? `Service levels (${set})` : "Service levels");
  byId("show-levels").hidden = levels.length === 0;
  if (levels.length === 0) showLevels(false);
}
