// Colours for canvases: the style sheet's, and a ramp that reads without telling hues apart.

import { clamp } from "./model.js";

const style = getComputedStyle(document.documentElement);
const NAMES = "ink muted line grid page paper blue sky orange green vermillion grey".split(" ");

export const colour = Object.fromEntries(
  NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]),
);
export const font = (pixels, weight = 400) => `${weight} ${pixels}px ${style.fontFamily}`;

// Viridis, whose lightness rises all the way.
const STOPS = [
  [68, 1, 84],
  [71, 45, 123],
  [59, 82, 139],
  [44, 114, 142],
  [33, 145, 140],
  [40, 174, 128],
  [94, 201, 98],
  [173, 220, 48],
  [253, 231, 37],
];

/** [red, green, blue] of `value` on a scale from `low` to `high`. */
export function ramp(value, [low, high]) {
  const at = (high > low ? clamp((value - low) / (high - low), 0, 1) : 0.5) * (STOPS.length - 1);
  const stop = Math.min(Math.floor(at), STOPS.length - 2);
  return STOPS[stop].map((from, i) => Math.round(from + (STOPS[stop + 1][i] - from) * (at - stop)));
}

/** A light colour for each whole number. The golden angle keeps neighbours far apart in hue. */
export const tint = (index) => `hsl(${(index * 137.5) % 360} 70% ${index % 2 ? 72 : 84}%)`;

export const css = (channels) => `rgb(${channels.join(" ")})`;
export const RAMP_GRADIENT = `linear-gradient(to right, ${STOPS.map(css).join(", ")})`;
