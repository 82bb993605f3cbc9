// Starts the views, and then the polling that feeds them.

import { startApLoads } from "./ap_loads.js";
import { startControlBar } from "./control.js";
import { startConvergence } from "./convergence.js";
import { startFronthaul } from "./fronthaul.js";
import { startInspector } from "./inspector.js";
import { startMap } from "./map/map.js";
import { startNetworks } from "./networks.js";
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
startRunForm();
startRunBar();
startControlBar();
startTimeline();
startMap();
startInspector();
startTiles();
startConvergence();
startUeCharts();
startApLoads();
startFronthaul();
startSymbolTest();
startSync();
