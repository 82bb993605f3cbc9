// The map's card: a plan if the network has positions, and a heat map of its gains if not.

import { byId, onPress, setText } from "../dom.js";
import { fixed } from "../format.js";
import { colouringOf, hasPositions } from "../model.js";
import { RAMP_GRADIENT } from "../palette.js";
import { state, update, watch } from "../state.js";
import { HeatMap } from "./heat_map.js";
import { ZOOM_STEP, listenToKeys } from "./keyboard.js";
import { Plan } from "./plan.js";
import { listenToPointer } from "./pointer.js";
import { Surface } from "./surface.js";

export function startMap() {
  const surface = new Surface(byId("map"));
  listenToPointer(surface);
  listenToKeys(surface);
  onPress(byId("zoom-in"), () => surface.zoomBy(ZOOM_STEP));
  onPress(byId("zoom-out"), () => surface.zoomBy(1 / ZOOM_STEP));
  onPress(byId("zoom-fit"), () => surface.zoomBy(0));
  byId("colour-by").addEventListener("change", ({ target }) => update({ colourBy: target.value }));
  byId("ramp-colours").style.background = RAMP_GRADIENT;

  watch(["networkId"], () => {
    surface.zoomBy(0);
    byId("find").value = "";
  });
  const drawn = ["network", "solution", "gains", "colourBy", "policies", "direction", "control"];
  watch(drawn, () => showScene(surface));
  watch(["pointed", "selected", "draft"], () => surface.redrawFocus());
}

function showScene(surface) {
  surface.scene = null;
  if (!state.network) return;
  const placed = hasPositions(state.network);
  const scene = new (placed ? Plan : HeatMap)(state, surface.viewport);
  surface.scene = scene;
  surface.redraw();
  setText(byId("map-title"), scene.title);
  for (const node of document.querySelectorAll("[data-needs=positions]")) node.hidden = !placed;
  byId("silent-key").hidden = !scene.silent?.includes(true);
  byId("limiting-key").hidden = !Object.values(scene.limiting ?? {}).flat().length;
  byId("asleep-key").hidden = !scene.conditions.includes("asleep");
  byId("pilot-key").hidden = !scene.pilots;
  byId("colour-by").querySelector("[value=pilot]").hidden = !state.network.pilot_index;
  byId("colour-by").value = colouringOf(state);
  byId("ramp").hidden = !scene.scale?.range;
  if (!scene.scale?.range) return;
  const [low, high] = scene.scale.range;
  setText(byId("ramp-low"), fixed(low, 1));
  setText(byId("ramp-high"), `${fixed(high, 1)} ${scene.scale.unit}`);
}
