// A card with a uPlot chart, a legend, and a caption that says in words what the chart shows.

import { byId, element, setText } from "./dom.js";
import { colour, font } from "./palette.js";

export const { uPlot } = globalThis;

const DASHES = { dashed: [6, 4], dotted: [2, 3] };
export const WHOLE_STEPS = [1, 10, 100, 1000, 10000].flatMap((ten) => [ten, 2 * ten, 5 * ten]);

const BARS = uPlot.paths.bars({ size: [0.72, 28] });
// Bars thinner than a pixel look like an area, which is far cheaper to draw.
const AREA = uPlot.paths.linear();
const MOST_BARS = 128;

export const bars = (plot, ...rest) =>
  (plot.data[0].length > MOST_BARS ? AREA : BARS)(plot, ...rest);

/** A scale's range around its data, at least `least` wide. */
export function padded(least) {
  return (plot, low, high) => {
    if (low === null) return [0, 1];
    const margin = Math.max((high - low) * 0.08, (least - (high - low)) / 2);
    return [low - margin, high + margin];
  };
}

function axis(options) {
  return {
    stroke: colour.muted,
    font: font(11),
    labelFont: font(11),
    labelSize: 14,
    gap: 3,
    grid: { stroke: colour.grid, width: 1 },
    ticks: { show: false },
    values: (plot, splits) => splits.map((value) => `${+value.toPrecision(8)}`.replace("-", "−")),
    ...options,
  };
}

/** `mark` is "solid", "dashed", "dotted", "dot" or "bar", in the chart and in its legend. */
function series({ mark, hue, size = 5, ...options }) {
  const dash = DASHES[mark]?.map((length) => length * devicePixelRatio);
  const line = { stroke: hue, width: 2, dash, points: { show: false } };
  if (mark === "bar") return { ...line, width: 0, fill: hue, ...options };
  if (mark !== "dot") return { ...line, ...options };
  const points = { show: true, size, width: 0, fill: hue };
  return { ...line, paths: () => null, points, ...options };
}

function legendEntry({ label, mark, hue }) {
  const sample = element("i", `mark ${mark}`);
  sample.style.color = hue;
  return element("li", "", sample, label);
}

export class Chart {
  #card;
  #caption = element("p", "caption");
  #placeholder = element("p", "placeholder");
  #plot;
  #entries;
  #content = null;

  /** `x` and `y` are uPlot's axis options, with their scale's under `scale`. */
  constructor(id, { x, y, lines, bands, rightPx = 10 }) {
    const frame = element("div", "plot");
    this.#entries = lines.map((line) => line.label && legendEntry(line));
    const legend = element("ul", "legend", ...this.#entries.filter(Boolean));
    frame.setAttribute("aria-hidden", "true");
    this.#card = byId(id);
    this.#card.append(this.#caption, frame, legend, this.#placeholder);
    const [{ scale: xScale, ...xAxis }, { scale: yScale, ...yAxis }] = [x, y];
    const options = {
      width: 300,
      height: 150,
      padding: [8, rightPx, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: { x: { time: false, ...xScale }, y: yScale },
      axes: [axis({ size: 17, space: 40, ...xAxis }), axis({ size: 34, space: 22, ...yAxis })],
      series: [{}, ...lines.map(series)],
      bands,
      hooks: { setCursor: [({ cursor }) => this.#describe(cursor.idx)] },
    };
    this.#plot = new uPlot(options, [[], ...lines.map(() => [])], frame);
    new ResizeObserver(([{ contentRect: box }]) => {
      if (box.width && box.height) this.#plot.setSize({ width: box.width, height: box.height });
    }).observe(frame);
  }

  setTitle(title) {
    setText(this.#card.querySelector("h2"), title);
  }

  /** `readout(index)` words the point under the pointer. `outdated` fades the chart.
   *  A line with no values has no entry in the legend. */
  show({ data, caption, readout, outdated = false }) {
    this.#content = { caption, readout, points: data[0].length };
    this.#card.classList.add("filled");
    this.#card.classList.toggle("outdated", outdated);
    this.#entries.forEach((entry, line) => {
      if (entry) entry.hidden = data[line + 1].every((value) => value === null);
    });
    this.#plot.setData(data);
    this.#describe(null);
  }

  clear(reason) {
    this.#content = null;
    this.#card.classList.remove("filled");
    setText(this.#placeholder, reason);
    this.#describe(null);
  }

  #describe(index) {
    const { caption = "", readout, points = 0 } = this.#content ?? {};
    this.#caption.title = caption;
    setText(this.#caption, index != null && index < points ? readout(index) : caption);
  }
}
