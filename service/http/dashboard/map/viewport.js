// Turns metres into pixels and back, under zoom and pan. North is up.

import { clamp, extent } from "../model.js";

const MARGIN_PX = 14;
const MOST_ZOOM = 256;

export class Viewport {
  size = [0, 0];
  zoom = 1;
  #spans = [[0, 1], [0, 1]];
  #centre = [0.5, 0.5];

  /** Shows all `points` at zoom 1. A view that is zoomed in stays where it is. */
  enclose(points) {
    this.#spans = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
    this.#keepInside();
  }

  /** Pixels per metre. */
  get scale() {
    const fits = this.#spans.map(
      ([low, high], axis) => Math.max(this.size[axis] - 2 * MARGIN_PX, 1) / Math.max(high - low, 1),
    );
    return Math.min(...fits) * this.zoom;
  }

  /** The function from [x, y] in metres to [x, y] in pixels. */
  projection() {
    const [scale, [east, north], [width, height]] = [this.scale, this.#centre, this.size];
    return ([x, y]) => [width / 2 + (x - east) * scale, height / 2 - (y - north) * scale];
  }

  toMetres([x, y]) {
    const [scale, [east, north], [width, height]] = [this.scale, this.#centre, this.size];
    return [east + (x - width / 2) / scale, north - (y - height / 2) / scale];
  }

  contains([x, y], margin = 0) {
    return x >= -margin && y >= -margin && x <= this.size[0] + margin && y <= this.size[1] + margin;
  }

  /** The nearest point to `position` that the whole view encloses. */
  confine(position) {
    return position.map((metres, axis) => clamp(metres, ...this.#spans[axis]));
  }

  /** Keeps the place under `pixel` still, and returns whether the zoom changed. */
  zoomBy(factor, pixel = this.size.map((length) => length / 2)) {
    const [before, anchor] = [this.zoom, this.toMetres(pixel)];
    this.zoom = clamp(before * factor, 1, MOST_ZOOM);
    const landed = this.projection()(anchor);
    this.pan([pixel[0] - landed[0], pixel[1] - landed[1]]);
    return this.zoom !== before;
  }

  pan([right, down]) {
    this.#centre = this.toMetres([this.size[0] / 2 - right, this.size[1] / 2 - down]);
    this.#keepInside();
  }

  /** Brings `position` into view, and returns whether that took a pan. */
  reveal(position) {
    if (this.zoom === 1 || this.contains(this.projection()(position), -MARGIN_PX)) return false;
    this.#centre = position;
    this.#keepInside();
    return true;
  }

  #keepInside() {
    this.#centre = this.#spans.map(([low, high], axis) => {
      const half = (high - low) / 2 / this.zoom;
      return clamp(this.#centre[axis], low + half, high - half);
    });
  }
}
