# The public names of release 1.0.0, as names.py reads them, and its answers for one input.
# Never edit this file. name@N may be given at place N, and name? may be left out.
--json fields:
  change: access_points access_points.agent_id access_points.antennas access_points.generation
    access_points.name access_points.state ap_positions_m aps clusters created_at csi_model
    id max_power_dbm name pilot_index policy revision settings settings.angular_spread_deg settings.antennas
    settings.ap_names settings.ap_placement settings.ap_positions_m settings.aps settings.area_m
    settings.bandwidth_mhz settings.cluster_size settings.cluster_threshold_db settings.clusters
    settings.coherence_symbols settings.fading settings.gain_db settings.height_m settings.max_power_dbm
    settings.name settings.noise_density_dbm_hz settings.noise_figure_db settings.path_loss_at_1m_db
    settings.path_loss_exponent settings.pilot_index settings.pilot_power_dbm settings.pilots
    settings.rician_k_db settings.samples settings.seed settings.shadowing_db settings.shadowing_distance_m
    settings.source settings.sum_power_dbm settings.ue_ids settings.ue_positions_m settings.ues
    settings.weights settings.wrap_around sum_power_dbm ue_ids ue_positions_m ues weights
  compare: algorithm beamformer certified clusters created_at csi_model excluded_aps fronthaul
    fronthaul.bytes_down fronthaul.bytes_up fronthaul.csi_bytes fronthaul.other_bytes fronthaul.rounds
    full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation history history.gap history.iteration
    history.lower_bound history.min_rate_bps_hz history.power_step_min_rate_bps_hz history.upper_bound
    id iterations message min_rate_bps_hz net_rate_bps_hz net_rate_mbps network_id network_revision
    power_control power_mw rate_bps_hz settings settings.algorithm settings.beamformer settings.max_iterations
    settings.max_power_dbm settings.on_agent_loss settings.power_control settings.record_power_steps
    settings.sum_power_dbm settings.target_rate_bps_hz settings.tol settings.validation_samples
    settings.warm_start settings.weights sinr solve_seconds status target_fraction ue_ids validation
    validation.min_rate_bps_hz validation.rate_bps_hz validation.samples warm_started warnings
  inspect: antennas antennas.max antennas.min ap_names aps best_snr_db best_snr_db.max best_snr_db.median
    best_snr_db.min cluster_size csi_model links max_power_dbm pilots read_as samples samples.max
    samples.min snr_db snr_db.max snr_db.median snr_db.min ue_ids ues warnings
  pareto: items items.first_rate_bps_hz items.second_rate_bps_hz items.weight_ratio
  solve: algorithm beamformer certified clusters created_at csi_model excluded_aps fronthaul
    fronthaul.bytes_down fronthaul.bytes_up fronthaul.csi_bytes fronthaul.other_bytes fronthaul.rounds
    full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation history history.gap history.iteration
    history.lower_bound history.min_rate_bps_hz history.power_step_min_rate_bps_hz history.upper_bound
    id iterations message min_rate_bps_hz net_rate_bps_hz net_rate_mbps network_id network_revision
    power_control power_mw rate_bps_hz settings settings.algorithm settings.beamformer settings.max_iterations
    settings.max_power_dbm settings.on_agent_loss settings.power_control settings.record_power_steps
    settings.sum_power_dbm settings.target_rate_bps_hz settings.tol settings.validation_samples
    settings.warm_start settings.weights sinr solve_seconds status target_fraction ue_ids uplink_test
    uplink_test.blocks uplink_test.generation uplink_test.max_deviation_db uplink_test.measured_sinr
    uplink_test.network_id uplink_test.predicted_sinr uplink_test.symbol_error_rate uplink_test.ue_ids
    uplink_test.user_plane_bytes validation validation.min_rate_bps_hz validation.rate_bps_hz
    validation.samples warm_started warnings
agent's fields:
  Peer: call call(message) call(message@1) call(path) call(path@0) call(timeout_s) call(timeout_s@2)
    close url
  answer: received sent value
  combine: generation served_ues soft
  csi: networks sequence
  holdings: aps generation policy_aps
client's members:
  Client: agents cancel_run cancel_run(run_id) cancel_run(run_id@0) change_network change_network(**)
    change_network(network_id) change_network(network_id@0) close create_network create_network(**)
    create_network(idempotency_key) create_network(idempotency_key?) delete_network delete_network(network_id)
    delete_network(network_id@0) delete_run delete_run(run_id) delete_run(run_id@0) network
    network(network_id) network(network_id@0) networks policy policy(network_id) policy(network_id@0)
    run run(run_id) run(run_id@0) runs runs(network_id) runs(network_id?) runs(network_id@0)
    solve solve(**) solve(network_id) solve(network_id@0) solve(on_iteration) solve(on_iteration?)
    start_run start_run(**) start_run(idempotency_key) start_run(idempotency_key?) start_run(network_id)
    start_run(network_id@0) uplink_test uplink_test(**) uplink_test(network_id) uplink_test(network_id@0)
    url wait wait(on_iteration) wait(on_iteration?) wait(run_id) wait(run_id@0) wait_for_agents
    wait_for_agents(count) wait_for_agents(count@0) wait_for_agents(timeout_s) wait_for_agents(timeout_s?)
    wait_for_agents(timeout_s@1)
  LocalService: agent_pids client client.agents client.cancel_run client.cancel_run(run_id)
    client.cancel_run(run_id@0) client.change_network client.change_network(**) client.change_network(network_id)
    client.change_network(network_id@0) client.close client.create_network client.create_network(**)
    client.create_network(idempotency_key) client.create_network(idempotency_key?) client.delete_network
    client.delete_network(network_id) client.delete_network(network_id@0) client.delete_run
    client.delete_run(run_id) client.delete_run(run_id@0) client.network client.network(network_id)
    client.network(network_id@0) client.networks client.policy client.policy(network_id) client.policy(network_id@0)
    client.run client.run(run_id) client.run(run_id@0) client.runs client.runs(network_id) client.runs(network_id?)
    client.runs(network_id@0) client.solve client.solve(**) client.solve(network_id) client.solve(network_id@0)
    client.solve(on_iteration) client.solve(on_iteration?) client.start_run client.start_run(**)
    client.start_run(idempotency_key) client.start_run(idempotency_key?) client.start_run(network_id)
    client.start_run(network_id@0) client.uplink_test client.uplink_test(**) client.uplink_test(network_id)
    client.uplink_test(network_id@0) client.url client.wait client.wait(on_iteration) client.wait(on_iteration?)
    client.wait(run_id) client.wait(run_id@0) client.wait_for_agents client.wait_for_agents(count)
    client.wait_for_agents(count@0) client.wait_for_agents(timeout_s) client.wait_for_agents(timeout_s?)
    client.wait_for_agents(timeout_s@1) close fronthaul_token service_pid url wait
  agents: capacity generations id incarnation last_seen_s owns state url
  networks: aps created_at csi_model id name policy policy.generation policy.in_sync policy.pending_aps
    policy.run_id policy.stale revision ues
  runs: algorithm beamformer created_at gap generation id iterations message min_rate_bps_hz
    network_id power_control solve_seconds status
columns:
  inspect: antennas antennas.max antennas.min ap_names aps best_snr_db best_snr_db.max best_snr_db.median
    best_snr_db.min cluster_size csi_model links max_power_dbm pilots read_as samples samples.max
    samples.min snr_db snr_db.max snr_db.median snr_db.min ue_ids ues warnings
  sweep: cluster_size drop full_power_rate_bps_hz gap iterations message net_rate_bps_hz net_rate_mbps
    power_mw rate_bps_hz seed sinr status ue validation_rate_bps_hz
errors:
  Busy: 429 problem slug status title urn:cellfree:problem:busy
  Conflict: 409 problem slug status title urn:cellfree:problem:conflict
  InvalidInput: 422 problem slug status title urn:cellfree:problem:invalid-input
  NotFound: 404 problem slug status title urn:cellfree:problem:not-found
  Unauthorized: 401 problem slug status title urn:cellfree:problem:unauthorized
  Unavailable: 503 problem slug status title urn:cellfree:problem:unavailable
fields of sweep:
  sweep: items items.cluster_size items.drops items.failed items.median_rate_bps_hz items.p5_rate_bps_hz
flags and variables:
  ap_agent: --advertise --ap-name --axes --capacity --csi --csi-ap --decimal --drop-nan --drop-unreachable
    --encoding --fft-size --fronthaul-token-file --gain-unit --help --host --id --labels --layout
    --log-level --noise-dbm --path-loss --port --service --setup --sheet --threads --tls-ca
    --tls-cert --tls-key --transpose --ue-antenna --unpack-limit-mb --variable CELLFREE_ADVERTISE
    CELLFREE_AP_NAME CELLFREE_AXES CELLFREE_CAPACITY CELLFREE_CSI CELLFREE_CSI_AP CELLFREE_DECIMAL
    CELLFREE_DROP_NAN CELLFREE_DROP_UNREACHABLE CELLFREE_ENCODING CELLFREE_FFT_SIZE CELLFREE_FRONTHAUL_TOKEN_FILE
    CELLFREE_GAIN_UNIT CELLFREE_HOST CELLFREE_ID CELLFREE_LABELS CELLFREE_LAYOUT CELLFREE_LOG_LEVEL
    CELLFREE_NOISE_DBM CELLFREE_PATH_LOSS CELLFREE_PORT CELLFREE_SERVICE CELLFREE_SETUP CELLFREE_SHEET
    CELLFREE_THREADS CELLFREE_TLS_CA CELLFREE_TLS_CERT CELLFREE_TLS_KEY CELLFREE_TRANSPOSE CELLFREE_UE_ANTENNA
    CELLFREE_UNPACK_LIMIT_MB CELLFREE_VARIABLE
  change: --add --changes --help --json --max-power-dbm --move --remove --service --sum-power-dbm
    --tls-ca --weights
  compare: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names
    --ap-placement --ap-positions-m --aps --area-m --axes --bandwidth-mhz --cluster-size --cluster-threshold-db
    --clusters --coherence-symbols --decimal --drop-nan --drop-unreachable --encoding --fading
    --fft-size --gain-unit --height-m --help --json --labels --layout --max-iterations --max-power-dbm
    --name --noise-dbm --noise-density-dbm-hz --noise-figure-db --path-loss --path-loss-at-1m-db
    --path-loss-exponent --pilot-index --pilot-power-dbm --pilots --plot --quiet --rician-k-db
    --samples --seed --service --setup --shadowing-db --shadowing-distance-m --sheet --source
    --sum-power-dbm --tls-ca --tol --transpose --ue-antenna --ue-ids --ue-positions-m --ues
    --unpack-limit-mb --validation-samples --variable --weights --wrap-around
  compose: CELLFREE_AGENTS CELLFREE_ALLOW_UNAUTHENTICATED CELLFREE_API_TOKEN CELLFREE_BASE_IMAGE
    CELLFREE_CAPACITY CELLFREE_GRACE_S CELLFREE_LOG_LEVEL CELLFREE_PORT CELLFREE_SERVICE
  inspect: --antennas --axes --decimal --drop-nan --drop-unreachable --encoding --fft-size --gain-unit
    --help --json --labels --layout --max-power-dbm --noise-dbm --path-loss --setup --sheet
    --transpose --ue-antenna --unpack-limit-mb --variable
  pareto: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names
    --ap-placement --ap-positions-m --aps --area-m --axes --bandwidth-mhz --beamformer --cluster-size
    --cluster-threshold-db --clusters --coherence-symbols --decimal --drop-nan --drop-unreachable
    --encoding --fading --fft-size --first --gain-unit --height-m --help --json --labels --layout
    --max-iterations --max-power-dbm --name --noise-dbm --noise-density-dbm-hz --noise-figure-db
    --path-loss --path-loss-at-1m-db --path-loss-exponent --pilot-index --pilot-power-dbm --pilots
    --plot --points --power-control --quiet --rician-k-db --samples --second --seed --service
    --setup --shadowing-db --shadowing-distance-m --sheet --source --sum-power-dbm --tls-ca
    --tol --transpose --ue-antenna --ue-ids --ue-positions-m --ues --unpack-limit-mb --variable
    --weights --wrap-around
  reproduce: --agent-processes --agents --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --aps --area-m --bandwidth-mhz --cluster-size --cluster-threshold-db --clusters
    --coherence-symbols --fading --format --height-m --help --max-iterations --max-power-dbm
    --name --noise-density-dbm-hz --noise-figure-db --out --path-loss-at-1m-db --path-loss-exponent
    --pilot-index --pilot-power-dbm --pilots --quiet --rician-k-db --samples --seed --service
    --shadowing-db --shadowing-distance-m --source --sum-power-dbm --tls-ca --tol --ue-ids --ue-positions-m
    --ues --validation-samples --weights --wrap-around
  service: --allow-unauthenticated --allowed-hosts --call-timeout-s --fronthaul-token-file --grace-s
    --help --host --lease-s --log-level --max-memory-gb --max-networks --max-queued-runs --max-stored-runs
    --port --prune-runs --state-dir --tls-ca --tls-cert --tls-key CELLFREE_ALLOWED_HOSTS CELLFREE_ALLOW_UNAUTHENTICATED
    CELLFREE_CALL_TIMEOUT_S CELLFREE_FRONTHAUL_TOKEN_FILE CELLFREE_GRACE_S CELLFREE_HOST CELLFREE_LEASE_S
    CELLFREE_LOG_LEVEL CELLFREE_MAX_MEMORY_GB CELLFREE_MAX_NETWORKS CELLFREE_MAX_QUEUED_RUNS
    CELLFREE_MAX_STORED_RUNS CELLFREE_PORT CELLFREE_PRUNE_RUNS CELLFREE_STATE_DIR CELLFREE_TLS_CA
    CELLFREE_TLS_CERT CELLFREE_TLS_KEY
  solve: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --aps --area-m --axes --bandwidth-mhz --beamformer --cluster-size --cluster-threshold-db
    --clusters --coherence-symbols --decimal --drop-nan --drop-unreachable --encoding --fading
    --fft-size --gain-unit --height-m --help --json --labels --layout --max-iterations --max-power-dbm
    --name --network-id --no-warm-start --noise-dbm --noise-density-dbm-hz --noise-figure-db
    --on-agent-loss --out --path-loss --path-loss-at-1m-db --path-loss-exponent --pilot-index
    --pilot-power-dbm --pilots --plot --power-control --quiet --record-power-steps --rician-k-db
    --samples --seed --service --setup --shadowing-db --shadowing-distance-m --sheet --source
    --sum-power-dbm --target-rate-bps-hz --tls-ca --tol --transpose --ue-antenna --ue-ids --ue-positions-m
    --ues --unpack-limit-mb --uplink-blocks --validation-samples --variable --warm-start --weights
    --wrap-around
  sweep: --algorithm --angular-spread-deg --antennas --ap-names --ap-placement --ap-positions-m
    --aps --area-m --axes --bandwidth-mhz --beamformer --cluster-size --cluster-threshold-db
    --clusters --coherence-symbols --decimal --drop-nan --drop-unreachable --drops --encoding
    --fading --fft-size --gain-unit --height-m --help --json --labels --layout --max-iterations
    --max-power-dbm --name --no-warm-start --noise-dbm --noise-density-dbm-hz --noise-figure-db
    --on-agent-loss --out --path-loss --path-loss-at-1m-db --path-loss-exponent --pilot-index
    --pilot-power-dbm --pilots --plot --power-control --quiet --record-power-steps --rician-k-db
    --samples --scheduler --seed --setup --shadowing-db --shadowing-distance-m --sheet --source
    --sum-power-dbm --target-rate-bps-hz --tol --transpose --ue-antenna --ue-ids --ue-positions-m
    --ues --unpack-limit-mb --validation-samples --variable --vary --warm-start --weights --workers
    --wrap-around
  up: --agent-processes --allow-unauthenticated --allowed-hosts --aps --call-timeout-s --grace-s
    --help --host --lease-s --log-level --max-memory-gb --max-networks --max-queued-runs --max-stored-runs
    --port --prune-runs --state-dir CELLFREE_ALLOWED_HOSTS CELLFREE_ALLOW_UNAUTHENTICATED CELLFREE_CALL_TIMEOUT_S
    CELLFREE_GRACE_S CELLFREE_HOST CELLFREE_LEASE_S CELLFREE_LOG_LEVEL CELLFREE_MAX_MEMORY_GB
    CELLFREE_MAX_NETWORKS CELLFREE_MAX_QUEUED_RUNS CELLFREE_MAX_STORED_RUNS CELLFREE_PORT CELLFREE_PRUNE_RUNS
    CELLFREE_STATE_DIR
imports:
  cellfree: Busy CellfreeError Client Conflict InvalidInput Iteration LocalService Network NotFound
    ParetoPoint Policy Result Run Session SweepResult Unauthorized Unavailable UplinkTest __version__
    compare inspect launch load_result open_network pareto solve sweep
keywords:
  place: agent_processes agents network_id service tls_ca
  problem: algorithm angular_spread_deg antennas ap_names ap_placement ap_positions_m aps area_m
    bandwidth_mhz beamformer cluster_size cluster_threshold_db clusters coherence_symbols fading
    gain_db height_m max_iterations max_power_dbm name noise_density_dbm_hz noise_figure_db
    on_agent_loss path_loss_at_1m_db path_loss_exponent pilot_index pilot_power_dbm pilots power_control
    record_power_steps rician_k_db samples seed shadowing_db shadowing_distance_m source sum_power_dbm
    target_rate_bps_hz tol ue_ids ue_positions_m ues validation_samples warm_start weights wrap_around
  reading: axes decimal drop_nan drop_unreachable encoding fft_size gain_unit labels layout
    noise_dbm path_loss setup sheet transpose ue_antenna unpack_limit_mb variable
members:
  Iteration: gap iteration lower_bound min_rate_bps_hz power_step_min_rate_bps_hz upper_bound
  Network: access_points access_points.agent_id access_points.antennas access_points.generation
    access_points.name access_points.state ap_positions_m aps clusters created_at csi_model
    id max_power_dbm name pilot_index policy policy.generation policy.in_sync policy.pending_aps
    policy.run_id policy.stale revision settings settings.angular_spread_deg settings.antennas
    settings.ap_names settings.ap_placement settings.ap_positions_m settings.aps settings.area_m
    settings.bandwidth_mhz settings.cluster_size settings.cluster_threshold_db settings.clusters
    settings.coherence_symbols settings.fading settings.gain_db settings.height_m settings.max_power_dbm
    settings.name settings.noise_density_dbm_hz settings.noise_figure_db settings.path_loss_at_1m_db
    settings.path_loss_exponent settings.pilot_index settings.pilot_power_dbm settings.pilots
    settings.rician_k_db settings.samples settings.seed settings.shadowing_db settings.shadowing_distance_m
    settings.source settings.sum_power_dbm settings.ue_ids settings.ue_positions_m settings.ues
    settings.weights settings.wrap_around sum_power_dbm ue_ids ue_positions_m ues weights
  ParetoPoint: first_rate_bps_hz result result.algorithm result.as_run result.beamformer result.certified
    result.clusters result.created_at result.csi_model result.excluded_aps result.finished result.fronthaul
    result.fronthaul.bytes_down result.fronthaul.bytes_up result.fronthaul.csi_bytes result.fronthaul.other_bytes
    result.fronthaul.rounds result.full_power_min_rate_bps_hz result.full_power_rate_bps_hz
    result.gap result.generation result.history result.history.gap result.history.iteration
    result.history.lower_bound result.history.min_rate_bps_hz result.history.power_step_min_rate_bps_hz
    result.history.upper_bound result.id result.iterations result.message result.min_rate_bps_hz
    result.net_rate_bps_hz result.net_rate_mbps result.network result.network.access_points
    result.network.access_points.agent_id result.network.access_points.antennas result.network.access_points.generation
    result.network.access_points.name result.network.access_points.state result.network.ap_positions_m
    result.network.aps result.network.clusters result.network.created_at result.network.csi_model
    result.network.id result.network.max_power_dbm result.network.name result.network.pilot_index
    result.network.policy result.network.policy.generation result.network.policy.in_sync result.network.policy.pending_aps
    result.network.policy.run_id result.network.policy.stale result.network.revision result.network.settings
    result.network.settings.angular_spread_deg result.network.settings.antennas result.network.settings.ap_names
    result.network.settings.ap_placement result.network.settings.ap_positions_m result.network.settings.aps
    result.network.settings.area_m result.network.settings.bandwidth_mhz result.network.settings.cluster_size
    result.network.settings.cluster_threshold_db result.network.settings.clusters result.network.settings.coherence_symbols
    result.network.settings.fading result.network.settings.gain_db result.network.settings.height_m
    result.network.settings.max_power_dbm result.network.settings.name result.network.settings.noise_density_dbm_hz
    result.network.settings.noise_figure_db result.network.settings.path_loss_at_1m_db result.network.settings.path_loss_exponent
    result.network.settings.pilot_index result.network.settings.pilot_power_dbm result.network.settings.pilots
    result.network.settings.rician_k_db result.network.settings.samples result.network.settings.seed
    result.network.settings.shadowing_db result.network.settings.shadowing_distance_m result.network.settings.source
    result.network.settings.sum_power_dbm result.network.settings.ue_ids result.network.settings.ue_positions_m
    result.network.settings.ues result.network.settings.weights result.network.settings.wrap_around
    result.network.sum_power_dbm result.network.ue_ids result.network.ue_positions_m result.network.ues
    result.network.weights result.network_id result.network_revision result.policy result.policy.aps
    result.policy.aps.ap result.policy.aps.c result.policy.aps.known_ues result.policy.aps.power_mw
    result.policy.aps.psi result.policy.aps.served_ues result.policy.beamformer result.policy.generation
    result.policy.in_sync result.policy.network_id result.policy.pending_aps result.policy.power_mw
    result.policy.run_id result.policy.stale result.policy.ue_ids result.power_control result.power_mw
    result.rate_bps_hz result.save result.save(path) result.save(path@0) result.settings result.settings.algorithm
    result.settings.beamformer result.settings.max_iterations result.settings.max_power_dbm
    result.settings.on_agent_loss result.settings.power_control result.settings.record_power_steps
    result.settings.sum_power_dbm result.settings.target_rate_bps_hz result.settings.tol result.settings.validation_samples
    result.settings.warm_start result.settings.weights result.sinr result.solve_seconds result.solved
    result.status result.target_fraction result.ue_ids result.validation result.warm_started
    result.warnings second_rate_bps_hz weight_ratio
  Policy: aps aps.ap aps.c aps.known_ues aps.power_mw aps.psi aps.served_ues beamformer generation
    in_sync network_id pending_aps power_mw run_id stale ue_ids
  Result: algorithm as_run beamformer certified clusters created_at csi_model excluded_aps finished
    fronthaul fronthaul.bytes_down fronthaul.bytes_up fronthaul.csi_bytes fronthaul.other_bytes
    fronthaul.rounds full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation history
    history.gap history.iteration history.lower_bound history.min_rate_bps_hz history.power_step_min_rate_bps_hz
    history.upper_bound id iterations message min_rate_bps_hz net_rate_bps_hz net_rate_mbps
    network network.access_points network.access_points.agent_id network.access_points.antennas
    network.access_points.generation network.access_points.name network.access_points.state
    network.ap_positions_m network.aps network.clusters network.created_at network.csi_model
    network.id network.max_power_dbm network.name network.pilot_index network.policy network.policy.generation
    network.policy.in_sync network.policy.pending_aps network.policy.run_id network.policy.stale
    network.revision network.settings network.settings.angular_spread_deg network.settings.antennas
    network.settings.ap_names network.settings.ap_placement network.settings.ap_positions_m
    network.settings.aps network.settings.area_m network.settings.bandwidth_mhz network.settings.cluster_size
    network.settings.cluster_threshold_db network.settings.clusters network.settings.coherence_symbols
    network.settings.fading network.settings.gain_db network.settings.height_m network.settings.max_power_dbm
    network.settings.name network.settings.noise_density_dbm_hz network.settings.noise_figure_db
    network.settings.path_loss_at_1m_db network.settings.path_loss_exponent network.settings.pilot_index
    network.settings.pilot_power_dbm network.settings.pilots network.settings.rician_k_db network.settings.samples
    network.settings.seed network.settings.shadowing_db network.settings.shadowing_distance_m
    network.settings.source network.settings.sum_power_dbm network.settings.ue_ids network.settings.ue_positions_m
    network.settings.ues network.settings.weights network.settings.wrap_around network.sum_power_dbm
    network.ue_ids network.ue_positions_m network.ues network.weights network_id network_revision
    policy policy.aps policy.aps.ap policy.aps.c policy.aps.known_ues policy.aps.power_mw policy.aps.psi
    policy.aps.served_ues policy.beamformer policy.generation policy.in_sync policy.network_id
    policy.pending_aps policy.power_mw policy.run_id policy.stale policy.ue_ids power_control
    power_mw rate_bps_hz save save(path) save(path@0) settings settings.algorithm settings.beamformer
    settings.max_iterations settings.max_power_dbm settings.on_agent_loss settings.power_control
    settings.record_power_steps settings.sum_power_dbm settings.target_rate_bps_hz settings.tol
    settings.validation_samples settings.warm_start settings.weights sinr solve_seconds solved
    status target_fraction ue_ids validation validation.min_rate_bps_hz validation.rate_bps_hz
    validation.samples warm_started warnings
  Run: algorithm beamformer certified clusters created_at csi_model excluded_aps finished fronthaul
    fronthaul.bytes_down fronthaul.bytes_up fronthaul.csi_bytes fronthaul.other_bytes fronthaul.rounds
    full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation history history.gap history.iteration
    history.lower_bound history.min_rate_bps_hz history.power_step_min_rate_bps_hz history.upper_bound
    id iterations message min_rate_bps_hz net_rate_bps_hz net_rate_mbps network_id network_revision
    power_control power_mw rate_bps_hz settings settings.algorithm settings.beamformer settings.max_iterations
    settings.max_power_dbm settings.on_agent_loss settings.power_control settings.record_power_steps
    settings.sum_power_dbm settings.target_rate_bps_hz settings.tol settings.validation_samples
    settings.warm_start settings.weights sinr solve_seconds solved status target_fraction ue_ids
    validation validation.min_rate_bps_hz validation.rate_bps_hz validation.samples warm_started
    warnings
  Session: change change(**) close network network.access_points network.access_points.agent_id
    network.access_points.antennas network.access_points.generation network.access_points.name
    network.access_points.state network.ap_positions_m network.aps network.clusters network.created_at
    network.csi_model network.id network.max_power_dbm network.name network.pilot_index network.policy
    network.policy.generation network.policy.in_sync network.policy.pending_aps network.policy.run_id
    network.policy.stale network.revision network.settings network.settings.angular_spread_deg
    network.settings.antennas network.settings.ap_names network.settings.ap_placement network.settings.ap_positions_m
    network.settings.aps network.settings.area_m network.settings.bandwidth_mhz network.settings.cluster_size
    network.settings.cluster_threshold_db network.settings.clusters network.settings.coherence_symbols
    network.settings.fading network.settings.gain_db network.settings.height_m network.settings.max_power_dbm
    network.settings.name network.settings.noise_density_dbm_hz network.settings.noise_figure_db
    network.settings.path_loss_at_1m_db network.settings.path_loss_exponent network.settings.pilot_index
    network.settings.pilot_power_dbm network.settings.pilots network.settings.rician_k_db network.settings.samples
    network.settings.seed network.settings.shadowing_db network.settings.shadowing_distance_m
    network.settings.source network.settings.sum_power_dbm network.settings.ue_ids network.settings.ue_positions_m
    network.settings.ues network.settings.weights network.settings.wrap_around network.sum_power_dbm
    network.ue_ids network.ue_positions_m network.ues network.weights policy solve solve(**)
    solve(on_iteration) solve(on_iteration?) uplink_test uplink_test(blocks) uplink_test(blocks?)
    uplink_test(blocks@0) uplink_test(seed) uplink_test(seed?) uplink_test(seed@1)
  SweepResult: failed points points.drops points.failed points.median_rate_bps_hz points.p5_rate_bps_hz
    points.rate_bps_hz points.values table warnings
  UplinkTest: blocks generation max_deviation_db measured_sinr network_id predicted_sinr symbol_error_rate
    ue_ids user_plane_bytes
metrics:
  service: cellfree_agents_lost cellfree_agents_online cellfree_fronthaul_bytes_created cellfree_fronthaul_bytes_created:kind
    cellfree_fronthaul_bytes_total cellfree_fronthaul_bytes_total:kind cellfree_http_requests_created
    cellfree_http_requests_created:method cellfree_http_requests_created:route cellfree_http_requests_created:status
    cellfree_http_requests_total cellfree_http_requests_total:method cellfree_http_requests_total:route
    cellfree_http_requests_total:status cellfree_networks cellfree_runs_created cellfree_runs_created:status
    cellfree_runs_total cellfree_runs_total:status cellfree_runs_unfinished cellfree_solve_seconds_bucket
    cellfree_solve_seconds_bucket:le cellfree_solve_seconds_count cellfree_solve_seconds_created
    cellfree_solve_seconds_sum cellfree_user_plane_bytes_created cellfree_user_plane_bytes_total
min_rate_bps_hz:
  centralized-mmse: 0.7444178289837586
  frozen: 0.7447331733884559
  full-power: 0.21214948027264469
  lsfd: 0.9066708599499097
  mf: 0.864789668038147
  small-cells: 0.6197798910075691
  team-mmse: 0.9073905479582164
parameters:
  Client: reconnect_s reconnect_s? timeout_s timeout_s? tls_ca tls_ca? token token? token@1
    url url? url@0
  Peer: ca_file ca_file? ca_file@2 token token@1 url url@0
  compare: '** data data? data@0 on_result on_result?'
  decode: data data@0
  encode: value value@0
  inspect: '** data data@0'
  launch: '** agent_processes agent_processes? api_token api_token? aps aps? aps@0'
  load_result: path path@0
  open_network: '** data data? data@0'
  pareto: '** data data? data@0 first on_point on_point? points points? second second?'
  solve: '** data data? data@0 on_iteration on_iteration?'
  sweep: '** data data? data@0 drops drops? on_progress on_progress? out out? plot plot? scheduler
    scheduler? vary vary? workers workers?'
routes:
  DELETE /v1/networks/ID: '204'
  DELETE /v1/runs/ID: '204'
  GET /healthz: '200'
  GET /metrics: '200'
  GET /readyz: '200'
  GET /v1/agents: 200 limit offset out.items out.items.capacity out.items.generations out.items.id
    out.items.incarnation out.items.last_seen_s out.items.owns out.items.owns.antennas out.items.owns.csi_model
    out.items.owns.name out.items.owns.ues out.items.state out.items.state=lost out.items.state=online
    out.items.url out.next_offset out.total
  GET /v1/networks: 200 limit offset out.items out.items.aps out.items.created_at out.items.csi_model
    out.items.id out.items.name out.items.policy out.items.policy.generation out.items.policy.in_sync
    out.items.policy.pending_aps out.items.policy.run_id out.items.policy.stale out.items.revision
    out.items.ues out.next_offset out.total
  GET /v1/networks/ID: 200 out.access_points out.access_points.agent_id out.access_points.antennas
    out.access_points.generation out.access_points.name out.access_points.state out.access_points.state=lost
    out.access_points.state=online out.ap_positions_m out.aps out.clusters out.created_at out.csi_model
    out.id out.max_power_dbm out.name out.pilot_index out.policy out.policy.generation out.policy.in_sync
    out.policy.pending_aps out.policy.run_id out.policy.stale out.revision out.settings out.settings.angular_spread_deg
    out.settings.antennas out.settings.ap_names out.settings.ap_placement out.settings.ap_placement=grid
    out.settings.ap_placement=random out.settings.ap_positions_m out.settings.aps out.settings.area_m
    out.settings.bandwidth_mhz out.settings.cluster_size out.settings.cluster_threshold_db out.settings.clusters
    out.settings.coherence_symbols out.settings.fading out.settings.fading=rayleigh out.settings.fading=rician
    out.settings.gain_db out.settings.height_m out.settings.max_power_dbm out.settings.name
    out.settings.noise_density_dbm_hz out.settings.noise_figure_db out.settings.path_loss_at_1m_db
    out.settings.path_loss_exponent out.settings.pilot_index out.settings.pilot_power_dbm out.settings.pilots
    out.settings.rician_k_db out.settings.samples out.settings.seed out.settings.shadowing_db
    out.settings.shadowing_distance_m out.settings.source out.settings.source=agents out.settings.source=simulated
    out.settings.sum_power_dbm out.settings.ue_ids out.settings.ue_positions_m out.settings.ues
    out.settings.weights out.settings.wrap_around out.sum_power_dbm out.ue_ids out.ue_positions_m
    out.ues out.weights
  GET /v1/networks/ID/gains: 200 max_size out.ap_step out.gain_db out.ue_step
  GET /v1/networks/ID/policy: 200 out.aps out.aps.ap out.aps.c out.aps.c.imag out.aps.c.real
    out.aps.known_ues out.aps.power_mw out.aps.psi out.aps.psi.imag out.aps.psi.real out.aps.served_ues
    out.beamformer out.beamformer=centralized-mmse out.beamformer=lsfd out.beamformer=mf out.beamformer=team-mmse
    out.generation out.in_sync out.network_id out.pending_aps out.power_mw out.run_id out.stale
    out.ue_ids
  GET /v1/networks/ID/runs: 200 limit offset out.items out.items.algorithm out.items.beamformer
    out.items.beamformer=centralized-mmse out.items.beamformer=lsfd out.items.beamformer=mf
    out.items.beamformer=team-mmse out.items.created_at out.items.gap out.items.generation out.items.id
    out.items.iterations out.items.message out.items.min_rate_bps_hz out.items.network_id out.items.power_control
    out.items.power_control=frozen out.items.power_control=full out.items.power_control=optimal
    out.items.solve_seconds out.items.status out.items.status=cancelled out.items.status=converged
    out.items.status=evaluated out.items.status=failed out.items.status=infeasible out.items.status=iteration_limit
    out.items.status=queued out.items.status=running out.next_offset out.total
  GET /v1/runs: 200 limit offset out.items out.items.algorithm out.items.beamformer out.items.beamformer=centralized-mmse
    out.items.beamformer=lsfd out.items.beamformer=mf out.items.beamformer=team-mmse out.items.created_at
    out.items.gap out.items.generation out.items.id out.items.iterations out.items.message out.items.min_rate_bps_hz
    out.items.network_id out.items.power_control out.items.power_control=frozen out.items.power_control=full
    out.items.power_control=optimal out.items.solve_seconds out.items.status out.items.status=cancelled
    out.items.status=converged out.items.status=evaluated out.items.status=failed out.items.status=infeasible
    out.items.status=iteration_limit out.items.status=queued out.items.status=running out.next_offset
    out.total
  GET /v1/runs/ID: 200 out.algorithm out.beamformer out.beamformer=centralized-mmse out.beamformer=lsfd
    out.beamformer=mf out.beamformer=team-mmse out.certified out.clusters out.created_at out.csi_model
    out.excluded_aps out.fronthaul out.fronthaul.bytes_down out.fronthaul.bytes_up out.fronthaul.csi_bytes
    out.fronthaul.other_bytes out.fronthaul.rounds out.full_power_min_rate_bps_hz out.full_power_rate_bps_hz
    out.gap out.generation out.history out.history.gap out.history.iteration out.history.lower_bound
    out.history.min_rate_bps_hz out.history.power_step_min_rate_bps_hz out.history.upper_bound
    out.id out.iterations out.message out.min_rate_bps_hz out.net_rate_bps_hz out.net_rate_mbps
    out.network_id out.network_revision out.power_control out.power_control=frozen out.power_control=full
    out.power_control=optimal out.power_mw out.rate_bps_hz out.settings out.settings.algorithm
    out.settings.algorithm=anderson out.settings.algorithm=ao out.settings.algorithm=auto out.settings.algorithm=fp
    out.settings.algorithm=newton out.settings.beamformer out.settings.beamformer=centralized-mmse
    out.settings.beamformer=lsfd out.settings.beamformer=mf out.settings.beamformer=team-mmse
    out.settings.max_iterations out.settings.max_power_dbm out.settings.on_agent_loss out.settings.on_agent_loss=degrade
    out.settings.on_agent_loss=fail out.settings.power_control out.settings.power_control=frozen
    out.settings.power_control=full out.settings.power_control=optimal out.settings.record_power_steps
    out.settings.sum_power_dbm out.settings.target_rate_bps_hz out.settings.tol out.settings.validation_samples
    out.settings.warm_start out.settings.weights out.sinr out.solve_seconds out.status out.status=cancelled
    out.status=converged out.status=evaluated out.status=failed out.status=infeasible out.status=iteration_limit
    out.status=queued out.status=running out.target_fraction out.ue_ids out.validation out.validation.min_rate_bps_hz
    out.validation.rate_bps_hz out.validation.samples out.warm_started out.warnings
  GET /v1/runs/ID/events: 200 Last-Event-ID
  PATCH /v1/networks/ID: 200 in.add_ues in.add_ues.cluster in.add_ues.gain_db in.add_ues.id
    in.add_ues.max_power_dbm in.add_ues.position_m in.add_ues.weight in.max_power_dbm in.remove_ues
    in.sum_power_dbm in.update_ues in.update_ues.cluster in.update_ues.gain_db in.update_ues.id
    in.update_ues.max_power_dbm in.update_ues.position_m in.update_ues.weight in.weights out.access_points
    out.access_points.agent_id out.access_points.antennas out.access_points.generation out.access_points.name
    out.access_points.state out.access_points.state=lost out.access_points.state=online out.ap_positions_m
    out.aps out.clusters out.created_at out.csi_model out.id out.max_power_dbm out.name out.pilot_index
    out.policy out.policy.generation out.policy.in_sync out.policy.pending_aps out.policy.run_id
    out.policy.stale out.revision out.settings out.settings.angular_spread_deg out.settings.antennas
    out.settings.ap_names out.settings.ap_placement out.settings.ap_placement=grid out.settings.ap_placement=random
    out.settings.ap_positions_m out.settings.aps out.settings.area_m out.settings.bandwidth_mhz
    out.settings.cluster_size out.settings.cluster_threshold_db out.settings.clusters out.settings.coherence_symbols
    out.settings.fading out.settings.fading=rayleigh out.settings.fading=rician out.settings.gain_db
    out.settings.height_m out.settings.max_power_dbm out.settings.name out.settings.noise_density_dbm_hz
    out.settings.noise_figure_db out.settings.path_loss_at_1m_db out.settings.path_loss_exponent
    out.settings.pilot_index out.settings.pilot_power_dbm out.settings.pilots out.settings.rician_k_db
    out.settings.samples out.settings.seed out.settings.shadowing_db out.settings.shadowing_distance_m
    out.settings.source out.settings.source=agents out.settings.source=simulated out.settings.sum_power_dbm
    out.settings.ue_ids out.settings.ue_positions_m out.settings.ues out.settings.weights out.settings.wrap_around
    out.sum_power_dbm out.ue_ids out.ue_positions_m out.ues out.weights
  POST /v1/networks: 201 Idempotency-Key in.angular_spread_deg in.antennas in.ap_names in.ap_placement
    in.ap_placement=grid in.ap_placement=random in.ap_positions_m in.aps in.area_m in.bandwidth_mhz
    in.cluster_size in.cluster_threshold_db in.clusters in.coherence_symbols in.fading in.fading=rayleigh
    in.fading=rician in.gain_db in.height_m in.max_power_dbm in.name in.noise_density_dbm_hz
    in.noise_figure_db in.path_loss_at_1m_db in.path_loss_exponent in.pilot_index in.pilot_power_dbm
    in.pilots in.rician_k_db in.samples in.seed in.shadowing_db in.shadowing_distance_m in.source
    in.source=agents in.source=simulated in.sum_power_dbm in.ue_ids in.ue_positions_m in.ues
    in.weights in.wrap_around out.access_points out.access_points.agent_id out.access_points.antennas
    out.access_points.generation out.access_points.name out.access_points.state out.access_points.state=lost
    out.access_points.state=online out.ap_positions_m out.aps out.clusters out.created_at out.csi_model
    out.id out.max_power_dbm out.name out.pilot_index out.policy out.policy.generation out.policy.in_sync
    out.policy.pending_aps out.policy.run_id out.policy.stale out.revision out.settings out.settings.angular_spread_deg
    out.settings.antennas out.settings.ap_names out.settings.ap_placement out.settings.ap_placement=grid
    out.settings.ap_placement=random out.settings.ap_positions_m out.settings.aps out.settings.area_m
    out.settings.bandwidth_mhz out.settings.cluster_size out.settings.cluster_threshold_db out.settings.clusters
    out.settings.coherence_symbols out.settings.fading out.settings.fading=rayleigh out.settings.fading=rician
    out.settings.gain_db out.settings.height_m out.settings.max_power_dbm out.settings.name
    out.settings.noise_density_dbm_hz out.settings.noise_figure_db out.settings.path_loss_at_1m_db
    out.settings.path_loss_exponent out.settings.pilot_index out.settings.pilot_power_dbm out.settings.pilots
    out.settings.rician_k_db out.settings.samples out.settings.seed out.settings.shadowing_db
    out.settings.shadowing_distance_m out.settings.source out.settings.source=agents out.settings.source=simulated
    out.settings.sum_power_dbm out.settings.ue_ids out.settings.ue_positions_m out.settings.ues
    out.settings.weights out.settings.wrap_around out.sum_power_dbm out.ue_ids out.ue_positions_m
    out.ues out.weights
  POST /v1/networks/ID/runs: 200 202 Idempotency-Key in.algorithm in.algorithm=anderson in.algorithm=ao
    in.algorithm=auto in.algorithm=fp in.algorithm=newton in.beamformer in.beamformer=centralized-mmse
    in.beamformer=lsfd in.beamformer=mf in.beamformer=team-mmse in.max_iterations in.max_power_dbm
    in.on_agent_loss in.on_agent_loss=degrade in.on_agent_loss=fail in.power_control in.power_control=frozen
    in.power_control=full in.power_control=optimal in.record_power_steps in.sum_power_dbm in.target_rate_bps_hz
    in.tol in.validation_samples in.warm_start in.weights out.algorithm out.beamformer out.beamformer=centralized-mmse
    out.beamformer=lsfd out.beamformer=mf out.beamformer=team-mmse out.certified out.clusters
    out.created_at out.csi_model out.excluded_aps out.fronthaul out.fronthaul.bytes_down out.fronthaul.bytes_up
    out.fronthaul.csi_bytes out.fronthaul.other_bytes out.fronthaul.rounds out.full_power_min_rate_bps_hz
    out.full_power_rate_bps_hz out.gap out.generation out.history out.history.gap out.history.iteration
    out.history.lower_bound out.history.min_rate_bps_hz out.history.power_step_min_rate_bps_hz
    out.history.upper_bound out.id out.iterations out.message out.min_rate_bps_hz out.net_rate_bps_hz
    out.net_rate_mbps out.network_id out.network_revision out.power_control out.power_control=frozen
    out.power_control=full out.power_control=optimal out.power_mw out.rate_bps_hz out.settings
    out.settings.algorithm out.settings.algorithm=anderson out.settings.algorithm=ao out.settings.algorithm=auto
    out.settings.algorithm=fp out.settings.algorithm=newton out.settings.beamformer out.settings.beamformer=centralized-mmse
    out.settings.beamformer=lsfd out.settings.beamformer=mf out.settings.beamformer=team-mmse
    out.settings.max_iterations out.settings.max_power_dbm out.settings.on_agent_loss out.settings.on_agent_loss=degrade
    out.settings.on_agent_loss=fail out.settings.power_control out.settings.power_control=frozen
    out.settings.power_control=full out.settings.power_control=optimal out.settings.record_power_steps
    out.settings.sum_power_dbm out.settings.target_rate_bps_hz out.settings.tol out.settings.validation_samples
    out.settings.warm_start out.settings.weights out.sinr out.solve_seconds out.status out.status=cancelled
    out.status=converged out.status=evaluated out.status=failed out.status=infeasible out.status=iteration_limit
    out.status=queued out.status=running out.target_fraction out.ue_ids out.validation out.validation.min_rate_bps_hz
    out.validation.rate_bps_hz out.validation.samples out.warm_started out.warnings wait
  POST /v1/networks/ID/uplink-tests: 200 in.blocks in.seed out.blocks out.generation out.max_deviation_db
    out.measured_sinr out.network_id out.predicted_sinr out.symbol_error_rate out.ue_ids out.user_plane_bytes
  POST /v1/runs/ID/cancel: 200 out.algorithm out.beamformer out.beamformer=centralized-mmse
    out.beamformer=lsfd out.beamformer=mf out.beamformer=team-mmse out.certified out.clusters
    out.created_at out.csi_model out.excluded_aps out.fronthaul out.fronthaul.bytes_down out.fronthaul.bytes_up
    out.fronthaul.csi_bytes out.fronthaul.other_bytes out.fronthaul.rounds out.full_power_min_rate_bps_hz
    out.full_power_rate_bps_hz out.gap out.generation out.history out.history.gap out.history.iteration
    out.history.lower_bound out.history.min_rate_bps_hz out.history.power_step_min_rate_bps_hz
    out.history.upper_bound out.id out.iterations out.message out.min_rate_bps_hz out.net_rate_bps_hz
    out.net_rate_mbps out.network_id out.network_revision out.power_control out.power_control=frozen
    out.power_control=full out.power_control=optimal out.power_mw out.rate_bps_hz out.settings
    out.settings.algorithm out.settings.algorithm=anderson out.settings.algorithm=ao out.settings.algorithm=auto
    out.settings.algorithm=fp out.settings.algorithm=newton out.settings.beamformer out.settings.beamformer=centralized-mmse
    out.settings.beamformer=lsfd out.settings.beamformer=mf out.settings.beamformer=team-mmse
    out.settings.max_iterations out.settings.max_power_dbm out.settings.on_agent_loss out.settings.on_agent_loss=degrade
    out.settings.on_agent_loss=fail out.settings.power_control out.settings.power_control=frozen
    out.settings.power_control=full out.settings.power_control=optimal out.settings.record_power_steps
    out.settings.sum_power_dbm out.settings.target_rate_bps_hz out.settings.tol out.settings.validation_samples
    out.settings.warm_start out.settings.weights out.sinr out.solve_seconds out.status out.status=cancelled
    out.status=converged out.status=evaluated out.status=failed out.status=infeasible out.status=iteration_limit
    out.status=queued out.status=running out.target_fraction out.ue_ids out.validation out.validation.min_rate_bps_hz
    out.validation.rate_bps_hz out.validation.samples out.warm_started out.warnings
