// The bytes that a run sent, beside what shipping the channel estimates would cost.

import { byId, element, setText } from "./dom.js";
import { bytes, counted, number } from "./format.js";
import { colour } from "./palette.js";
import { watch } from "./state.js";

export function startFronthaul() {
  const card = byId("fronthaul");
  watch(["run"], ({ run }) => {
    const traffic = run?.fronthaul;
    card.classList.toggle("filled", traffic?.rounds > 0);
    if (!traffic?.rounds) return;
    const rows = [
      [`${run.exact ? "Receipts" : "Statistics"} from the APs`, traffic.bytes_up, colour.blue],
      ["Powers and policy to the APs", traffic.bytes_down, colour.blue],
      ["Set-up before and checks after", traffic.other_bytes + traffic.hold_out_bytes, colour.grey],
      ["Replay, on the user plane", traffic.user_plane_bytes, colour.grey],
      ["Shipping the CSI instead", traffic.csi_bytes, colour.orange],
    ].filter(([, size]) => size > 0);
    const most = Math.max(...rows.map(([, size]) => size));
    card.querySelector(".bars").replaceChildren(...rows.map((row) => bar(...row, most)));
    setText(card.querySelector(".caption"), comparison(traffic, run.exact));
  });
}

function bar(label, size, hue, most) {
  const fill = element("i");
  Object.assign(fill.style, { width: `${(100 * size) / most}%`, background: hue });
  const parts = [element("dt", "", label), element("dd", "", bytes(size))];
  return element("div", "", ...parts, element("dd", "track", fill));
}

function comparison({ rounds, bytes_up: up, bytes_down: down, csi_bytes: csi }, exact) {
  const sent = `${bytes(up + down)} in ${counted(rounds, "round")}`;
  if (!csi) return exact ? `${sent}: the solve needs no CSI` : sent;
  const share = (up + down) / csi;
  return `${sent}, ${share < 1 ? `${number(100 * share)}% of` : `${number(share)} times`} the CSI`;
}
