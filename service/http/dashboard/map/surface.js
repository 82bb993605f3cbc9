// The canvas. Its base layer is kept, so that following the pointer costs one copy at any size.

import { focusOf } from "../model.js";
import { state } from "../state.js";
import { Viewport } from "./viewport.js";

export class Surface {
  viewport = new Viewport();
  /** A Plan or a HeatMap, or null while no network shows. */
  scene = null;
  #base = document.createElement("canvas");
  #baseIsStale = true;
  #frame = 0;

  constructor(canvas) {
    this.canvas = canvas;
    new ResizeObserver(([{ contentRect: box }]) => {
      if (!box.width || !box.height) return;
      this.viewport.size = [box.width, box.height];
      this.redraw();
    }).observe(canvas);
  }

  redraw() {
    this.#baseIsStale = true;
    this.redrawFocus();
  }

  redrawFocus() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      // The canvas has no size until it first shows.
      if (this.scene && this.viewport.size[0]) this.#draw();
    });
  }

  /** Returns whether the view changed. */
  zoomBy(factor, pixel) {
    const changed = this.viewport.zoomBy(factor, pixel);
    if (changed) this.redraw();
    return changed;
  }

  reveal(position) {
    if (position && this.viewport.reveal(position)) this.redraw();
  }

  #draw() {
    if (this.#baseIsStale) this.scene.drawBase(this.#cleared(this.#base));
    this.#baseIsStale = false;
    const pen = this.#cleared(this.canvas);
    pen.drawImage(this.#base, 0, 0, ...this.viewport.size);
    const focus = focusOf(state);
    if (focus) this.scene.drawFocus(pen, focus, state.draft);
  }

  /** A pen that draws in CSS pixels on an empty `canvas` of the screen's resolution. */
  #cleared(canvas) {
    const { size } = this.viewport;
    const [width, height] = size.map((length) => Math.ceil(length * devicePixelRatio));
    if (canvas.width !== width) canvas.width = width;
    if (canvas.height !== height) canvas.height = height;
    const pen = canvas.getContext("2d");
    pen.setTransform(width / size[0], 0, 0, height / size[1], 0, 0);
    pen.clearRect(0, 0, ...size);
    return pen;
  }
}
