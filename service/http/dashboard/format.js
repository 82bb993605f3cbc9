// Numbers and names as the page writes them.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const LIST_LENGTH = 6;

export const count = (value) => value.toLocaleString("en-US");
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
export const fixed = (value, digits) =>
  value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");

export const percent = (fraction) => `${fixed(100 * fraction, 1)}%`;

/** Decibels, where null stands for a ratio of zero. */
export const level = (value, digits) => (value === null ? "−∞" : fixed(value, digits));

/** Three significant digits, as a power of ten where the number is very small or large. */
export function number(value) {
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size >= 0.01 && size < 1e5) {
    return size >= 99.95 ? count(Math.round(value)) : value.toPrecision(3).replace("-", "−");
  }
  const [mantissa, exponent] = value.toExponential(1).split("e");
  return `${mantissa.replace("-", "−")}×${powerOfTen(Number(exponent))}`;
}

export function powerOfTen(exponent) {
  return `10${String(exponent).replace("-", "⁻").replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;
}

export function bytes(value) {
  const step = Math.min(Math.floor(Math.log10(Math.max(value + 0.5, 1) * 1.0005) / 3), 4);
  return step ? `${number(value / 1000 ** step)} ${" kMGT"[step]}B` : `${value} B`;
}

/** [number, unit] */
export const duration = (seconds) =>
  seconds < 0.9995 ? [number(seconds * 1000), "ms"] : [number(seconds), "s"];

/** The local time of day, from seconds since 1970. */
export const clock = (seconds) => new Date(seconds * 1000).toLocaleTimeString("en-GB");

export const distance = (metres) => (metres < 1000 ? `${metres} m` : `${metres / 1000} km`);

export function list(names) {
  const more = names.length - LIST_LENGTH;
  return more > 1 ? `${names.slice(0, LIST_LENGTH).join(", ")} and ${more} more` : names.join(", ");
}

export const shortened = (text, most) =>
  [...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text;

/** The API's messages start in lower case, often with a field's name, and have no full stop. */
export const sentence = (lead, message) => `${lead}: ${message.replace(/(?<![.?])$/, ".")}`;

/** How far a search for a better structure has come, or what it has found. */
export function searchInWords({ message, tries, max_tries: most, gain }) {
  const gained = gain ? `, a gain of ${percent(gain)} so far` : "";
  return message || `Try ${count(tries)} of ${count(most)}${gained}.`;
}

export const networkName = (network) => network.name ?? `Network ${network.id.slice(4, 10)}`;
