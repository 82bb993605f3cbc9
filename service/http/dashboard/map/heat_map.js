// A network with no positions: its gains, with one row per AP and one column per UE.

import { shortened } from "../format.js";
import { apConditions, clamp, clustersOf, extent, linksOf, namesOf } from "../model.js";
import { colour, ramp } from "../palette.js";
import { drawAp, drawLabel, drawUe } from "./markers.js";

const [LEFT_PX, TOP_PX, RIGHT_PX, BOTTOM_PX] = [76, 4, 4, 36];
const [ROW_LABEL_PX, COLUMN_LABEL_PX] = [16, 46];

export class HeatMap {
  title = "Gains over the noise";

  constructor(state, viewport) {
    const { network, solution, gains } = state;
    this.viewport = viewport;
    this.gains = gains;
    this.names = { ue: namesOf(network, "ue"), ap: namesOf(network, "ap") };
    this.clusters = clustersOf(network, solution);
    this.conditions = apConditions(state);
    this.scale = { range: extent(gains.gain_db.flat()), unit: "dB" };
    // Radios may hear no UE at all.
    this.cells = network.ues && this.scale.range && paint(gains.gain_db, this.scale.range);
  }

  /** The grid's size, and one UE's and AP's share of it, in pixels. */
  get #grid() {
    const width = this.viewport.size[0] - LEFT_PX - RIGHT_PX;
    const height = this.viewport.size[1] - TOP_PX - BOTTOM_PX;
    const [column, row] = [width / this.names.ue.length, height / this.names.ap.length];
    const middle = (ue, ap) => [LEFT_PX + (ue + 0.5) * column, TOP_PX + (ap + 0.5) * row];
    return { width, height, column, row, middle };
  }

  drawBase(pen) {
    const { width, height, column, row, middle } = this.#grid;
    const { ue: ues, ap: aps } = this.names;
    pen.imageSmoothingEnabled = false;
    const source = [0, 0, ues.length / this.gains.ue_step, aps.length / this.gains.ap_step];
    if (this.cells) pen.drawImage(this.cells, ...source, LEFT_PX, TOP_PX, width, height);
    Object.assign(pen, { strokeStyle: colour.line, lineWidth: 1 });
    pen.strokeRect(LEFT_PX, TOP_PX, width, height);
    aps.forEach((name, ap) => {
      const [named, y] = [ap % Math.ceil(ROW_LABEL_PX / row) === 0, middle(0, ap)[1]];
      if (named) drawLabel(pen, shortened(name, 8), [LEFT_PX - 22, y], { align: "right" });
      const condition = this.conditions[ap];
      if (named || condition !== "online") drawAp(pen, [LEFT_PX - 11, y], 5.5, condition);
    });
    for (let ue = 0; ue < ues.length; ue += Math.ceil(COLUMN_LABEL_PX / column)) {
      drawLabel(pen, shortened(ues[ue], 7), [middle(ue, 0)[0], TOP_PX + height + 11]);
    }
    const note = ues.length
      ? "UEs across, APs down. White is no link, and a dot is a serving link."
      : "No UE has joined yet.";
    drawLabel(pen, note, [LEFT_PX + width / 2, TOP_PX + height + 28]);
  }

  drawFocus(pen, focus) {
    const { width, height, column, row, middle } = this.#grid;
    const box =
      focus.kind === "ue"
        ? [LEFT_PX + focus.index * column, TOP_PX, column, height]
        : [LEFT_PX, TOP_PX + focus.index * row, width, row];
    for (const [strokeStyle, lineWidth] of [[colour.ink, 3.5], [colour.paper, 1.5]]) {
      Object.assign(pen, { strokeStyle, lineWidth }).strokeRect(...box);
    }
    for (const link of linksOf(this.clusters, focus)) {
      drawUe(pen, middle(...link), 3.5, colour.paper);
    }
  }

  /** Left of the grid, an AP. On it, a UE, with the `ap` of that row. */
  pick([x, y]) {
    const { column, row } = this.#grid;
    const [ue, ap] = [Math.floor((x - LEFT_PX) / column), Math.floor((y - TOP_PX) / row)];
    if (ap < 0 || ap >= this.names.ap.length || ue >= this.names.ue.length) return null;
    if (x < LEFT_PX) return { kind: "ap", index: ap };
    return this.names.ue.length ? { kind: "ue", index: ue, ap } : null;
  }

  /** Left and right go through the UEs, up and down through the APs. */
  neighbour(from, [east, north]) {
    const kind = east ? "ue" : "ap";
    const index = kind === from.kind ? from.index + east - north : 0;
    return { kind, index: clamp(index, 0, this.names[kind].length - 1) };
  }
}

/** One pixel per cell. A missing link stays clear. */
function paint(rows, range) {
  const image = new ImageData(rows[0].length, rows.length);
  rows.flat().forEach((gain, cell) => {
    if (gain !== null) image.data.set([...ramp(gain, range), 255], 4 * cell);
  });
  const canvas = new OffscreenCanvas(image.width, image.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
