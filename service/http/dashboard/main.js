// Starts the views, and then the polling that feeds them.

import { startConvergence } from "./convergence.js";
import { startFronthaul } from "./fronthaul.js";
import { startInspector } from "./inspector.js";
import { startMap } from "./map/map.js";
import { startNetworks } from "./networks.js";
import { startRunBar } from "./run_bar.js";
import { startScreens } from "./screens.js";
import { startSync } from "./sync.js";
import { startTiles } from "./tiles.js";
import { startUeCharts } from "./ue_charts.js";
import { startUplink } from "./uplink.js";

startScreens();
startNetworks();
startRunBar();
startMap();
startInspector();
startTiles();
startConvergence();
startUeCharts();
startFronthaul();
startUplink();
startSync();
