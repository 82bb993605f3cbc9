// A network with positions, seen from above.

import { distance, shortened } from "../format.js";
import {
  apConditions, clamp, clustersOf, colouringOf, extent, limitingOf, linksOf, namesOf, ueFigures,
} from "../model.js";
import { colour, css, ramp, tint } from "../palette.js";
import { drawAp, drawLabel, drawPilot, drawRing, drawUe } from "./markers.js";

const UNITS = { power: "dBm", rate: "bit/s/Hz", fullPowerRate: "bit/s/Hz" };
// Beyond these many in view, links and names hide more than they show.
const MOST_LINKED_UES = 400;
const MOST_NAMED_APS = 70;
const MOST_NUMBERED_UES = 200;
const NUMBERED_PX = 8;
const REACH_PX = 12;

export class Plan {
  title = "Map";

  constructor(state, viewport) {
    const { network, solution } = state;
    const colourBy = colouringOf(state);
    this.pilots = colourBy === "pilot" ? network.pilot_index : null;
    this.limiting = limitingOf(network, solution);
    this.viewport = viewport;
    this.settings = network.settings;
    this.positions = { ue: network.ue_positions_m, ap: network.ap_positions_m };
    this.names = { ue: namesOf(network, "ue"), ap: namesOf(network, "ap") };
    this.clusters = clustersOf(network, solution);
    this.conditions = apConditions(state);
    const figures = ueFigures(network, solution);
    const values = figures.map((own) => own?.[colourBy]);
    const range = extent(values);
    // Balanced rates differ only by rounding, which a scale from zero does not blow up.
    if (range) range[0] = colourBy === "power" ? Math.min(range[0], range[1] - 1) : 0;
    this.scale = range && { range, unit: UNITS[colourBy] };
    this.silent = figures.map((own, ue) => own?.off || this.clusters[ue].length === 0);
    this.fills = values.map((value, ue) => {
      if (this.silent[ue]) return colour.paper;
      if (this.pilots) return tint(this.pilots[ue]);
      return value == null ? colour.sky : css(ramp(value, range));
    });
    // Positions that the user gave need not lie in the settings' square.
    const { area_m: side, ap_positions_m: aps, ue_positions_m: ues, wrap_around } = this.settings;
    this.square = aps && ues && !wrap_around ? null : [[0, 0], [side, side]];
    viewport.enclose([...this.positions.ue, ...this.positions.ap, ...(this.square ?? [])]);
  }

  /** Everything that does not follow the pointer. */
  drawBase(pen) {
    const project = this.viewport.projection();
    const { ue: ues, ap: aps } = this.positions;
    this.pixels = { ue: ues.map(project), ap: aps.map(project) };
    const inView = (pixels) =>
      pixels.flatMap((pixel, index) => (this.viewport.contains(pixel, REACH_PX) ? [index] : []));
    const shown = { ue: inView(this.pixels.ue), ap: inView(this.pixels.ap) };
    const spacing = Math.min(...this.viewport.size) / Math.sqrt(shown.ue.length + shown.ap.length);
    this.radius = { ue: clamp(spacing / 5, 2, 6), ap: clamp(spacing / 3.2, 2.6, 9) };
    this.crowded = spacing < 2 * REACH_PX;
    this.numbered = this.pilots !== null && shown.ue.length <= MOST_NUMBERED_UES;
    if (this.numbered) this.radius.ue = NUMBERED_PX;

    this.#drawGround(pen, project);
    if (shown.ue.length <= MOST_LINKED_UES) {
      const links = shown.ue.flatMap((index) => linksOf(this.clusters, { kind: "ue", index }));
      if (links.length <= 8 * MOST_LINKED_UES) this.#drawLinks(pen, links, `${colour.grey}55`, 1);
    }
    // A UE beside an AP stays in reach, and nothing hides an AP in trouble.
    const troubled = shown.ap.filter((ap) => this.conditions[ap] !== "online");
    for (const ap of shown.ap) this.#drawMarker(pen, "ap", ap);
    // An AP's name must not cover a pilot's number.
    if (this.numbered) this.#drawNames(pen, shown.ap);
    for (const ue of shown.ue) this.#drawMarker(pen, "ue", ue);
    for (const ap of troubled) this.#drawMarker(pen, "ap", ap);
    for (const [kind, indices] of Object.entries(this.limiting)) {
      for (const index of indices) {
        drawRing(pen, this.pixels[kind][index], this.radius[kind] + 3, colour.orange);
      }
    }
    if (!this.numbered) this.#drawNames(pen, shown.ap);
    this.#drawRuler(pen);
  }

  drawFocus(pen, focus, draft) {
    const { kind, index } = focus;
    let pixel = this.pixels[kind][index];
    if (draft) {
      const origin = pixel;
      pixel = this.viewport.projection()(draft.position);
      pen.setLineDash([4, 4]);
      strokeSegments(pen, [[origin, pixel]], colour.ink, 1.5);
      pen.setLineDash([]);
      drawUe(pen, origin, this.radius.ue, colour.paper);
    } else {
      const links = linksOf(this.clusters, focus);
      this.pilots?.forEach((pilot, ue) => {
        if (kind !== "ue" || ue === index || pilot !== this.pilots[index]) return;
        drawRing(pen, this.pixels.ue[ue], this.radius.ue + 2, colour.ink);
      });
      this.#drawLinks(pen, links, colour.blue, kind === "ue" ? 2 : 1.5);
      for (const [ue, ap] of links) {
        if (kind === "ue") this.#drawMarker(pen, "ap", ap);
        else this.#drawMarker(pen, "ue", ue);
      }
    }
    this.#drawMarker(pen, kind, index, pixel);
    const ring = this.radius[kind] + 5;
    drawRing(pen, pixel, ring);
    const text = `${kind.toUpperCase()} ${shortened(this.names[kind][index], 20)}`;
    const above = pixel[1] > ring + 20 ? -1 : 1;
    drawLabel(pen, text, [pixel[0], pixel[1] + above * (ring + 10)], { strong: true });
  }

  /** The UE or AP nearest to `pixel`, if one is within reach. */
  pick([x, y]) {
    let [best, least] = [null, REACH_PX ** 2];
    for (const kind of ["ue", "ap"]) {
      this.pixels?.[kind].forEach((pixel, index) => {
        const squared = (pixel[0] - x) ** 2 + (pixel[1] - y) ** 2;
        if (squared < least) [best, least] = [{ kind, index }, squared];
      });
    }
    return best;
  }

  /** The next of the same kind in a direction, where straying sideways counts double. */
  neighbour(from, [east, north]) {
    const [x, y] = this.positions[from.kind][from.index];
    let [best, least] = [from, Infinity];
    this.positions[from.kind].forEach((position, index) => {
      const [dx, dy] = [position[0] - x, position[1] - y];
      const ahead = dx * east + dy * north;
      const cost = ahead + 2 * Math.abs(dx * north - dy * east);
      if (ahead > 0 && cost < least) [best, least] = [{ kind: from.kind, index }, cost];
    });
    return best;
  }

  #drawNames(pen, aps) {
    for (const ap of aps.length <= MOST_NAMED_APS ? aps : []) {
      const [x, y] = this.pixels.ap[ap];
      drawLabel(pen, shortened(this.names.ap[ap], 12), [x, y + this.radius.ap + 7]);
    }
  }

  #drawMarker(pen, kind, index, pixel = this.pixels[kind][index]) {
    if (kind === "ue") drawUe(pen, pixel, this.radius.ue, this.fills[index]);
    else drawAp(pen, pixel, this.radius.ap, this.conditions[index]);
    if (kind === "ue" && this.numbered) drawPilot(pen, pixel, this.pilots[index]);
  }

  /** On a torus, a link that crosses an edge leaves there and comes back in at the other. */
  #drawLinks(pen, links, stroke, width) {
    const period = this.settings.area_m * this.viewport.scale;
    const segments = links.flatMap(([ue, ap]) => {
      const [from, to] = [this.pixels.ue[ue], this.pixels.ap[ap]];
      const turns = [0, 1].map((axis) => Math.round((to[axis] - from[axis]) / period));
      if (!this.settings.wrap_around || !turns.some(Boolean)) return [[from, to]];
      const image = (pixel, sign) => pixel.map((at, axis) => at + sign * turns[axis] * period);
      return [[from, image(to, -1)], [image(from, 1), to]];
    });
    pen.save();
    if (this.settings.wrap_around) pen.clip(this.ground);
    strokeSegments(pen, segments, stroke, width);
    pen.restore();
  }

  #drawGround(pen, project) {
    const corners = this.square?.map(project) ?? [[0, 0], this.viewport.size];
    const [[left, bottom], [right, top]] = corners;
    this.ground = new Path2D();
    this.ground.rect(left, top, right - left, bottom - top);
    Object.assign(pen, { fillStyle: `${colour.page}99`, strokeStyle: colour.line, lineWidth: 1 });
    pen.fill(this.ground);
    pen.stroke(this.ground);
  }

  #drawRuler(pen) {
    const most = 110 / this.viewport.scale;
    const decade = 10 ** Math.floor(Math.log10(most));
    const metres = +([5, 2, 1].find((step) => step * decade <= most) * decade).toPrecision(1);
    const [left, y] = [6, this.viewport.size[1] - 5];
    const right = left + metres * this.viewport.scale;
    const ticks = [left, right].map((x) => [[x, y - 4], [x, y]]);
    strokeSegments(pen, [[[left, y], [right, y]], ...ticks], colour.ink, 1.2);
    drawLabel(pen, distance(metres), [right + 6, y - 2], { align: "left" });
  }
}

function strokeSegments(pen, segments, stroke, width) {
  Object.assign(pen, { strokeStyle: stroke, lineWidth: width });
  // Many short paths draw much faster than one that crosses itself.
  for (const [from, to] of segments) {
    pen.beginPath();
    pen.moveTo(...from);
    pen.lineTo(...to);
    pen.stroke();
  }
}
