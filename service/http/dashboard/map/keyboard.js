// Keys on the map, and the search box beside it.

import { byId } from "../dom.js";
import { canMove, hasPositions, namesOf } from "../model.js";
import { finishMove } from "../run_bar.js";
import { state, update } from "../state.js";

export const ZOOM_STEP = 1.6;

// A step is as long on the screen at every zoom, so zooming in makes it finer.
const MOVE_PX = 10;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 };

const positionOf = ({ kind, index }) =>
  hasPositions(state.network) ? state.network[`${kind}_positions_m`][index] : null;

export function listenToKeys(surface) {
  surface.canvas.addEventListener("keydown", (event) => {
    if (!surface.scene || event.ctrlKey || event.metaKey || event.altKey) return;
    const action = actionOf(event, surface);
    if (!action) return;
    event.preventDefault();
    if (!state.pending.includes("move")) action();
  });
  surface.canvas.addEventListener("blur", () => {
    if (!state.pending.includes("move")) update({ draft: null });
  });
  const box = byId("find");
  box.addEventListener("input", () => select(surface, find(box.value)));
  box.addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && state.selected) surface.canvas.focus();
  });
}

function actionOf({ key, shiftKey }, surface) {
  const { selected, draft, network } = state;
  const arrow = ARROWS[key];
  if (arrow && shiftKey) return () => nudge(surface, arrow);
  if (arrow && selected) return () => select(surface, surface.scene.neighbour(selected, arrow));
  if (arrow) return () => select(surface, next("ue", 1));
  const kind = { u: "ue", a: "ap" }[key.toLowerCase()];
  if (kind) return () => select(surface, next(kind, shiftKey ? -1 : 1));
  if (key === "Enter" && draft) return finishMove;
  if (key === "Escape") return () => update(draft ? { draft: null } : { selected: null });
  if (!(key in ZOOMS) || !hasPositions(network)) return null;
  return () => {
    const position = draft?.position ?? (selected && positionOf(selected));
    surface.zoomBy(ZOOMS[key], position ? surface.viewport.projection()(position) : undefined);
  };
}

function select(surface, item) {
  if (item?.kind === "ue" && !state.network.ues) return;
  update({ selected: item, pointed: null, draft: null });
  if (item) surface.reveal(positionOf(item));
}

/** The UE or AP after or before the selected one in the network's order, or else the first. */
function next(kind, step) {
  const { selected, network } = state;
  const total = namesOf(network, kind).length;
  return { kind, index: selected?.kind === kind ? (selected.index + step + total) % total : 0 };
}

function nudge(surface, direction) {
  const { selected, draft, network } = state;
  if (selected?.kind !== "ue" || !canMove(network)) return;
  const { viewport } = surface;
  const from = draft?.position ?? positionOf(selected);
  const position = viewport.confine(
    from.map((metres, axis) => metres + (direction[axis] * MOVE_PX) / viewport.scale),
  );
  update({ draft: { index: selected.index, position }, pointed: null });
  surface.reveal(position);
}

/** "7" and "UE 7" find a UE, and "AP 7" an AP. A whole name goes before the start of one. */
function find(text) {
  const query = text.trim().toLowerCase();
  if (!query) return null;
  const [, kind, rest] = query.match(/^(ue|ap)\s*(.+)$/) ?? [];
  const searches = [["ue", query], ["ap", query], ...(kind ? [[kind, rest]] : [])];
  for (const matches of [(name, part) => name === part, (name, part) => name.startsWith(part)]) {
    for (const [kind, part] of searches) {
      const names = namesOf(state.network, kind);
      const index = names.findIndex((name) => matches(name.toLowerCase(), part));
      if (index >= 0) return { kind, index };
    }
  }
  return null;
}
