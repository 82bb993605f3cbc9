// Everything that the page shows. Views watch the fields they need, and values are replaced whole.

/** The fields that belong to one direction of one network. */
export const NO_RUN = {
  run: null, // The newest.
  solution: null, // That run if it has per-UE figures, or else the one whose policy is in force.
  test: null, // The last test with symbols.
  rows: null, // Of the loop's table that `view` names.
};

/** The fields that belong to one network. */
export const NO_NETWORK = {
  ...NO_RUN,
  network: null,
  gains: null, // Only for a network with no positions.
  direction: "uplink",
  policies: {}, // By direction. They are newer than those in `network`.
  control: null, // The loop, if there is one.
  runs: [], // The latest summaries, newest first.
  pointed: null, // {kind: "ue" or "ap", index}, under the pointer.
  selected: null, // The same, chosen by a click or a key.
  draft: null, // {index, position} of a UE on the move.
};

export const state = {
  locked: false,
  outage: "", // Why the service cannot be read.
  failure: "", // Why the last action was refused.
  pending: [], // The names of the actions under way.
  agents: null, // {online, lost, capacity, own_data}
  networks: null,
  networkId: null,
  colourBy: "power",
  view: "map", // Or "ues" or "aps", for a table in the map's place.
  ...NO_NETWORK,
};

const watchers = [];
const changed = new Set();

export function watch(fields, render) {
  watchers.push({ fields, render });
  render(state);
}

export function update(changes) {
  for (const [field, value] of Object.entries(changes)) {
    if (same(state[field], value)) continue;
    if (!changed.size) queueMicrotask(notify);
    state[field] = value;
    changed.add(field);
  }
}

/** Polling mostly brings what is known already, and that must not redraw anything. */
function same(known, value) {
  return known === value || JSON.stringify(known) === JSON.stringify(value);
}

function notify() {
  const due = watchers.filter(({ fields }) => fields.some((field) => changed.has(field)));
  changed.clear();
  for (const { render } of due) render(state);
}
