// Choosing, making and deleting networks.

import { deleteNetwork, makeNetwork } from "./actions.js";
import { byId, onPress, onSubmit, setEnabled, setText } from "./dom.js";
import { counted, networkName, shortened } from "./format.js";
import { state, watch } from "./state.js";
import { showNetwork } from "./sync.js";

export function startNetworks() {
  watch(["networks", "networkId", "locked"], showChoices);
  watch(["agents", "pending"], showRoom);
  byId("networks").addEventListener("change", ({ target }) => showNetwork(target.value));
  for (const button of document.querySelectorAll("[data-closes]")) {
    onPress(button, () => button.closest("dialog").close());
  }
  startMaking();
  startDeleting();
}

function showChoices({ networks, networkId, locked }) {
  byId("network-controls").hidden = locked || !networks?.length;
  const options = (networks ?? []).map((network) => {
    const size = `${counted(network.aps, "AP")}, ${counted(network.ues, "UE")}`;
    const label = `${shortened(networkName(network), 60)} · ${size}`;
    return new Option(label, network.id, false, network.id === networkId);
  });
  byId("networks").replaceChildren(...options.reverse());
}

function showRoom({ agents, pending }) {
  if (!agents) return;
  const making = pending.includes("make");
  byId("no-agents").hidden = agents.online > 0;
  setText(byId("room"), `The agents online have room for ${counted(agents.capacity, "AP")}.`);
  setEnabled(byId("paper-network"), !making && agents.online > 0);
  setText(byId("paper-network"), making ? "Making…" : "Make the paper's network");
  setEnabled(byId("make-network"), !making);
  setText(byId("make-network"), making ? "Making…" : "Make network");
}

function startMaking() {
  const [dialog, form, error] = ["network-dialog", "network-form", "network-error"].map(byId);
  const open = () => {
    setText(error, "");
    dialog.showModal();
  };
  const report = (failure) => {
    if (!dialog.open) dialog.showModal();
    setText(error, failure);
  };
  onPress(byId("new-network"), open);
  onPress(byId("other-network"), open);
  onPress(byId("paper-network"), () => makeNetwork({ name: "The paper's network", exact: true }));
  onSubmit(form, async (settings) => {
    setText(error, "");
    if (await makeNetwork(settings, report)) dialog.close();
  });
}

function startDeleting() {
  // The page can turn to another network while the question is open.
  let doomed = null;
  watch(["network"], ({ network }) => setEnabled(byId("delete-network"), network !== null));
  onPress(byId("delete-network"), () => {
    doomed = state.network.id;
    setText(byId("delete-name"), networkName(state.network));
    byId("delete-dialog").showModal();
  });
  onPress(byId("confirm-delete"), () => {
    byId("delete-dialog").close();
    deleteNetwork(doomed);
  });
}
