// The settings of a new network. It is exact unless another setting rules that out.

import { addChoices, wordsFor } from "./choices.js";
import { byId, setText, showField } from "./dom.js";
import { watch } from "./state.js";
import { NOT_EXACT, PRESETS } from "./tables.js";

const EXACT_NOTE = "True expectations in place of samples: the true optimum, and far faster.";

export function startNetworkForm() {
  const form = byId("network-form");
  const fields = form.elements;
  let wantsExact = true;
  addChoices(form);
  form.addEventListener("change", ({ target }) => {
    if (target === fields.exact) wantsExact = target.checked;
    if (target === fields.preset) showPreset(fields);
    showFields(fields, wantsExact);
  });
  showPreset(fields);
  showFields(fields, wantsExact);
  watch(["agents"], ({ agents }) => {
    showField(fields.source, Boolean(agents?.own_data) || byId("simulated").disabled);
  });
}

/** An empty field shows the preset's value, and a list turns to it. */
function showPreset(fields) {
  const { cluster_rule: rule, pilots, ...preset } = PRESETS[fields.preset.value];
  for (const [name, value] of Object.entries(preset)) {
    fields[name][fields[name].options ? "value" : "placeholder"] = value;
  }
  fields.pilots.placeholder = pilots ?? "perfect CSI";
  fields.cluster_size.placeholder = rule === "strongest" ? 4 : rule;
}

function showFields(fields, wantsExact) {
  byId("simulated").hidden = byId("simulated").disabled = fields.source.value !== "simulated";
  const obstacle = Object.keys(NOT_EXACT).find((name) =>
    NOT_EXACT[name].includes(fields[name].value),
  );
  fields.exact.disabled = Boolean(obstacle);
  fields.exact.checked = wantsExact && !obstacle;
  showField(fields.samples, !fields.exact.checked);
  const because = obstacle && `Not with the ${obstacle} “${wordsFor(fields[obstacle].value)}”`;
  const note = `${because}: it needs simulated, uncorrelated Rayleigh fading.`;
  setText(byId("exact-note"), obstacle ? note : EXACT_NOTE);
}
