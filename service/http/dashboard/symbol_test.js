// The uplink or downlink test: each UE's measured SINR beside the predicted one.

import { testWithSymbols } from "./actions.js";
import { Chart, WHOLE_STEPS, padded } from "./chart.js";
import { byId, onPress, setEnabled, setText } from "./dom.js";
import { counted, fixed, level } from "./format.js";
import { decibels, policyOf } from "./model.js";
import { colour } from "./palette.js";
import { watch } from "./state.js";

export function startSymbolTest() {
  const chart = new Chart("symbols", {
    x: {
      label: "UE",
      incrs: WHOLE_STEPS,
      scale: { range: (plot) => [-0.6, Math.max(plot.data[0].length, 1) - 0.4] },
    },
    y: { label: "SINR, dB", scale: { range: padded(2) } },
    lines: [
      { label: "Predicted", mark: "solid", hue: colour.blue },
      { label: "Measured from QPSK symbols", mark: "dot", hue: colour.vermillion },
    ],
  });
  onPress(byId("test"), () => testWithSymbols(Number(byId("blocks").value)));
  watch(["policies", "direction", "test", "pending"], (state) => {
    const [policy, test, testing] = [policyOf(state), state.test, state.pending.includes("test")];
    chart.setTitle(state.direction === "uplink" ? "Uplink test" : "Downlink test");
    const ready = Boolean(policy) && !policy.stale;
    setEnabled(byId("test"), ready && !testing);
    setText(byId("test"), testing ? "Testing…" : "Run test");
    if (!ready) chart.clear("A test needs a policy for the network as it is. Solve it first.");
    else if (test?.generation === policy.generation) chart.show(sinrsOf(test, testing));
    else if (testing) chart.clear("Sending symbols…");
    else chart.clear("Send symbols through new channels, and measure the SINR of each UE.");
  });
}

// The sampling error is shown above this.
const NOISY_DB = 0.25;

function sinrsOf(test, outdated) {
  const predicted = test.predicted_sinr.map(decibels);
  const measured = test.measured_sinr.map((sinr, ue) => decibels(test.predicted_sinr[ue] && sinr));
  const deviation = fixed(test.max_deviation_db, 2);
  const error = test.sampling_error_db;
  const noise = error > NOISY_DB ? `, ±${fixed(error, 1)} dB` : "";
  return {
    data: [test.ue_ids.map((id, ue) => ue), predicted, measured],
    caption: `Within ${deviation} dB of the prediction over ${counted(test.blocks, "block")}${noise}`,
    readout: (ue) =>
      `${level(measured[ue], 2)} dB measured, ${level(predicted[ue], 2)} predicted: ` +
      `UE ${test.ue_ids[ue]}`,
    outdated,
  };
}
