// The loop's tables of UEs and of APs, which take the map's place.

import { setInService } from "./actions.js";
import { byId, element, onPress } from "./dom.js";
import { count, duration, fixed, number } from "./format.js";
import { decibels, hasTable } from "./model.js";
import { PagedTable } from "./paged_table.js";
import { state, update, watch } from "./state.js";
import { refresh } from "./sync.js";

// The UEs that need a look come first.
const UE_STATES = ["unserved", "waiting", "limiting", "served"];

const rank = (ue) => UE_STATES.indexOf(ue.state);
const stateOf = (row) => row.state.replaceAll("-", " ");
const age = (seconds) => duration(seconds).join(" ");
const dbm = (mw) => (mw ? fixed(decibels(mw), 1) : "off");
const figure = (title, field, text = number) => ({
  title,
  align: "figure",
  value: (row) => row[field],
  text,
});

const UE_COLUMNS = [
  { title: "UE", value: (ue) => ue.id, text: String },
  { title: "State", align: "state", value: rank, text: (value, ue) => stateOf(ue) },
  figure("Power, dBm", "power_mw", dbm),
  figure("Promised", "promised_rate_bps_hz"),
  figure("Expected", "expected_rate_bps_hz"),
  figure("Measured", "measured_rate_bps_hz"),
  figure("Its age", "measured_age_s", age),
];

/** By AP, the position that the user has chosen and the service has yet to confirm. */
const asked = new Map();
const isWanted = ({ ap }) =>
  asked.get(ap) ?? !state.control?.settings.out_of_service_aps.includes(ap);

const AP_COLUMNS = [
  { title: "AP", value: (ap) => ap.name, text: String },
  {
    title: "State",
    align: "state",
    value: stateOf,
    text: (words, ap) => (ap.reason ? `${words}: ${ap.reason}` : words),
  },
  figure("CSI age", "csi_age_s", age),
  {
    ...figure("Generation", "generation", count),
    value: (ap) => (state.direction === "uplink" ? ap.generation : ap.downlink_generation),
  },
  {
    title: "In service",
    align: "figure",
    value: isWanted,
    make: serviceSwitch,
    show: (box, ap) => (box.checked = isWanted(ap)),
  },
];

export function startLoopTables() {
  const tables = {
    ues: new PagedTable("ues", {
      columns: UE_COLUMNS,
      key: (ue) => ue.id,
      terms: (ue) => [ue.id, stateOf(ue)],
    }),
    aps: new PagedTable("aps", {
      columns: AP_COLUMNS,
      key: (ap) => `${ap.ap} ${ap.name}`,
      terms: (ap) => [ap.name, stateOf(ap)],
    }),
  };
  const buttons = [...byId("views").children];
  for (const button of buttons) {
    onPress(button, () => {
      if (state.view !== button.value) update({ view: button.value, rows: null });
      refresh();
    });
  }
  watch(["networkId"], () => Object.values(tables).forEach((table) => table.reset()));
  watch(["view", "rows", "control", "direction"], ({ view, rows }) => {
    for (const own of buttons) own.setAttribute("aria-pressed", String(own.value === view));
    byId("views").closest(".card").dataset.view = view;
    for (const name of Object.keys(tables)) byId(name).hidden = name !== view || !rows;
    byId("no-table").hidden = view === "map" || hasTable(state);
    if (rows) tables[view].show(view === "ues" ? rows.toSorted((a, b) => rank(a) - rank(b)) : rows);
  });
}

function serviceSwitch({ ap, name }) {
  const box = Object.assign(element("input"), { type: "checkbox", role: "switch" });
  box.setAttribute("aria-label", `AP ${name} in service`);
  box.addEventListener("change", async () => {
    const wanted = box.checked;
    asked.set(ap, wanted);
    await setInService(ap, wanted);
    if (asked.get(ap) === wanted) asked.delete(ap);
    box.checked = isWanted({ ap });
  });
  return box;
}
