// Mouse and touch on the map: point, select, drag a UE, pan and zoom.

import { canMove, hasPositions } from "../model.js";
import { finishMove } from "../run_bar.js";
import { state, update } from "../state.js";

// A press that travels less than this is a click.
const SLACK_PX = 4;
const ZOOM_PER_WHEEL_PX = 0.002;
const WHEEL_LINE_PX = 30;

const pixelOf = (event) => [event.offsetX, event.offsetY];

/** A crowded map has a UE under every press, so there a drag pans unless the UE is selected. */
function isMovable(item, scene) {
  if (item?.kind !== "ue" || !canMove(state.network)) return false;
  return !scene.crowded || (state.selected?.kind === "ue" && state.selected.index === item.index);
}

export function listenToPointer(surface) {
  const { canvas, viewport } = surface;
  const on = (type, listener, options) => {
    const forPrimary = (event) => surface.scene && event.isPrimary !== false && listener(event);
    canvas.addEventListener(type, forPrimary, options);
  };
  let press = null;

  on("pointerdown", (event) => {
    if (event.button !== 0 || state.pending.includes("move")) return;
    canvas.setPointerCapture(event.pointerId);
    press = { last: pixelOf(event), item: surface.scene.pick(pixelOf(event)), dragged: false };
    update({ draft: null });
  });

  on("pointermove", (event) => {
    const pixel = pixelOf(event);
    if (!press) {
      const pointed = surface.scene.pick(pixel);
      canvas.style.cursor = isMovable(pointed, surface.scene) ? "grab" : pointed ? "pointer" : "";
      update({ pointed });
      return;
    }
    const step = [pixel[0] - press.last[0], pixel[1] - press.last[1]];
    if (!press.dragged && Math.hypot(...step) < SLACK_PX) return;
    // Escape has dropped the draft.
    const abandoned = press.dragged && !state.draft;
    Object.assign(press, { last: pixel, dragged: true });
    if (isMovable(press.item, surface.scene)) {
      const position = viewport.confine(viewport.toMetres(pixel));
      if (!abandoned) update({ draft: { index: press.item.index, position } });
    } else if (hasPositions(state.network)) {
      viewport.pan(step);
      surface.redraw();
    }
  });

  on("pointerup", () => {
    if (!press) return;
    if (!press.dragged || state.draft) update({ selected: press.item });
    if (state.draft) finishMove();
  });

  on("pointercancel", () => press && update({ draft: null }));

  canvas.addEventListener("lostpointercapture", () => {
    press = null;
  });

  on("pointerleave", () => update({ pointed: null }));

  const zoom = (event) => {
    if (!hasPositions(state.network)) return;
    const travel = event.deltaY * (event.deltaMode ? WHEEL_LINE_PX : 1);
    const zoomed = surface.zoomBy(Math.exp(-travel * ZOOM_PER_WHEEL_PX), pixelOf(event));
    // Once the whole network shows, the wheel scrolls the page again.
    if (zoomed) event.preventDefault();
  };
  on("wheel", zoom, { passive: false });
}
