// Starts the views, and then the polling that feeds them.

import { startApLoads } from "./ap_loads.js";
import { startControlBar } from "./control.js";
import { startConvergence } from "./convergence.js";
import { startFronthaul } from "./fronthaul.js";
import { startInspector } from "./inspector.js";
import { startLoopTables } from "./loop_tables.js";
import { startMap } from "./map/map.js";
import { startNetworkForm } from "./network_form.js";
import { startNetworks } from "./networks.js";
import { startPlanning } from "./planning.js";
import { startRunBar } from "./run_bar.js";
import { startRunForm } from "./run_form.js";
import { startScreens } from "./screens.js";
import { startSymbolTest } from "./symbol_test.js";
import { startSync } from "./sync.js";
import { startTiles } from "./tiles.js";
import { startTimeline } from "./timeline.js";
import { startUeCharts } from "./ue_charts.js";

startScreens();
startNetworks();
startNetworkForm();
startRunForm();
startRunBar();
startPlanning();
startControlBar();
startTimeline();
startMap();
startInspector();
startLoopTables();
startTiles();
startConvergence();
startUeCharts();
startApLoads();
startFronthaul();
startSymbolTest();
startSync();
