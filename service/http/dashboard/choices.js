// The forms' choices. The service makes tables.js from its own tables, so only words are here.

import { CHOICES, SCHEMES, SCHEME_FIELDS } from "./tables.js";

const WORDS = {
  "team-mmse": "Team MMSE",
  lsfd: "LSFD",
  "lp-mmse": "LP-MMSE",
  mf: "Matched filter",
  frozen: "Frozen beams",
  "max-min": "Max-min",
  auto: "Automatic",
  fp: "Fixed point",
  ao: "Alternating",
  interleaved: "Every fourth",
  tail: "Last quarter",
  simulated: "Simulated channels",
  agents: "Data that agents own",
  radios: "Live radios",
  ngo: "Ngo et al.",
  pilots: "Each UE's pilot",
  "pilot-count": "The number of pilots",
  clusters: "Clusters",
  "active-aps": "Which APs sleep",
};

export const wordsFor = (value) =>
  WORDS[value] ?? value[0].toUpperCase() + value.slice(1).replaceAll("-", " ");

/** Gives each of the form's lists the choices of the setting that it is named after. */
export function addChoices(form) {
  for (const list of form.querySelectorAll("select")) {
    list.append(...CHOICES[list.name].map((value) => new Option(wordsFor(value), value)));
  }
}

/** {takes, tol, gap, evaluates} of a run's settings, or undefined if the service refuses them. */
export const schemeOf = (settings) =>
  SCHEMES[SCHEME_FIELDS.map((name) => settings[name]).join(" ")];

/** Whether any scheme starts with these values of SCHEME_FIELDS. */
export const isOffered = (values) =>
  Object.keys(SCHEMES).some((key) => `${key} `.startsWith(`${values.join(" ")} `));
