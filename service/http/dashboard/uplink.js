// The uplink test: each UE's measured SINR beside the predicted one.

import { testUplink } from "./actions.js";
import { Chart, WHOLE_STEPS, padded } from "./chart.js";
import { byId, onPress, setEnabled, setText } from "./dom.js";
import { counted, fixed } from "./format.js";
import { decibels } from "./model.js";
import { colour } from "./palette.js";
import { watch } from "./state.js";

export function startUplink() {
  const chart = new Chart("uplink", {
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
  onPress(byId("test"), () => testUplink(Number(byId("blocks").value)));
  watch(["network", "uplink", "pending"], ({ network, uplink, pending }) => {
    const [policy, testing] = [network?.policy, pending.includes("test")];
    const ready = Boolean(policy) && !policy.stale;
    setEnabled(byId("test"), ready && !testing);
    setText(byId("test"), testing ? "Testing…" : "Run test");
    if (!ready) chart.clear("A test needs a policy for the network as it is. Solve it first.");
    else if (uplink?.generation === policy.generation) chart.show(sinrsOf(uplink, testing));
    else if (testing) chart.clear("Sending symbols…");
    else chart.clear("Send symbols through new channels, and measure the SINR of each UE.");
  });
}

function sinrsOf(test, outdated) {
  const predicted = test.predicted_sinr.map(decibels);
  const measured = test.measured_sinr.map((sinr) => (sinr > 0 ? decibels(sinr) : null));
  const deviation = fixed(test.max_deviation_db, 2);
  return {
    data: [test.ue_ids.map((id, ue) => ue), predicted, measured],
    caption: `Within ${deviation} dB of the prediction over ${counted(test.blocks, "block")}`,
    readout: (ue) =>
      `${fixed(measured[ue] ?? -Infinity, 2)} dB measured, ${fixed(predicted[ue], 2)} predicted: ` +
      `UE ${test.ue_ids[ue]}`,
    outdated,
  };
}
