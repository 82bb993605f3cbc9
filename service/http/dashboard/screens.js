// Which screen shows (loading, token, empty or workspace), and the banners above it.

import { hasToken, setToken } from "./api.js";
import { byId, onPress, onSubmit, setPill, setText } from "./dom.js";
import { count, counted, sentence } from "./format.js";
import { state, update, watch } from "./state.js";
import { refresh } from "./sync.js";

const SCREENS = ["loading", "locked", "empty", "workspace"];

export function startScreens() {
  watch(["locked", "networks", "network"], showScreen);
  watch(["outage", "failure"], showBanners);
  watch(["agents", "outage", "locked"], showAgents);
  onPress(byId("dismiss"), () => update({ failure: "" }));
  onSubmit(byId("locked"), connect);
}

function screenOf({ locked, networks, network }) {
  if (locked) return "locked";
  if (network) return "workspace";
  return networks?.length === 0 ? "empty" : "loading";
}

function showScreen() {
  const screen = screenOf(state);
  const opens = byId(screen).hidden;
  for (const id of SCREENS) byId(id).hidden = id !== screen;
  if (screen === "locked" && opens) {
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    askForToken();
  }
}

function askForToken() {
  setText(byId("token-error"), hasToken() ? "The service does not accept that token." : "");
  byId("token").focus();
}

async function connect() {
  setToken(byId("token").value);
  byId("token").value = "";
  setText(byId("token-error"), "");
  await refresh();
  if (state.locked && !state.outage) askForToken();
}

function showBanners({ outage, failure, locked }) {
  const retry = locked ? "" : " Trying again…";
  byId("outage").hidden = !outage;
  setText(byId("outage"), outage && sentence("This page is not up to date", outage) + retry);
  byId("failure").hidden = !failure;
  setText(byId("failure-text"), failure);
}

function showAgents({ agents, outage, locked }) {
  const pill = byId("agents");
  pill.hidden = !agents || locked || outage !== "";
  if (!agents) return;
  const lost = agents.lost ? `, ${count(agents.lost)} lost` : "";
  const tone = agents.lost || !agents.online ? "bad" : "good";
  setPill(pill, `${counted(agents.online, "agent")} online${lost}`, tone);
}
