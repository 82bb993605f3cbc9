# The public names of release 65b4c02, as names.py reads them, and its answers for H.
# Never edit this file. name@N may be given at place N, and name? may be left out.
--json fields:
  change: access_points access_points.agent_id access_points.antennas access_points.downlink_generation
    access_points.generation access_points.name access_points.state ap_positions_m ap_power_dbm aps
    clusters created_at csi_model downlink_policy id max_power_dbm name pilot_index policy revision
    settings settings.angular_spread_deg settings.antennas settings.ap_names settings.ap_placement
    settings.ap_positions_m settings.ap_power_dbm settings.aps settings.area_m settings.bandwidth_mhz
    settings.cluster_size settings.cluster_threshold_db settings.clusters settings.coherence_symbols
    settings.fading settings.gain_db settings.height_m settings.max_power_dbm settings.name settings.noise_density_dbm_hz
    settings.noise_figure_db settings.path_loss_at_1m_db settings.path_loss_exponent settings.pilot_index
    settings.pilot_power_dbm settings.pilots settings.rician_k_db settings.samples settings.seed settings.shadowing_db
    settings.shadowing_distance_m settings.source settings.sum_power_dbm settings.ue_ids settings.ue_positions_m
    settings.ues settings.weights settings.wrap_around sum_power_dbm ue_ids ue_positions_m ues weights
  compare: algorithm ap_budget_mw ap_power_mw assumptions beamformer cause certified clusters created_at
    csi_model direction excluded_ap_count excluded_aps fronthaul fronthaul.bytes_down fronthaul.bytes_up
    fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes fronthaul.rounds
    fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation held_out
    history history.gap history.iteration history.lower_bound history.min_rate_bps_hz history.objective_value
    history.power_step_min_rate_bps_hz history.upper_bound id iterations message min_rate_bps_hz net_rate_bps_hz
    net_rate_mbps network_id network_revision objective objective_value power_control power_mw rate_bps_hz
    reaction_s replay settings settings.algorithm settings.ap_power_dbm settings.beamformer settings.calibrate
    settings.carrier_ghz settings.direction settings.ergodic settings.fractional_exponent settings.hold_out
    settings.max_iterations settings.max_power_dbm settings.objective settings.on_agent_loss settings.power_control
    settings.record_power_steps settings.replay settings.sharing_bits settings.sharing_correlation
    settings.sharing_delay_ms settings.speed_mps settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz
    settings.tol settings.validation_samples settings.warm_start settings.weights sinr solve_seconds
    status sum_rate_bps_hz switched_off_ues target_fraction ue_ids unserved_ues validation validation.ergodic_rate_bps_hz
    validation.min_rate_bps_hz validation.rate_bps_hz validation.samples warm_started warnings
  inspect: antennas antennas.max antennas.min ap_names aps assumptions best_snr_db best_snr_db.max
    best_snr_db.median best_snr_db.min cluster_size csi_model links max_power_dbm pilots read_as samples
    samples.max samples.min snr_db snr_db.max snr_db.median snr_db.min ue_ids ues warnings
  pareto: items items.first_rate_bps_hz items.second_rate_bps_hz items.weight_ratio
  solve: algorithm ap_budget_mw ap_power_mw assumptions beamformer cause certified clusters created_at
    csi_model direction excluded_ap_count excluded_aps fronthaul fronthaul.bytes_down fronthaul.bytes_up
    fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes fronthaul.rounds
    fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation held_out
    history history.gap history.iteration history.lower_bound history.min_rate_bps_hz history.objective_value
    history.power_step_min_rate_bps_hz history.upper_bound id iterations message min_rate_bps_hz net_rate_bps_hz
    net_rate_mbps network_id network_revision objective objective_value power_control power_mw rate_bps_hz
    reaction_s replay settings settings.algorithm settings.ap_power_dbm settings.beamformer settings.calibrate
    settings.carrier_ghz settings.direction settings.ergodic settings.fractional_exponent settings.hold_out
    settings.max_iterations settings.max_power_dbm settings.objective settings.on_agent_loss settings.power_control
    settings.record_power_steps settings.replay settings.sharing_bits settings.sharing_correlation
    settings.sharing_delay_ms settings.speed_mps settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz
    settings.tol settings.validation_samples settings.warm_start settings.weights sinr solve_seconds
    status sum_rate_bps_hz switched_off_ues target_fraction ue_ids unserved_ues uplink_test uplink_test.blocks
    uplink_test.generation uplink_test.max_deviation_db uplink_test.measured_sinr uplink_test.network_id
    uplink_test.predicted_sinr uplink_test.sampling_error_db uplink_test.symbol_error_rate uplink_test.ue_ids
    uplink_test.user_plane_bytes validation validation.ergodic_rate_bps_hz validation.min_rate_bps_hz
    validation.rate_bps_hz validation.samples warm_started warnings
--json fields added later:
  control: decisions excluded_aps failures last_run_id message network_id policies policies.downlink
    policies.downlink.age_s policies.downlink.direction policies.downlink.generation policies.downlink.in_sync
    policies.downlink.min_rate_bps_hz policies.downlink.pending_aps policies.downlink.run_id policies.downlink.stale
    policies.uplink policies.uplink.age_s policies.uplink.direction policies.uplink.generation policies.uplink.in_sync
    policies.uplink.min_rate_bps_hz policies.uplink.pending_aps policies.uplink.run_id policies.uplink.stale
    reaction_s retry_in_s revision settings settings.drift_db settings.keep_runs settings.min_interval_s
    settings.out_of_service_aps settings.runs settings.runs.algorithm settings.runs.ap_power_dbm settings.runs.beamformer
    settings.runs.calibrate settings.runs.carrier_ghz settings.runs.direction settings.runs.ergodic
    settings.runs.fractional_exponent settings.runs.hold_out settings.runs.max_iterations settings.runs.max_power_dbm
    settings.runs.objective settings.runs.on_agent_loss settings.runs.power_control settings.runs.record_power_steps
    settings.runs.replay settings.runs.sharing_bits settings.runs.sharing_correlation settings.runs.sharing_delay_ms
    settings.runs.speed_mps settings.runs.stripe_length settings.runs.sum_power_dbm settings.runs.target_rate_bps_hz
    settings.runs.tol settings.runs.validation_samples settings.runs.warm_start settings.runs.weights
    state unserved_ues up_to_date
  downlink: algorithm ap_budget_mw ap_power_mw assumptions beamformer cause certified clusters created_at
    csi_model direction downlink_test downlink_test.blocks downlink_test.generation downlink_test.max_deviation_db
    downlink_test.measured_ap_power_mw downlink_test.measured_sinr downlink_test.network_id downlink_test.predicted_ap_power_mw
    downlink_test.predicted_sinr downlink_test.sampling_error_db downlink_test.symbol_error_rate downlink_test.ue_ids
    downlink_test.user_plane_bytes excluded_ap_count excluded_aps fronthaul fronthaul.bytes_down fronthaul.bytes_up
    fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes fronthaul.rounds
    fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation held_out
    history history.gap history.iteration history.lower_bound history.min_rate_bps_hz history.objective_value
    history.power_step_min_rate_bps_hz history.upper_bound id iterations message min_rate_bps_hz net_rate_bps_hz
    net_rate_mbps network_id network_revision objective objective_value power_control power_mw rate_bps_hz
    reaction_s replay settings settings.algorithm settings.ap_power_dbm settings.beamformer settings.calibrate
    settings.carrier_ghz settings.direction settings.ergodic settings.fractional_exponent settings.hold_out
    settings.max_iterations settings.max_power_dbm settings.objective settings.on_agent_loss settings.power_control
    settings.record_power_steps settings.replay settings.sharing_bits settings.sharing_correlation
    settings.sharing_delay_ms settings.speed_mps settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz
    settings.tol settings.validation_samples settings.warm_start settings.weights sinr solve_seconds
    status sum_rate_bps_hz switched_off_ues target_fraction ue_ids unserved_ues validation validation.ergodic_rate_bps_hz
    validation.min_rate_bps_hz validation.rate_bps_hz validation.samples warm_started warnings
  emulate: network_id steps steps.delivered_min_rate_bps_hz steps.failed_aps steps.optimal_min_rate_bps_hz
    steps.reaction_s steps.time_s steps.unchanged_min_rate_bps_hz warnings
  metrics: cellfree_agents_lost cellfree_agents_online cellfree_control_excluded_aps cellfree_control_failures
    cellfree_control_reaction_seconds cellfree_control_reaction_seconds_created cellfree_control_runs_created
    cellfree_control_runs_total cellfree_control_state cellfree_control_unserved_ues cellfree_fronthaul_bytes_created
    cellfree_fronthaul_bytes_total cellfree_http_requests_created cellfree_http_requests_total cellfree_networks
    cellfree_policy_age_seconds cellfree_runs_created cellfree_runs_total cellfree_runs_unfinished
    cellfree_solve_seconds cellfree_solve_seconds_created cellfree_user_plane_bytes_created cellfree_user_plane_bytes_total
  recording: algorithm ap_budget_mw ap_power_mw assumptions beamformer cause certified clusters created_at
    csi_model direction excluded_ap_count excluded_aps fronthaul fronthaul.bytes_down fronthaul.bytes_up
    fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes fronthaul.rounds
    fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation held_out
    held_out.min_rate_bps_hz held_out.promised_min_rate_bps_hz held_out.rate_bps_hz held_out.samples
    history history.gap history.iteration history.lower_bound history.min_rate_bps_hz history.objective_value
    history.power_step_min_rate_bps_hz history.upper_bound id iterations message min_rate_bps_hz net_rate_bps_hz
    net_rate_mbps network_id network_revision objective objective_value power_control power_mw rate_bps_hz
    reaction_s replay replay.ergodic_rate_bps_hz replay.min_rate_bps_hz replay.rate_bps_hz replay.samples
    replay.sinr settings settings.algorithm settings.ap_power_dbm settings.beamformer settings.calibrate
    settings.carrier_ghz settings.direction settings.ergodic settings.fractional_exponent settings.hold_out
    settings.max_iterations settings.max_power_dbm settings.objective settings.on_agent_loss settings.power_control
    settings.record_power_steps settings.replay settings.sharing_bits settings.sharing_correlation
    settings.sharing_delay_ms settings.speed_mps settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz
    settings.tol settings.validation_samples settings.warm_start settings.weights sinr solve_seconds
    status sum_rate_bps_hz switched_off_ues target_fraction ue_ids unserved_ues validation warm_started
    warnings
agent's fields:
  Peer: call call(message) call(message@1) call(path) call(path@0) call(timeout_s) call(timeout_s@2)
    close url
  answer: received sent value
  append: next_sample samples
  combine: generation served_ues soft
  csi: networks sequence windows
  holdings: aps downlink downlink.aps downlink.generation generation policy_aps
  precode: generation served_ues signal
  window: antennas samples size steady_for
client's members:
  Client: agents cancel_run cancel_run(run_id) cancel_run(run_id@0) change_network change_network(**)
    change_network(network_id) change_network(network_id@0) close control control(network_id) control(network_id@0)
    create_network create_network(**) create_network(idempotency_key) create_network(idempotency_key?)
    delete_network delete_network(network_id) delete_network(network_id@0) delete_run delete_run(run_id)
    delete_run(run_id@0) downlink_test downlink_test(**) downlink_test(network_id) downlink_test(network_id@0)
    network network(network_id) network(network_id@0) networks policy policy(direction) policy(direction?)
    policy(direction@1) policy(network_id) policy(network_id@0) run run(run_id) run(run_id@0) runs
    runs(network_id) runs(network_id?) runs(network_id@0) runs(order) runs(order?) solve solve(**)
    solve(network_id) solve(network_id@0) solve(on_iteration) solve(on_iteration?) start_control start_control(**)
    start_control(network_id) start_control(network_id@0) start_run start_run(**) start_run(idempotency_key)
    start_run(idempotency_key?) start_run(network_id) start_run(network_id@0) stop_control stop_control(network_id)
    stop_control(network_id@0) uplink_test uplink_test(**) uplink_test(network_id) uplink_test(network_id@0)
    url wait wait(on_iteration) wait(on_iteration?) wait(run_id) wait(run_id@0) wait_for_agents wait_for_agents(count)
    wait_for_agents(count@0) wait_for_agents(timeout_s) wait_for_agents(timeout_s?) wait_for_agents(timeout_s@1)
    wait_for_control wait_for_control(network_id) wait_for_control(network_id@0) wait_for_control(timeout_s)
    wait_for_control(timeout_s?) wait_for_control(timeout_s@1)
  LocalService: agent_pids client client.agents client.cancel_run client.cancel_run(run_id) client.cancel_run(run_id@0)
    client.change_network client.change_network(**) client.change_network(network_id) client.change_network(network_id@0)
    client.close client.control client.control(network_id) client.control(network_id@0) client.create_network
    client.create_network(**) client.create_network(idempotency_key) client.create_network(idempotency_key?)
    client.delete_network client.delete_network(network_id) client.delete_network(network_id@0) client.delete_run
    client.delete_run(run_id) client.delete_run(run_id@0) client.downlink_test client.downlink_test(**)
    client.downlink_test(network_id) client.downlink_test(network_id@0) client.network client.network(network_id)
    client.network(network_id@0) client.networks client.policy client.policy(direction) client.policy(direction?)
    client.policy(direction@1) client.policy(network_id) client.policy(network_id@0) client.run client.run(run_id)
    client.run(run_id@0) client.runs client.runs(network_id) client.runs(network_id?) client.runs(network_id@0)
    client.runs(order) client.runs(order?) client.solve client.solve(**) client.solve(network_id)
    client.solve(network_id@0) client.solve(on_iteration) client.solve(on_iteration?) client.start_control
    client.start_control(**) client.start_control(network_id) client.start_control(network_id@0) client.start_run
    client.start_run(**) client.start_run(idempotency_key) client.start_run(idempotency_key?) client.start_run(network_id)
    client.start_run(network_id@0) client.stop_control client.stop_control(network_id) client.stop_control(network_id@0)
    client.uplink_test client.uplink_test(**) client.uplink_test(network_id) client.uplink_test(network_id@0)
    client.url client.wait client.wait(on_iteration) client.wait(on_iteration?) client.wait(run_id)
    client.wait(run_id@0) client.wait_for_agents client.wait_for_agents(count) client.wait_for_agents(count@0)
    client.wait_for_agents(timeout_s) client.wait_for_agents(timeout_s?) client.wait_for_agents(timeout_s@1)
    client.wait_for_control client.wait_for_control(network_id) client.wait_for_control(network_id@0)
    client.wait_for_control(timeout_s) client.wait_for_control(timeout_s?) client.wait_for_control(timeout_s@1)
    close fronthaul_token service_pid url wait
  agents: capacity downlink_generations generations id incarnation last_seen_s owns state url
  networks: aps created_at csi_model downlink_policy id name policy policy.direction policy.generation
    policy.in_sync policy.pending_aps policy.run_id policy.stale revision ues
  runs: algorithm beamformer cause created_at direction excluded_ap_count finished gap generation
    id iterations message min_rate_bps_hz network_id objective power_control reaction_s solve_seconds
    solved status
columns:
  inspect: antennas antennas.max antennas.min ap_names aps assumptions best_snr_db best_snr_db.max
    best_snr_db.median best_snr_db.min cluster_size csi_model links max_power_dbm pilots read_as samples
    samples.max samples.min snr_db snr_db.max snr_db.median snr_db.min ue_ids ues warnings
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
  sweep: items items.cluster_size items.drops items.failed items.mean_sum_rate_bps_hz items.median_ergodic_rate_bps_hz
    items.median_rate_bps_hz items.p5_ergodic_rate_bps_hz items.p5_rate_bps_hz
flags and variables:
  ap_agent: --advertise --antennas --ap-name --axes --bandwidth-mhz --capacity --csi --csi-ap --decimal
    --drop-blank --drop-nan --drop-unreachable --encoding --fft-size --fronthaul-token-file --gain-unit
    --help --host --id --labels --layout --log-level --max-connections --noise-dbm --path-loss --port
    --request-timeout-s --service --setup --sheet --threads --tls-ca --tls-cert --tls-key --transpose
    --ue-antenna --unpack-limit-mb --variable CELLFREE_ADVERTISE CELLFREE_ANTENNAS CELLFREE_AP_NAME
    CELLFREE_AXES CELLFREE_BANDWIDTH_MHZ CELLFREE_CAPACITY CELLFREE_CSI CELLFREE_CSI_AP CELLFREE_DECIMAL
    CELLFREE_DROP_BLANK CELLFREE_DROP_NAN CELLFREE_DROP_UNREACHABLE CELLFREE_ENCODING CELLFREE_FFT_SIZE
    CELLFREE_FRONTHAUL_TOKEN_FILE CELLFREE_GAIN_UNIT CELLFREE_HOST CELLFREE_ID CELLFREE_LABELS CELLFREE_LAYOUT
    CELLFREE_LOG_LEVEL CELLFREE_MAX_CONNECTIONS CELLFREE_NOISE_DBM CELLFREE_PATH_LOSS CELLFREE_PORT
    CELLFREE_REQUEST_TIMEOUT_S CELLFREE_SERVICE CELLFREE_SETUP CELLFREE_SHEET CELLFREE_THREADS CELLFREE_TLS_CA
    CELLFREE_TLS_CERT CELLFREE_TLS_KEY CELLFREE_TRANSPOSE CELLFREE_UE_ANTENNA CELLFREE_UNPACK_LIMIT_MB
    CELLFREE_VARIABLE
  change: --add --ap-power-dbm --changes --help --json --max-power-dbm --move --remove --service --sum-power-dbm
    --tls-ca --weights
  compare: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --ap-power-dbm --aps --area-m --axes --bandwidth-mhz --beamformer --calibrate
    --carrier-ghz --cluster-size --cluster-threshold-db --clusters --coherence-symbols --decimal --direction
    --drop-blank --drop-nan --drop-unreachable --encoding --ergodic --fading --fft-size --fractional-exponent
    --gain-unit --height-m --help --hold-out --json --labels --layout --max-iterations --max-power-dbm
    --name --no-replay --noise-dbm --noise-density-dbm-hz --noise-figure-db --objectives --path-loss
    --path-loss-at-1m-db --path-loss-exponent --pilot-index --pilot-power-dbm --pilots --plot --quiet
    --replay --rician-k-db --samples --seed --service --setup --shadowing-db --shadowing-distance-m
    --sharing-bits --sharing-correlation --sharing-delay-ms --sheet --skip --source --speed-mps --stripe-length
    --sum-power-dbm --tls-ca --tol --transpose --ue-antenna --ue-ids --ue-positions-m --ues --unpack-limit-mb
    --validation-samples --variable --weights --wrap-around
  compose: CELLFREE_AGENTS CELLFREE_ALLOWED_HOSTS CELLFREE_ALLOW_UNAUTHENTICATED CELLFREE_API_TOKEN
    CELLFREE_BASE_IMAGE CELLFREE_CAPACITY CELLFREE_GRACE_S CELLFREE_LOG_LEVEL CELLFREE_PORT CELLFREE_SERVICE
  control: --algorithm --ap-power-dbm --beamformer --both-directions --calibrate --direction --drift-db
    --fractional-exponent --help --json --keep-runs --max-iterations --max-power-dbm --min-interval-s
    --no-replay --no-warm-start --objective --out-of-service-aps --power-control --record-power-steps
    --replay --service --sum-power-dbm --target-rate-bps-hz --tls-ca --tol --wait --warm-start --weights
  emulate: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --ap-power-dbm --aps --area-m --bandwidth-mhz --beamformer --cluster-size --cluster-threshold-db
    --clusters --coherence-symbols --direction --fading --fail-ap --fractional-exponent --height-m
    --help --interval-s --json --max-iterations --max-power-dbm --name --no-warm-start --noise-density-dbm-hz
    --noise-figure-db --objective --path-loss-at-1m-db --path-loss-exponent --pilot-index --pilot-power-dbm
    --pilots --plot --power-control --quiet --record-power-steps --rician-k-db --samples --seconds
    --seed --service --shadowing-db --shadowing-distance-m --speed-mps --sum-power-dbm --target-rate-bps-hz
    --tls-ca --tol --ue-ids --ue-positions-m --ues --warm-start --weights --wrap-around
  inspect: --antennas --axes --bandwidth-mhz --decimal --drop-blank --drop-nan --drop-unreachable
    --encoding --fft-size --gain-unit --help --json --labels --layout --max-power-dbm --noise-dbm
    --path-loss --setup --sheet --transpose --ue-antenna --unpack-limit-mb --variable
  pareto: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --ap-power-dbm --aps --area-m --axes --bandwidth-mhz --beamformer --calibrate
    --carrier-ghz --cluster-size --cluster-threshold-db --clusters --coherence-symbols --decimal --direction
    --drop-blank --drop-nan --drop-unreachable --encoding --ergodic --fading --fft-size --first --fractional-exponent
    --gain-unit --height-m --help --hold-out --json --labels --layout --max-iterations --max-power-dbm
    --name --no-replay --noise-dbm --noise-density-dbm-hz --noise-figure-db --objective --path-loss
    --path-loss-at-1m-db --path-loss-exponent --pilot-index --pilot-power-dbm --pilots --plot --points
    --power-control --quiet --replay --rician-k-db --samples --second --seed --service --setup --shadowing-db
    --shadowing-distance-m --sharing-bits --sharing-correlation --sharing-delay-ms --sheet --source
    --speed-mps --stripe-length --sum-power-dbm --tls-ca --tol --transpose --ue-antenna --ue-ids --ue-positions-m
    --ues --unpack-limit-mb --variable --weights --wrap-around
  reproduce: --agent-processes --agents --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --ap-power-dbm --aps --area-m --bandwidth-mhz --calibrate --cluster-size --cluster-threshold-db
    --clusters --coherence-symbols --direction --ergodic --fading --format --fractional-exponent --height-m
    --help --hold-out --max-iterations --max-power-dbm --name --no-replay --noise-density-dbm-hz --noise-figure-db
    --out --path-loss-at-1m-db --path-loss-exponent --pilot-index --pilot-power-dbm --pilots --quiet
    --replay --rician-k-db --samples --seed --service --shadowing-db --shadowing-distance-m --source
    --sum-power-dbm --tls-ca --tol --ue-ids --ue-positions-m --ues --validation-samples --weights
    --wrap-around
  service: --allow-unauthenticated --allowed-hosts --call-timeout-s --drain-s --fronthaul-token-file
    --grace-s --help --host --lease-s --log-level --max-connections --max-memory-gb --max-networks
    --max-queued-runs --max-stored-runs --port --prune-runs --request-timeout-s --state-dir --tls-ca
    --tls-cert --tls-key CELLFREE_ALLOWED_HOSTS CELLFREE_ALLOW_UNAUTHENTICATED CELLFREE_CALL_TIMEOUT_S
    CELLFREE_DRAIN_S CELLFREE_FRONTHAUL_TOKEN_FILE CELLFREE_GRACE_S CELLFREE_HOST CELLFREE_LEASE_S
    CELLFREE_LOG_LEVEL CELLFREE_MAX_CONNECTIONS CELLFREE_MAX_MEMORY_GB CELLFREE_MAX_NETWORKS CELLFREE_MAX_QUEUED_RUNS
    CELLFREE_MAX_STORED_RUNS CELLFREE_PORT CELLFREE_PRUNE_RUNS CELLFREE_REQUEST_TIMEOUT_S CELLFREE_STATE_DIR
    CELLFREE_TLS_CA CELLFREE_TLS_CERT CELLFREE_TLS_KEY
  solve: --agent-processes --agents --algorithm --angular-spread-deg --antennas --ap-names --ap-placement
    --ap-positions-m --ap-power-dbm --aps --area-m --axes --bandwidth-mhz --beamformer --calibrate
    --carrier-ghz --cluster-size --cluster-threshold-db --clusters --coherence-symbols --decimal --direction
    --downlink-blocks --drop-blank --drop-nan --drop-unreachable --encoding --ergodic --fading --fft-size
    --fractional-exponent --gain-unit --height-m --help --hold-out --json --labels --layout --max-iterations
    --max-power-dbm --name --network-id --no-replay --no-warm-start --noise-dbm --noise-density-dbm-hz
    --noise-figure-db --objective --on-agent-loss --out --path-loss --path-loss-at-1m-db --path-loss-exponent
    --pilot-index --pilot-power-dbm --pilots --plot --power-control --quiet --record-power-steps --replay
    --rician-k-db --samples --seed --service --setup --shadowing-db --shadowing-distance-m --sharing-bits
    --sharing-correlation --sharing-delay-ms --sheet --source --speed-mps --stripe-length --sum-power-dbm
    --target-rate-bps-hz --tls-ca --tol --transpose --ue-antenna --ue-ids --ue-positions-m --ues --unpack-limit-mb
    --uplink-blocks --validation-samples --variable --warm-start --weights --wrap-around
  sweep: --algorithm --angular-spread-deg --antennas --ap-names --ap-placement --ap-positions-m --ap-power-dbm
    --aps --area-m --axes --bandwidth-mhz --beamformer --calibrate --carrier-ghz --cluster-size --cluster-threshold-db
    --clusters --coherence-symbols --decimal --direction --drop-blank --drop-nan --drop-unreachable
    --drops --encoding --ergodic --fading --fft-size --fractional-exponent --gain-unit --height-m
    --help --hold-out --json --labels --layout --max-iterations --max-power-dbm --name --no-replay
    --no-warm-start --noise-dbm --noise-density-dbm-hz --noise-figure-db --objective --on-agent-loss
    --out --path-loss --path-loss-at-1m-db --path-loss-exponent --pilot-index --pilot-power-dbm --pilots
    --plot --power-control --quiet --record-power-steps --replay --rician-k-db --samples --scheduler
    --seed --setup --shadowing-db --shadowing-distance-m --sharing-bits --sharing-correlation --sharing-delay-ms
    --sheet --source --speed-mps --stripe-length --sum-power-dbm --target-rate-bps-hz --tol --transpose
    --ue-antenna --ue-ids --ue-positions-m --ues --unpack-limit-mb --validation-samples --variable
    --vary --warm-start --weights --workers --wrap-around
  up: --agent-processes --allow-unauthenticated --allowed-hosts --aps --call-timeout-s --drain-s --grace-s
    --help --host --lease-s --log-level --max-connections --max-memory-gb --max-networks --max-queued-runs
    --max-stored-runs --port --prune-runs --request-timeout-s --state-dir CELLFREE_ALLOWED_HOSTS CELLFREE_ALLOW_UNAUTHENTICATED
    CELLFREE_CALL_TIMEOUT_S CELLFREE_DRAIN_S CELLFREE_GRACE_S CELLFREE_HOST CELLFREE_LEASE_S CELLFREE_LOG_LEVEL
    CELLFREE_MAX_CONNECTIONS CELLFREE_MAX_MEMORY_GB CELLFREE_MAX_NETWORKS CELLFREE_MAX_QUEUED_RUNS
    CELLFREE_MAX_STORED_RUNS CELLFREE_PORT CELLFREE_PRUNE_RUNS CELLFREE_REQUEST_TIMEOUT_S CELLFREE_STATE_DIR
imports:
  cellfree: Busy CellfreeError Client Conflict Control DownlinkTest Emulation InvalidInput Iteration
    LocalService Network NotFound ParetoPoint Policy Result Run Session SweepResult Unauthorized Unavailable
    UplinkTest __version__ compare emulate inspect launch load_result open_network pareto solve sweep
keywords:
  place: agent_processes agents network_id service tls_ca
  problem: algorithm angular_spread_deg antennas ap_names ap_placement ap_positions_m ap_power_dbm
    aps area_m bandwidth_mhz beamformer calibrate carrier_ghz cluster_size cluster_threshold_db clusters
    coherence_symbols direction ergodic fading fractional_exponent gain_db height_m hold_out max_iterations
    max_power_dbm name noise_density_dbm_hz noise_figure_db objective on_agent_loss path_loss_at_1m_db
    path_loss_exponent pilot_index pilot_power_dbm pilots power_control record_power_steps replay
    rician_k_db samples seed shadowing_db shadowing_distance_m sharing_bits sharing_correlation sharing_delay_ms
    source speed_mps stripe_length sum_power_dbm target_rate_bps_hz tol ue_ids ue_positions_m ues
    validation_samples warm_start weights wrap_around
  reading: axes decimal drop_blank drop_nan drop_unreachable encoding fft_size gain_unit labels layout
    noise_dbm path_loss setup sheet transpose ue_antenna unpack_limit_mb variable
members:
  Iteration: gap iteration lower_bound min_rate_bps_hz objective_value power_step_min_rate_bps_hz
    upper_bound
  Network: access_points access_points.agent_id access_points.antennas access_points.downlink_generation
    access_points.generation access_points.name access_points.state ap_positions_m ap_power_dbm aps
    clusters created_at csi_model downlink_policy id max_power_dbm name pilot_index policy policy.direction
    policy.generation policy.in_sync policy.pending_aps policy.run_id policy.stale revision settings
    settings.angular_spread_deg settings.antennas settings.ap_names settings.ap_placement settings.ap_positions_m
    settings.ap_power_dbm settings.aps settings.area_m settings.bandwidth_mhz settings.cluster_size
    settings.cluster_threshold_db settings.clusters settings.coherence_symbols settings.fading settings.gain_db
    settings.height_m settings.max_power_dbm settings.name settings.noise_density_dbm_hz settings.noise_figure_db
    settings.path_loss_at_1m_db settings.path_loss_exponent settings.pilot_index settings.pilot_power_dbm
    settings.pilots settings.rician_k_db settings.samples settings.seed settings.shadowing_db settings.shadowing_distance_m
    settings.source settings.sum_power_dbm settings.ue_ids settings.ue_positions_m settings.ues settings.weights
    settings.wrap_around sum_power_dbm ue_ids ue_positions_m ues weights
  ParetoPoint: first_rate_bps_hz result result.algorithm result.ap_budget_mw result.ap_power_mw result.as_run
    result.assumptions result.beamformer result.cause result.certified result.clusters result.created_at
    result.csi_model result.direction result.excluded_ap_count result.excluded_aps result.finished
    result.fronthaul result.fronthaul.bytes_down result.fronthaul.bytes_up result.fronthaul.csi_bytes
    result.fronthaul.csi_per_block result.fronthaul.hold_out_bytes result.fronthaul.other_bytes result.fronthaul.rounds
    result.fronthaul.user_plane_bytes result.full_power_min_rate_bps_hz result.full_power_rate_bps_hz
    result.gap result.generation result.held_out result.held_out.min_rate_bps_hz result.held_out.promised_min_rate_bps_hz
    result.held_out.rate_bps_hz result.held_out.samples result.history result.history.gap result.history.iteration
    result.history.lower_bound result.history.min_rate_bps_hz result.history.objective_value result.history.power_step_min_rate_bps_hz
    result.history.upper_bound result.id result.iterations result.message result.min_rate_bps_hz result.net_rate_bps_hz
    result.net_rate_mbps result.network result.network.access_points result.network.access_points.agent_id
    result.network.access_points.antennas result.network.access_points.downlink_generation result.network.access_points.generation
    result.network.access_points.name result.network.access_points.state result.network.ap_positions_m
    result.network.ap_power_dbm result.network.aps result.network.clusters result.network.created_at
    result.network.csi_model result.network.downlink_policy result.network.id result.network.max_power_dbm
    result.network.name result.network.pilot_index result.network.policy result.network.policy.direction
    result.network.policy.generation result.network.policy.in_sync result.network.policy.pending_aps
    result.network.policy.run_id result.network.policy.stale result.network.revision result.network.settings
    result.network.settings.angular_spread_deg result.network.settings.antennas result.network.settings.ap_names
    result.network.settings.ap_placement result.network.settings.ap_positions_m result.network.settings.ap_power_dbm
    result.network.settings.aps result.network.settings.area_m result.network.settings.bandwidth_mhz
    result.network.settings.cluster_size result.network.settings.cluster_threshold_db result.network.settings.clusters
    result.network.settings.coherence_symbols result.network.settings.fading result.network.settings.gain_db
    result.network.settings.height_m result.network.settings.max_power_dbm result.network.settings.name
    result.network.settings.noise_density_dbm_hz result.network.settings.noise_figure_db result.network.settings.path_loss_at_1m_db
    result.network.settings.path_loss_exponent result.network.settings.pilot_index result.network.settings.pilot_power_dbm
    result.network.settings.pilots result.network.settings.rician_k_db result.network.settings.samples
    result.network.settings.seed result.network.settings.shadowing_db result.network.settings.shadowing_distance_m
    result.network.settings.source result.network.settings.sum_power_dbm result.network.settings.ue_ids
    result.network.settings.ue_positions_m result.network.settings.ues result.network.settings.weights
    result.network.settings.wrap_around result.network.sum_power_dbm result.network.ue_ids result.network.ue_positions_m
    result.network.ues result.network.weights result.network_id result.network_revision result.objective
    result.objective_value result.policy result.policy.ap_power_mw result.policy.aps result.policy.aps.ap
    result.policy.aps.c result.policy.aps.known_ues result.policy.aps.power_mw result.policy.aps.psi
    result.policy.aps.served_ues result.policy.beamformer result.policy.direction result.policy.generation
    result.policy.in_sync result.policy.network_id result.policy.pending_aps result.policy.power_mw
    result.policy.run_id result.policy.stale result.policy.ue_ids result.power_control result.power_mw
    result.rate_bps_hz result.reaction_s result.replay result.replay.ergodic_rate_bps_hz result.replay.min_rate_bps_hz
    result.replay.rate_bps_hz result.replay.samples result.replay.sinr result.save result.save(path)
    result.save(path@0) result.settings result.settings.algorithm result.settings.ap_power_dbm result.settings.beamformer
    result.settings.calibrate result.settings.carrier_ghz result.settings.direction result.settings.ergodic
    result.settings.fractional_exponent result.settings.hold_out result.settings.max_iterations result.settings.max_power_dbm
    result.settings.objective result.settings.on_agent_loss result.settings.power_control result.settings.record_power_steps
    result.settings.replay result.settings.sharing_bits result.settings.sharing_correlation result.settings.sharing_delay_ms
    result.settings.speed_mps result.settings.stripe_length result.settings.sum_power_dbm result.settings.target_rate_bps_hz
    result.settings.tol result.settings.validation_samples result.settings.warm_start result.settings.weights
    result.sinr result.solve_seconds result.solved result.status result.sum_rate_bps_hz result.switched_off_ues
    result.target_fraction result.ue_ids result.unserved_ues result.validation result.warm_started
    result.warnings second_rate_bps_hz weight_ratio
  Policy: ap_power_mw aps aps.ap aps.c aps.known_ues aps.power_mw aps.psi aps.served_ues beamformer
    direction generation in_sync network_id pending_aps power_mw run_id stale ue_ids
  Result: algorithm ap_budget_mw ap_power_mw as_run assumptions beamformer cause certified clusters
    created_at csi_model direction excluded_ap_count excluded_aps finished fronthaul fronthaul.bytes_down
    fronthaul.bytes_up fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes
    fronthaul.rounds fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz
    gap generation held_out history history.gap history.iteration history.lower_bound history.min_rate_bps_hz
    history.objective_value history.power_step_min_rate_bps_hz history.upper_bound id iterations message
    min_rate_bps_hz net_rate_bps_hz net_rate_mbps network network.access_points network.access_points.agent_id
    network.access_points.antennas network.access_points.downlink_generation network.access_points.generation
    network.access_points.name network.access_points.state network.ap_positions_m network.ap_power_dbm
    network.aps network.clusters network.created_at network.csi_model network.downlink_policy network.id
    network.max_power_dbm network.name network.pilot_index network.policy network.policy.direction
    network.policy.generation network.policy.in_sync network.policy.pending_aps network.policy.run_id
    network.policy.stale network.revision network.settings network.settings.angular_spread_deg network.settings.antennas
    network.settings.ap_names network.settings.ap_placement network.settings.ap_positions_m network.settings.ap_power_dbm
    network.settings.aps network.settings.area_m network.settings.bandwidth_mhz network.settings.cluster_size
    network.settings.cluster_threshold_db network.settings.clusters network.settings.coherence_symbols
    network.settings.fading network.settings.gain_db network.settings.height_m network.settings.max_power_dbm
    network.settings.name network.settings.noise_density_dbm_hz network.settings.noise_figure_db network.settings.path_loss_at_1m_db
    network.settings.path_loss_exponent network.settings.pilot_index network.settings.pilot_power_dbm
    network.settings.pilots network.settings.rician_k_db network.settings.samples network.settings.seed
    network.settings.shadowing_db network.settings.shadowing_distance_m network.settings.source network.settings.sum_power_dbm
    network.settings.ue_ids network.settings.ue_positions_m network.settings.ues network.settings.weights
    network.settings.wrap_around network.sum_power_dbm network.ue_ids network.ue_positions_m network.ues
    network.weights network_id network_revision objective objective_value policy policy.ap_power_mw
    policy.aps policy.aps.ap policy.aps.c policy.aps.known_ues policy.aps.power_mw policy.aps.psi
    policy.aps.served_ues policy.beamformer policy.direction policy.generation policy.in_sync policy.network_id
    policy.pending_aps policy.power_mw policy.run_id policy.stale policy.ue_ids power_control power_mw
    rate_bps_hz reaction_s replay save save(path) save(path@0) settings settings.algorithm settings.ap_power_dbm
    settings.beamformer settings.calibrate settings.carrier_ghz settings.direction settings.ergodic
    settings.fractional_exponent settings.hold_out settings.max_iterations settings.max_power_dbm
    settings.objective settings.on_agent_loss settings.power_control settings.record_power_steps settings.replay
    settings.sharing_bits settings.sharing_correlation settings.sharing_delay_ms settings.speed_mps
    settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz settings.tol settings.validation_samples
    settings.warm_start settings.weights sinr solve_seconds solved status sum_rate_bps_hz switched_off_ues
    target_fraction ue_ids unserved_ues validation validation.ergodic_rate_bps_hz validation.min_rate_bps_hz
    validation.rate_bps_hz validation.samples warm_started warnings
  Run: algorithm ap_budget_mw ap_power_mw assumptions beamformer cause certified clusters created_at
    csi_model direction excluded_ap_count excluded_aps finished fronthaul fronthaul.bytes_down fronthaul.bytes_up
    fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes fronthaul.rounds
    fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz gap generation held_out
    history history.gap history.iteration history.lower_bound history.min_rate_bps_hz history.objective_value
    history.power_step_min_rate_bps_hz history.upper_bound id iterations message min_rate_bps_hz net_rate_bps_hz
    net_rate_mbps network_id network_revision objective objective_value power_control power_mw rate_bps_hz
    reaction_s replay settings settings.algorithm settings.ap_power_dbm settings.beamformer settings.calibrate
    settings.carrier_ghz settings.direction settings.ergodic settings.fractional_exponent settings.hold_out
    settings.max_iterations settings.max_power_dbm settings.objective settings.on_agent_loss settings.power_control
    settings.record_power_steps settings.replay settings.sharing_bits settings.sharing_correlation
    settings.sharing_delay_ms settings.speed_mps settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz
    settings.tol settings.validation_samples settings.warm_start settings.weights sinr solve_seconds
    solved status sum_rate_bps_hz switched_off_ues target_fraction ue_ids unserved_ues validation
    validation.ergodic_rate_bps_hz validation.min_rate_bps_hz validation.rate_bps_hz validation.samples
    warm_started warnings
  Session: change change(**) close control downlink_test downlink_test(blocks) downlink_test(blocks?)
    downlink_test(blocks@0) downlink_test(seed) downlink_test(seed?) downlink_test(seed@1) network
    network.access_points network.access_points.agent_id network.access_points.antennas network.access_points.downlink_generation
    network.access_points.generation network.access_points.name network.access_points.state network.ap_positions_m
    network.ap_power_dbm network.aps network.clusters network.created_at network.csi_model network.downlink_policy
    network.id network.max_power_dbm network.name network.pilot_index network.policy network.policy.direction
    network.policy.generation network.policy.in_sync network.policy.pending_aps network.policy.run_id
    network.policy.stale network.revision network.settings network.settings.angular_spread_deg network.settings.antennas
    network.settings.ap_names network.settings.ap_placement network.settings.ap_positions_m network.settings.ap_power_dbm
    network.settings.aps network.settings.area_m network.settings.bandwidth_mhz network.settings.cluster_size
    network.settings.cluster_threshold_db network.settings.clusters network.settings.coherence_symbols
    network.settings.fading network.settings.gain_db network.settings.height_m network.settings.max_power_dbm
    network.settings.name network.settings.noise_density_dbm_hz network.settings.noise_figure_db network.settings.path_loss_at_1m_db
    network.settings.path_loss_exponent network.settings.pilot_index network.settings.pilot_power_dbm
    network.settings.pilots network.settings.rician_k_db network.settings.samples network.settings.seed
    network.settings.shadowing_db network.settings.shadowing_distance_m network.settings.source network.settings.sum_power_dbm
    network.settings.ue_ids network.settings.ue_positions_m network.settings.ues network.settings.weights
    network.settings.wrap_around network.sum_power_dbm network.ue_ids network.ue_positions_m network.ues
    network.weights policy policy(direction) policy(direction?) policy(direction@0) solve solve(**)
    solve(on_iteration) solve(on_iteration?) solve(with_policy) solve(with_policy?) start_control
    start_control(**) stop_control uplink_test uplink_test(blocks) uplink_test(blocks?) uplink_test(blocks@0)
    uplink_test(seed) uplink_test(seed?) uplink_test(seed@1) wait_for_control wait_for_control(timeout_s)
    wait_for_control(timeout_s?) wait_for_control(timeout_s@0)
  SweepResult: failed points points.drops points.failed points.mean_sum_rate_bps_hz points.median_ergodic_rate_bps_hz
    points.median_rate_bps_hz points.p5_ergodic_rate_bps_hz points.p5_rate_bps_hz points.rate_bps_hz
    points.values table warnings
  UplinkTest: blocks generation max_deviation_db measured_sinr network_id predicted_sinr sampling_error_db
    symbol_error_rate ue_ids user_plane_bytes
members added later:
  Control: decisions excluded_aps failures last_run_id message network_id policies reaction_s retry_in_s
    revision settings settings.drift_db settings.keep_runs settings.min_interval_s settings.out_of_service_aps
    settings.runs settings.runs.algorithm settings.runs.ap_power_dbm settings.runs.beamformer settings.runs.calibrate
    settings.runs.carrier_ghz settings.runs.direction settings.runs.ergodic settings.runs.fractional_exponent
    settings.runs.hold_out settings.runs.max_iterations settings.runs.max_power_dbm settings.runs.objective
    settings.runs.on_agent_loss settings.runs.power_control settings.runs.record_power_steps settings.runs.replay
    settings.runs.sharing_bits settings.runs.sharing_correlation settings.runs.sharing_delay_ms settings.runs.speed_mps
    settings.runs.stripe_length settings.runs.sum_power_dbm settings.runs.target_rate_bps_hz settings.runs.tol
    settings.runs.validation_samples settings.runs.warm_start settings.runs.weights state unserved_ues
    up_to_date
  ControlledPolicy: age_s direction generation in_sync min_rate_bps_hz pending_aps run_id stale
  DownlinkTest: blocks generation max_deviation_db measured_ap_power_mw measured_sinr network_id predicted_ap_power_mw
    predicted_sinr sampling_error_db symbol_error_rate ue_ids user_plane_bytes
  Emulation: network_id steps steps.delivered_min_rate_bps_hz steps.failed_aps steps.optimal_min_rate_bps_hz
    steps.reaction_s steps.time_s steps.unchanged_min_rate_bps_hz warnings
  Policy: ap_power_mw aps aps.ap aps.c aps.known_ues aps.power_mw aps.psi aps.served_ues beamformer
    direction generation in_sync network_id pending_aps power_mw run_id stale ue_ids
  Result: algorithm ap_budget_mw ap_power_mw as_run assumptions beamformer cause certified clusters
    created_at csi_model direction excluded_ap_count excluded_aps finished fronthaul fronthaul.bytes_down
    fronthaul.bytes_up fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes
    fronthaul.rounds fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz
    gap generation held_out history history.gap history.iteration history.lower_bound history.min_rate_bps_hz
    history.objective_value history.power_step_min_rate_bps_hz history.upper_bound id iterations message
    min_rate_bps_hz net_rate_bps_hz net_rate_mbps network network.access_points network.access_points.agent_id
    network.access_points.antennas network.access_points.downlink_generation network.access_points.generation
    network.access_points.name network.access_points.state network.ap_positions_m network.ap_power_dbm
    network.aps network.clusters network.created_at network.csi_model network.downlink_policy network.downlink_policy.direction
    network.downlink_policy.generation network.downlink_policy.in_sync network.downlink_policy.pending_aps
    network.downlink_policy.run_id network.downlink_policy.stale network.id network.max_power_dbm
    network.name network.pilot_index network.policy network.revision network.settings network.settings.angular_spread_deg
    network.settings.antennas network.settings.ap_names network.settings.ap_placement network.settings.ap_positions_m
    network.settings.ap_power_dbm network.settings.aps network.settings.area_m network.settings.bandwidth_mhz
    network.settings.cluster_size network.settings.cluster_threshold_db network.settings.clusters
    network.settings.coherence_symbols network.settings.fading network.settings.gain_db network.settings.height_m
    network.settings.max_power_dbm network.settings.name network.settings.noise_density_dbm_hz network.settings.noise_figure_db
    network.settings.path_loss_at_1m_db network.settings.path_loss_exponent network.settings.pilot_index
    network.settings.pilot_power_dbm network.settings.pilots network.settings.rician_k_db network.settings.samples
    network.settings.seed network.settings.shadowing_db network.settings.shadowing_distance_m network.settings.source
    network.settings.sum_power_dbm network.settings.ue_ids network.settings.ue_positions_m network.settings.ues
    network.settings.weights network.settings.wrap_around network.sum_power_dbm network.ue_ids network.ue_positions_m
    network.ues network.weights network_id network_revision objective objective_value policy policy.ap_power_mw
    policy.aps policy.aps.ap policy.aps.c policy.aps.known_ues policy.aps.power_mw policy.aps.psi
    policy.aps.served_ues policy.beamformer policy.direction policy.generation policy.in_sync policy.network_id
    policy.pending_aps policy.power_mw policy.run_id policy.stale policy.ue_ids power_control power_mw
    rate_bps_hz reaction_s replay save save(path) save(path@0) settings settings.algorithm settings.ap_power_dbm
    settings.beamformer settings.calibrate settings.carrier_ghz settings.direction settings.ergodic
    settings.fractional_exponent settings.hold_out settings.max_iterations settings.max_power_dbm
    settings.objective settings.on_agent_loss settings.power_control settings.record_power_steps settings.replay
    settings.sharing_bits settings.sharing_correlation settings.sharing_delay_ms settings.speed_mps
    settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz settings.tol settings.validation_samples
    settings.warm_start settings.weights sinr solve_seconds solved status sum_rate_bps_hz switched_off_ues
    target_fraction ue_ids unserved_ues validation validation.ergodic_rate_bps_hz validation.min_rate_bps_hz
    validation.rate_bps_hz validation.samples warm_started warnings
  recorded Result: algorithm ap_budget_mw ap_power_mw as_run assumptions beamformer cause certified
    clusters created_at csi_model direction excluded_ap_count excluded_aps finished fronthaul fronthaul.bytes_down
    fronthaul.bytes_up fronthaul.csi_bytes fronthaul.csi_per_block fronthaul.hold_out_bytes fronthaul.other_bytes
    fronthaul.rounds fronthaul.user_plane_bytes full_power_min_rate_bps_hz full_power_rate_bps_hz
    gap generation held_out held_out.min_rate_bps_hz held_out.promised_min_rate_bps_hz held_out.rate_bps_hz
    held_out.samples history history.gap history.iteration history.lower_bound history.min_rate_bps_hz
    history.objective_value history.power_step_min_rate_bps_hz history.upper_bound id iterations message
    min_rate_bps_hz net_rate_bps_hz net_rate_mbps network network.access_points network.access_points.agent_id
    network.access_points.antennas network.access_points.downlink_generation network.access_points.generation
    network.access_points.name network.access_points.state network.ap_positions_m network.ap_power_dbm
    network.aps network.clusters network.created_at network.csi_model network.downlink_policy network.id
    network.max_power_dbm network.name network.pilot_index network.policy network.policy.direction
    network.policy.generation network.policy.in_sync network.policy.pending_aps network.policy.run_id
    network.policy.stale network.revision network.settings network.settings.angular_spread_deg network.settings.antennas
    network.settings.ap_names network.settings.ap_placement network.settings.ap_positions_m network.settings.ap_power_dbm
    network.settings.aps network.settings.area_m network.settings.bandwidth_mhz network.settings.cluster_size
    network.settings.cluster_threshold_db network.settings.clusters network.settings.coherence_symbols
    network.settings.fading network.settings.gain_db network.settings.height_m network.settings.max_power_dbm
    network.settings.name network.settings.noise_density_dbm_hz network.settings.noise_figure_db network.settings.path_loss_at_1m_db
    network.settings.path_loss_exponent network.settings.pilot_index network.settings.pilot_power_dbm
    network.settings.pilots network.settings.rician_k_db network.settings.samples network.settings.seed
    network.settings.shadowing_db network.settings.shadowing_distance_m network.settings.source network.settings.sum_power_dbm
    network.settings.ue_ids network.settings.ue_positions_m network.settings.ues network.settings.weights
    network.settings.wrap_around network.sum_power_dbm network.ue_ids network.ue_positions_m network.ues
    network.weights network_id network_revision objective objective_value policy policy.ap_power_mw
    policy.aps policy.aps.ap policy.aps.c policy.aps.known_ues policy.aps.power_mw policy.aps.psi
    policy.aps.served_ues policy.beamformer policy.direction policy.generation policy.in_sync policy.network_id
    policy.pending_aps policy.power_mw policy.run_id policy.stale policy.ue_ids power_control power_mw
    rate_bps_hz reaction_s replay replay.ergodic_rate_bps_hz replay.min_rate_bps_hz replay.rate_bps_hz
    replay.samples replay.sinr save save(path) save(path@0) settings settings.algorithm settings.ap_power_dbm
    settings.beamformer settings.calibrate settings.carrier_ghz settings.direction settings.ergodic
    settings.fractional_exponent settings.hold_out settings.max_iterations settings.max_power_dbm
    settings.objective settings.on_agent_loss settings.power_control settings.record_power_steps settings.replay
    settings.sharing_bits settings.sharing_correlation settings.sharing_delay_ms settings.speed_mps
    settings.stripe_length settings.sum_power_dbm settings.target_rate_bps_hz settings.tol settings.validation_samples
    settings.warm_start settings.weights sinr solve_seconds solved status sum_rate_bps_hz switched_off_ues
    target_fraction ue_ids unserved_ues validation warm_started warnings
metrics:
  service: cellfree_agents_lost cellfree_agents_online cellfree_control_reaction_seconds_bucket cellfree_control_reaction_seconds_bucket:le
    cellfree_control_reaction_seconds_count cellfree_control_reaction_seconds_created cellfree_control_reaction_seconds_sum
    cellfree_control_runs_created cellfree_control_runs_created:cause cellfree_control_runs_created:status
    cellfree_control_runs_total cellfree_control_runs_total:cause cellfree_control_runs_total:status
    cellfree_fronthaul_bytes_created cellfree_fronthaul_bytes_created:kind cellfree_fronthaul_bytes_total
    cellfree_fronthaul_bytes_total:kind cellfree_http_requests_created cellfree_http_requests_created:method
    cellfree_http_requests_created:route cellfree_http_requests_created:status cellfree_http_requests_total
    cellfree_http_requests_total:method cellfree_http_requests_total:route cellfree_http_requests_total:status
    cellfree_networks cellfree_runs_created cellfree_runs_created:status cellfree_runs_total cellfree_runs_total:status
    cellfree_runs_unfinished cellfree_solve_seconds_bucket cellfree_solve_seconds_bucket:le cellfree_solve_seconds_count
    cellfree_solve_seconds_created cellfree_solve_seconds_sum cellfree_user_plane_bytes_created cellfree_user_plane_bytes_total
objective_value:
  '{"calibrate": true}': 0.6361281402598935
  '{"direction": "downlink", "beamformer": "mf"}': 0.9515261357017077
  '{"direction": "downlink"}': 1.1628398216075333
  '{"objective": "proportional-fair"}': -0.039072830404832504
  '{"objective": "sum-rate"}': 4.504918355102891
  '{"power_control": "fractional"}': 0.371595595668576
  '{}': 0.8756498761507333
parameters:
  Client: reconnect_s reconnect_s? timeout_s timeout_s? tls_ca tls_ca? token token? token@1 url url?
    url@0
  Peer: ca_file ca_file? ca_file@2 token token@1 url url@0
  compare: '** data data? data@0 objectives objectives? on_iteration on_iteration? on_result on_result?
    on_skip on_skip? skip skip?'
  decode: data data@0 most_values most_values?
  emulate: '** data data? data@0 fail_ap fail_ap? on_step on_step?'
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
  DELETE /v1/networks/ID/control: '204'
  DELETE /v1/runs/ID: '204'
  GET /healthz: '200'
  GET /metrics: '200'
  GET /readyz: '200'
  GET /v1/agents: 200 limit offset out.items out.items.capacity out.items.downlink_generations out.items.generations
    out.items.id out.items.incarnation out.items.last_seen_s out.items.owns out.items.owns.antennas
    out.items.owns.csi_model out.items.owns.name out.items.owns.ues out.items.state out.items.state=lost
    out.items.state=online out.items.url out.next_offset out.total
  GET /v1/fleet: 200 out.capacity out.lost out.online out.own_data
  GET /v1/networks: 200 limit offset out.items out.items.aps out.items.created_at out.items.csi_model
    out.items.downlink_policy out.items.downlink_policy.direction out.items.downlink_policy.direction=downlink
    out.items.downlink_policy.direction=uplink out.items.downlink_policy.generation out.items.downlink_policy.in_sync
    out.items.downlink_policy.pending_aps out.items.downlink_policy.run_id out.items.downlink_policy.stale
    out.items.id out.items.name out.items.policy out.items.policy.direction out.items.policy.direction=downlink
    out.items.policy.direction=uplink out.items.policy.generation out.items.policy.in_sync out.items.policy.pending_aps
    out.items.policy.run_id out.items.policy.stale out.items.revision out.items.ues out.next_offset
    out.total
  GET /v1/networks/ID: 200 out.access_points out.access_points.agent_id out.access_points.antennas
    out.access_points.downlink_generation out.access_points.generation out.access_points.name out.access_points.state
    out.access_points.state=lost out.access_points.state=online out.ap_positions_m out.ap_power_dbm
    out.aps out.clusters out.created_at out.csi_model out.downlink_policy out.downlink_policy.direction
    out.downlink_policy.direction=downlink out.downlink_policy.direction=uplink out.downlink_policy.generation
    out.downlink_policy.in_sync out.downlink_policy.pending_aps out.downlink_policy.run_id out.downlink_policy.stale
    out.id out.max_power_dbm out.name out.pilot_index out.policy out.policy.direction out.policy.direction=downlink
    out.policy.direction=uplink out.policy.generation out.policy.in_sync out.policy.pending_aps out.policy.run_id
    out.policy.stale out.revision out.settings out.settings.angular_spread_deg out.settings.antennas
    out.settings.ap_names out.settings.ap_placement out.settings.ap_placement=grid out.settings.ap_placement=random
    out.settings.ap_positions_m out.settings.ap_power_dbm out.settings.aps out.settings.area_m out.settings.bandwidth_mhz
    out.settings.cluster_size out.settings.cluster_threshold_db out.settings.clusters out.settings.coherence_symbols
    out.settings.fading out.settings.fading=rayleigh out.settings.fading=rician out.settings.gain_db
    out.settings.height_m out.settings.max_power_dbm out.settings.name out.settings.noise_density_dbm_hz
    out.settings.noise_figure_db out.settings.path_loss_at_1m_db out.settings.path_loss_exponent out.settings.pilot_index
    out.settings.pilot_power_dbm out.settings.pilots out.settings.rician_k_db out.settings.samples
    out.settings.seed out.settings.shadowing_db out.settings.shadowing_distance_m out.settings.source
    out.settings.source=agents out.settings.source=simulated out.settings.sum_power_dbm out.settings.ue_ids
    out.settings.ue_positions_m out.settings.ues out.settings.weights out.settings.wrap_around out.sum_power_dbm
    out.ue_ids out.ue_positions_m out.ues out.weights
  GET /v1/networks/ID/control: 200 out.decisions out.excluded_aps out.failures out.last_run_id out.message
    out.network_id out.policies out.reaction_s out.retry_in_s out.revision out.settings out.settings.drift_db
    out.settings.keep_runs out.settings.min_interval_s out.settings.out_of_service_aps out.settings.runs
    out.settings.runs.algorithm out.settings.runs.algorithm=anderson out.settings.runs.algorithm=ao
    out.settings.runs.algorithm=auto out.settings.runs.algorithm=fp out.settings.runs.algorithm=newton
    out.settings.runs.ap_power_dbm out.settings.runs.beamformer out.settings.runs.beamformer=centralized-mmse
    out.settings.runs.beamformer=lsfd out.settings.runs.beamformer=mf out.settings.runs.beamformer=radio-stripe
    out.settings.runs.beamformer=shared-csi out.settings.runs.beamformer=team-mmse out.settings.runs.calibrate
    out.settings.runs.carrier_ghz out.settings.runs.direction out.settings.runs.direction=downlink
    out.settings.runs.direction=uplink out.settings.runs.ergodic out.settings.runs.fractional_exponent
    out.settings.runs.hold_out out.settings.runs.hold_out=interleaved out.settings.runs.hold_out=none
    out.settings.runs.hold_out=tail out.settings.runs.max_iterations out.settings.runs.max_power_dbm
    out.settings.runs.objective out.settings.runs.objective=max-min out.settings.runs.objective=proportional-fair
    out.settings.runs.objective=sum-rate out.settings.runs.on_agent_loss out.settings.runs.on_agent_loss=degrade
    out.settings.runs.on_agent_loss=fail out.settings.runs.power_control out.settings.runs.power_control=fractional
    out.settings.runs.power_control=frozen out.settings.runs.power_control=full out.settings.runs.power_control=optimal
    out.settings.runs.record_power_steps out.settings.runs.replay out.settings.runs.sharing_bits out.settings.runs.sharing_correlation
    out.settings.runs.sharing_delay_ms out.settings.runs.speed_mps out.settings.runs.stripe_length
    out.settings.runs.sum_power_dbm out.settings.runs.target_rate_bps_hz out.settings.runs.tol out.settings.runs.validation_samples
    out.settings.runs.warm_start out.settings.runs.weights out.state out.state=degraded out.state=failing
    out.state=solving out.state=steady out.unserved_ues out.up_to_date
  GET /v1/networks/ID/gains: 200 max_size out.ap_step out.gain_db out.ue_step
  GET /v1/networks/ID/policy: 200 direction out.ap_power_mw out.aps out.aps.ap out.aps.c out.aps.c.imag
    out.aps.c.real out.aps.known_ues out.aps.power_mw out.aps.psi out.aps.psi.imag out.aps.psi.real
    out.aps.served_ues out.beamformer out.beamformer=centralized-mmse out.beamformer=lsfd out.beamformer=mf
    out.beamformer=radio-stripe out.beamformer=shared-csi out.beamformer=team-mmse out.direction out.direction=downlink
    out.direction=uplink out.generation out.in_sync out.network_id out.pending_aps out.power_mw out.run_id
    out.stale out.ue_ids packed
  GET /v1/networks/ID/runs: 200 after limit offset order out.items out.items.algorithm out.items.beamformer
    out.items.beamformer=centralized-mmse out.items.beamformer=lsfd out.items.beamformer=mf out.items.beamformer=radio-stripe
    out.items.beamformer=shared-csi out.items.beamformer=team-mmse out.items.cause out.items.cause=ap-back
    out.items.cause=ap-lost out.items.cause=change out.items.cause=drift out.items.cause=request out.items.created_at
    out.items.direction out.items.direction=downlink out.items.direction=uplink out.items.excluded_ap_count
    out.items.gap out.items.generation out.items.id out.items.iterations out.items.message out.items.min_rate_bps_hz
    out.items.network_id out.items.objective out.items.objective=max-min out.items.objective=proportional-fair
    out.items.objective=sum-rate out.items.power_control out.items.power_control=fractional out.items.power_control=frozen
    out.items.power_control=full out.items.power_control=optimal out.items.reaction_s out.items.solve_seconds
    out.items.status out.items.status=cancelled out.items.status=converged out.items.status=evaluated
    out.items.status=failed out.items.status=infeasible out.items.status=iteration_limit out.items.status=queued
    out.items.status=running out.next_offset out.total
  GET /v1/networks/ID/status: 200 out.control out.control.decisions out.control.excluded_aps out.control.failures
    out.control.last_run_id out.control.message out.control.network_id out.control.policies out.control.reaction_s
    out.control.retry_in_s out.control.revision out.control.settings out.control.settings.drift_db
    out.control.settings.keep_runs out.control.settings.min_interval_s out.control.settings.out_of_service_aps
    out.control.settings.runs out.control.settings.runs.algorithm out.control.settings.runs.algorithm=anderson
    out.control.settings.runs.algorithm=ao out.control.settings.runs.algorithm=auto out.control.settings.runs.algorithm=fp
    out.control.settings.runs.algorithm=newton out.control.settings.runs.ap_power_dbm out.control.settings.runs.beamformer
    out.control.settings.runs.beamformer=centralized-mmse out.control.settings.runs.beamformer=lsfd
    out.control.settings.runs.beamformer=mf out.control.settings.runs.beamformer=radio-stripe out.control.settings.runs.beamformer=shared-csi
    out.control.settings.runs.beamformer=team-mmse out.control.settings.runs.calibrate out.control.settings.runs.carrier_ghz
    out.control.settings.runs.direction out.control.settings.runs.direction=downlink out.control.settings.runs.direction=uplink
    out.control.settings.runs.ergodic out.control.settings.runs.fractional_exponent out.control.settings.runs.hold_out
    out.control.settings.runs.hold_out=interleaved out.control.settings.runs.hold_out=none out.control.settings.runs.hold_out=tail
    out.control.settings.runs.max_iterations out.control.settings.runs.max_power_dbm out.control.settings.runs.objective
    out.control.settings.runs.objective=max-min out.control.settings.runs.objective=proportional-fair
    out.control.settings.runs.objective=sum-rate out.control.settings.runs.on_agent_loss out.control.settings.runs.on_agent_loss=degrade
    out.control.settings.runs.on_agent_loss=fail out.control.settings.runs.power_control out.control.settings.runs.power_control=fractional
    out.control.settings.runs.power_control=frozen out.control.settings.runs.power_control=full out.control.settings.runs.power_control=optimal
    out.control.settings.runs.record_power_steps out.control.settings.runs.replay out.control.settings.runs.sharing_bits
    out.control.settings.runs.sharing_correlation out.control.settings.runs.sharing_delay_ms out.control.settings.runs.speed_mps
    out.control.settings.runs.stripe_length out.control.settings.runs.sum_power_dbm out.control.settings.runs.target_rate_bps_hz
    out.control.settings.runs.tol out.control.settings.runs.validation_samples out.control.settings.runs.warm_start
    out.control.settings.runs.weights out.control.state out.control.state=degraded out.control.state=failing
    out.control.state=solving out.control.state=steady out.control.unserved_ues out.control.up_to_date
    out.hosts_tag out.lost_aps out.newest_run out.newest_run.algorithm out.newest_run.beamformer out.newest_run.beamformer=centralized-mmse
    out.newest_run.beamformer=lsfd out.newest_run.beamformer=mf out.newest_run.beamformer=radio-stripe
    out.newest_run.beamformer=shared-csi out.newest_run.beamformer=team-mmse out.newest_run.cause
    out.newest_run.cause=ap-back out.newest_run.cause=ap-lost out.newest_run.cause=change out.newest_run.cause=drift
    out.newest_run.cause=request out.newest_run.created_at out.newest_run.direction out.newest_run.direction=downlink
    out.newest_run.direction=uplink out.newest_run.excluded_ap_count out.newest_run.gap out.newest_run.generation
    out.newest_run.id out.newest_run.iterations out.newest_run.message out.newest_run.min_rate_bps_hz
    out.newest_run.network_id out.newest_run.objective out.newest_run.objective=max-min out.newest_run.objective=proportional-fair
    out.newest_run.objective=sum-rate out.newest_run.power_control out.newest_run.power_control=fractional
    out.newest_run.power_control=frozen out.newest_run.power_control=full out.newest_run.power_control=optimal
    out.newest_run.reaction_s out.newest_run.solve_seconds out.newest_run.status out.newest_run.status=cancelled
    out.newest_run.status=converged out.newest_run.status=evaluated out.newest_run.status=failed out.newest_run.status=infeasible
    out.newest_run.status=iteration_limit out.newest_run.status=queued out.newest_run.status=running
    out.policies out.revision
  GET /v1/runs: 200 after limit offset order out.items out.items.algorithm out.items.beamformer out.items.beamformer=centralized-mmse
    out.items.beamformer=lsfd out.items.beamformer=mf out.items.beamformer=radio-stripe out.items.beamformer=shared-csi
    out.items.beamformer=team-mmse out.items.cause out.items.cause=ap-back out.items.cause=ap-lost
    out.items.cause=change out.items.cause=drift out.items.cause=request out.items.created_at out.items.direction
    out.items.direction=downlink out.items.direction=uplink out.items.excluded_ap_count out.items.gap
    out.items.generation out.items.id out.items.iterations out.items.message out.items.min_rate_bps_hz
    out.items.network_id out.items.objective out.items.objective=max-min out.items.objective=proportional-fair
    out.items.objective=sum-rate out.items.power_control out.items.power_control=fractional out.items.power_control=frozen
    out.items.power_control=full out.items.power_control=optimal out.items.reaction_s out.items.solve_seconds
    out.items.status out.items.status=cancelled out.items.status=converged out.items.status=evaluated
    out.items.status=failed out.items.status=infeasible out.items.status=iteration_limit out.items.status=queued
    out.items.status=running out.next_offset out.total
  GET /v1/runs/ID: 200 out.algorithm out.ap_budget_mw out.ap_power_mw out.assumptions out.beamformer
    out.beamformer=centralized-mmse out.beamformer=lsfd out.beamformer=mf out.beamformer=radio-stripe
    out.beamformer=shared-csi out.beamformer=team-mmse out.cause out.cause=ap-back out.cause=ap-lost
    out.cause=change out.cause=drift out.cause=request out.certified out.clusters out.created_at out.csi_model
    out.direction out.direction=downlink out.direction=uplink out.excluded_ap_count out.excluded_aps
    out.fronthaul out.fronthaul.bytes_down out.fronthaul.bytes_up out.fronthaul.csi_bytes out.fronthaul.csi_per_block
    out.fronthaul.hold_out_bytes out.fronthaul.other_bytes out.fronthaul.rounds out.fronthaul.user_plane_bytes
    out.full_power_min_rate_bps_hz out.full_power_rate_bps_hz out.gap out.generation out.held_out
    out.held_out.min_rate_bps_hz out.held_out.promised_min_rate_bps_hz out.held_out.rate_bps_hz out.held_out.samples
    out.history out.history.gap out.history.iteration out.history.lower_bound out.history.min_rate_bps_hz
    out.history.objective_value out.history.power_step_min_rate_bps_hz out.history.upper_bound out.id
    out.iterations out.message out.min_rate_bps_hz out.net_rate_bps_hz out.net_rate_mbps out.network_id
    out.network_revision out.objective out.objective=max-min out.objective=proportional-fair out.objective=sum-rate
    out.objective_value out.power_control out.power_control=fractional out.power_control=frozen out.power_control=full
    out.power_control=optimal out.power_mw out.rate_bps_hz out.reaction_s out.replay out.replay.ergodic_rate_bps_hz
    out.replay.min_rate_bps_hz out.replay.rate_bps_hz out.replay.samples out.replay.sinr out.settings
    out.settings.algorithm out.settings.algorithm=anderson out.settings.algorithm=ao out.settings.algorithm=auto
    out.settings.algorithm=fp out.settings.algorithm=newton out.settings.ap_power_dbm out.settings.beamformer
    out.settings.beamformer=centralized-mmse out.settings.beamformer=lsfd out.settings.beamformer=mf
    out.settings.beamformer=radio-stripe out.settings.beamformer=shared-csi out.settings.beamformer=team-mmse
    out.settings.calibrate out.settings.carrier_ghz out.settings.direction out.settings.direction=downlink
    out.settings.direction=uplink out.settings.ergodic out.settings.fractional_exponent out.settings.hold_out
    out.settings.hold_out=interleaved out.settings.hold_out=none out.settings.hold_out=tail out.settings.max_iterations
    out.settings.max_power_dbm out.settings.objective out.settings.objective=max-min out.settings.objective=proportional-fair
    out.settings.objective=sum-rate out.settings.on_agent_loss out.settings.on_agent_loss=degrade
    out.settings.on_agent_loss=fail out.settings.power_control out.settings.power_control=fractional
    out.settings.power_control=frozen out.settings.power_control=full out.settings.power_control=optimal
    out.settings.record_power_steps out.settings.replay out.settings.sharing_bits out.settings.sharing_correlation
    out.settings.sharing_delay_ms out.settings.speed_mps out.settings.stripe_length out.settings.sum_power_dbm
    out.settings.target_rate_bps_hz out.settings.tol out.settings.validation_samples out.settings.warm_start
    out.settings.weights out.sinr out.solve_seconds out.status out.status=cancelled out.status=converged
    out.status=evaluated out.status=failed out.status=infeasible out.status=iteration_limit out.status=queued
    out.status=running out.sum_rate_bps_hz out.switched_off_ues out.target_fraction out.ue_ids out.unserved_ues
    out.validation out.validation.ergodic_rate_bps_hz out.validation.min_rate_bps_hz out.validation.rate_bps_hz
    out.validation.samples out.warm_started out.warnings
  GET /v1/runs/ID/events: 200 204 Last-Event-ID
  PATCH /v1/networks/ID: 200 in.add_ues in.add_ues.cluster in.add_ues.gain_db in.add_ues.id in.add_ues.max_power_dbm
    in.add_ues.position_m in.add_ues.weight in.ap_power_dbm in.max_power_dbm in.remove_ues in.sum_power_dbm
    in.update_ues in.update_ues.cluster in.update_ues.gain_db in.update_ues.id in.update_ues.max_power_dbm
    in.update_ues.position_m in.update_ues.weight in.weights out.access_points out.access_points.agent_id
    out.access_points.antennas out.access_points.downlink_generation out.access_points.generation
    out.access_points.name out.access_points.state out.access_points.state=lost out.access_points.state=online
    out.ap_positions_m out.ap_power_dbm out.aps out.clusters out.created_at out.csi_model out.downlink_policy
    out.downlink_policy.direction out.downlink_policy.direction=downlink out.downlink_policy.direction=uplink
    out.downlink_policy.generation out.downlink_policy.in_sync out.downlink_policy.pending_aps out.downlink_policy.run_id
    out.downlink_policy.stale out.id out.max_power_dbm out.name out.pilot_index out.policy out.policy.direction
    out.policy.direction=downlink out.policy.direction=uplink out.policy.generation out.policy.in_sync
    out.policy.pending_aps out.policy.run_id out.policy.stale out.revision out.settings out.settings.angular_spread_deg
    out.settings.antennas out.settings.ap_names out.settings.ap_placement out.settings.ap_placement=grid
    out.settings.ap_placement=random out.settings.ap_positions_m out.settings.ap_power_dbm out.settings.aps
    out.settings.area_m out.settings.bandwidth_mhz out.settings.cluster_size out.settings.cluster_threshold_db
    out.settings.clusters out.settings.coherence_symbols out.settings.fading out.settings.fading=rayleigh
    out.settings.fading=rician out.settings.gain_db out.settings.height_m out.settings.max_power_dbm
    out.settings.name out.settings.noise_density_dbm_hz out.settings.noise_figure_db out.settings.path_loss_at_1m_db
    out.settings.path_loss_exponent out.settings.pilot_index out.settings.pilot_power_dbm out.settings.pilots
    out.settings.rician_k_db out.settings.samples out.settings.seed out.settings.shadowing_db out.settings.shadowing_distance_m
    out.settings.source out.settings.source=agents out.settings.source=simulated out.settings.sum_power_dbm
    out.settings.ue_ids out.settings.ue_positions_m out.settings.ues out.settings.weights out.settings.wrap_around
    out.sum_power_dbm out.ue_ids out.ue_positions_m out.ues out.weights
  POST /v1/networks: 201 Idempotency-Key in.angular_spread_deg in.antennas in.ap_names in.ap_placement
    in.ap_placement=grid in.ap_placement=random in.ap_positions_m in.ap_power_dbm in.aps in.area_m
    in.bandwidth_mhz in.cluster_size in.cluster_threshold_db in.clusters in.coherence_symbols in.fading
    in.fading=rayleigh in.fading=rician in.gain_db in.height_m in.max_power_dbm in.name in.noise_density_dbm_hz
    in.noise_figure_db in.path_loss_at_1m_db in.path_loss_exponent in.pilot_index in.pilot_power_dbm
    in.pilots in.rician_k_db in.samples in.seed in.shadowing_db in.shadowing_distance_m in.source
    in.source=agents in.source=simulated in.sum_power_dbm in.ue_ids in.ue_positions_m in.ues in.weights
    in.wrap_around out.access_points out.access_points.agent_id out.access_points.antennas out.access_points.downlink_generation
    out.access_points.generation out.access_points.name out.access_points.state out.access_points.state=lost
    out.access_points.state=online out.ap_positions_m out.ap_power_dbm out.aps out.clusters out.created_at
    out.csi_model out.downlink_policy out.downlink_policy.direction out.downlink_policy.direction=downlink
    out.downlink_policy.direction=uplink out.downlink_policy.generation out.downlink_policy.in_sync
    out.downlink_policy.pending_aps out.downlink_policy.run_id out.downlink_policy.stale out.id out.max_power_dbm
    out.name out.pilot_index out.policy out.policy.direction out.policy.direction=downlink out.policy.direction=uplink
    out.policy.generation out.policy.in_sync out.policy.pending_aps out.policy.run_id out.policy.stale
    out.revision out.settings out.settings.angular_spread_deg out.settings.antennas out.settings.ap_names
    out.settings.ap_placement out.settings.ap_placement=grid out.settings.ap_placement=random out.settings.ap_positions_m
    out.settings.ap_power_dbm out.settings.aps out.settings.area_m out.settings.bandwidth_mhz out.settings.cluster_size
    out.settings.cluster_threshold_db out.settings.clusters out.settings.coherence_symbols out.settings.fading
    out.settings.fading=rayleigh out.settings.fading=rician out.settings.gain_db out.settings.height_m
    out.settings.max_power_dbm out.settings.name out.settings.noise_density_dbm_hz out.settings.noise_figure_db
    out.settings.path_loss_at_1m_db out.settings.path_loss_exponent out.settings.pilot_index out.settings.pilot_power_dbm
    out.settings.pilots out.settings.rician_k_db out.settings.samples out.settings.seed out.settings.shadowing_db
    out.settings.shadowing_distance_m out.settings.source out.settings.source=agents out.settings.source=simulated
    out.settings.sum_power_dbm out.settings.ue_ids out.settings.ue_positions_m out.settings.ues out.settings.weights
    out.settings.wrap_around out.sum_power_dbm out.ue_ids out.ue_positions_m out.ues out.weights
  POST /v1/networks/ID/downlink-tests: 200 in.blocks in.seed out.blocks out.generation out.max_deviation_db
    out.measured_ap_power_mw out.measured_sinr out.network_id out.predicted_ap_power_mw out.predicted_sinr
    out.sampling_error_db out.symbol_error_rate out.ue_ids out.user_plane_bytes
  POST /v1/networks/ID/runs: 200 202 Idempotency-Key in.algorithm in.algorithm=anderson in.algorithm=ao
    in.algorithm=auto in.algorithm=fp in.algorithm=newton in.ap_power_dbm in.beamformer in.beamformer=centralized-mmse
    in.beamformer=lsfd in.beamformer=mf in.beamformer=radio-stripe in.beamformer=shared-csi in.beamformer=team-mmse
    in.calibrate in.carrier_ghz in.direction in.direction=downlink in.direction=uplink in.ergodic
    in.fractional_exponent in.hold_out in.hold_out=interleaved in.hold_out=none in.hold_out=tail in.max_iterations
    in.max_power_dbm in.objective in.objective=max-min in.objective=proportional-fair in.objective=sum-rate
    in.on_agent_loss in.on_agent_loss=degrade in.on_agent_loss=fail in.power_control in.power_control=fractional
    in.power_control=frozen in.power_control=full in.power_control=optimal in.record_power_steps in.replay
    in.sharing_bits in.sharing_correlation in.sharing_delay_ms in.speed_mps in.stripe_length in.sum_power_dbm
    in.target_rate_bps_hz in.tol in.validation_samples in.warm_start in.weights out.algorithm out.ap_budget_mw
    out.ap_power_mw out.assumptions out.beamformer out.beamformer=centralized-mmse out.beamformer=lsfd
    out.beamformer=mf out.beamformer=radio-stripe out.beamformer=shared-csi out.beamformer=team-mmse
    out.cause out.cause=ap-back out.cause=ap-lost out.cause=change out.cause=drift out.cause=request
    out.certified out.clusters out.created_at out.csi_model out.direction out.direction=downlink out.direction=uplink
    out.excluded_ap_count out.excluded_aps out.fronthaul out.fronthaul.bytes_down out.fronthaul.bytes_up
    out.fronthaul.csi_bytes out.fronthaul.csi_per_block out.fronthaul.hold_out_bytes out.fronthaul.other_bytes
    out.fronthaul.rounds out.fronthaul.user_plane_bytes out.full_power_min_rate_bps_hz out.full_power_rate_bps_hz
    out.gap out.generation out.held_out out.held_out.min_rate_bps_hz out.held_out.promised_min_rate_bps_hz
    out.held_out.rate_bps_hz out.held_out.samples out.history out.history.gap out.history.iteration
    out.history.lower_bound out.history.min_rate_bps_hz out.history.objective_value out.history.power_step_min_rate_bps_hz
    out.history.upper_bound out.id out.iterations out.message out.min_rate_bps_hz out.net_rate_bps_hz
    out.net_rate_mbps out.network_id out.network_revision out.objective out.objective=max-min out.objective=proportional-fair
    out.objective=sum-rate out.objective_value out.power_control out.power_control=fractional out.power_control=frozen
    out.power_control=full out.power_control=optimal out.power_mw out.rate_bps_hz out.reaction_s out.replay
    out.replay.ergodic_rate_bps_hz out.replay.min_rate_bps_hz out.replay.rate_bps_hz out.replay.samples
    out.replay.sinr out.settings out.settings.algorithm out.settings.algorithm=anderson out.settings.algorithm=ao
    out.settings.algorithm=auto out.settings.algorithm=fp out.settings.algorithm=newton out.settings.ap_power_dbm
    out.settings.beamformer out.settings.beamformer=centralized-mmse out.settings.beamformer=lsfd
    out.settings.beamformer=mf out.settings.beamformer=radio-stripe out.settings.beamformer=shared-csi
    out.settings.beamformer=team-mmse out.settings.calibrate out.settings.carrier_ghz out.settings.direction
    out.settings.direction=downlink out.settings.direction=uplink out.settings.ergodic out.settings.fractional_exponent
    out.settings.hold_out out.settings.hold_out=interleaved out.settings.hold_out=none out.settings.hold_out=tail
    out.settings.max_iterations out.settings.max_power_dbm out.settings.objective out.settings.objective=max-min
    out.settings.objective=proportional-fair out.settings.objective=sum-rate out.settings.on_agent_loss
    out.settings.on_agent_loss=degrade out.settings.on_agent_loss=fail out.settings.power_control
    out.settings.power_control=fractional out.settings.power_control=frozen out.settings.power_control=full
    out.settings.power_control=optimal out.settings.record_power_steps out.settings.replay out.settings.sharing_bits
    out.settings.sharing_correlation out.settings.sharing_delay_ms out.settings.speed_mps out.settings.stripe_length
    out.settings.sum_power_dbm out.settings.target_rate_bps_hz out.settings.tol out.settings.validation_samples
    out.settings.warm_start out.settings.weights out.sinr out.solve_seconds out.status out.status=cancelled
    out.status=converged out.status=evaluated out.status=failed out.status=infeasible out.status=iteration_limit
    out.status=queued out.status=running out.sum_rate_bps_hz out.switched_off_ues out.target_fraction
    out.ue_ids out.unserved_ues out.validation out.validation.ergodic_rate_bps_hz out.validation.min_rate_bps_hz
    out.validation.rate_bps_hz out.validation.samples out.warm_started out.warnings wait
  POST /v1/networks/ID/uplink-tests: 200 in.blocks in.seed out.blocks out.generation out.max_deviation_db
    out.measured_sinr out.network_id out.predicted_sinr out.sampling_error_db out.symbol_error_rate
    out.ue_ids out.user_plane_bytes
  POST /v1/runs/ID/cancel: 200 out.algorithm out.ap_budget_mw out.ap_power_mw out.assumptions out.beamformer
    out.beamformer=centralized-mmse out.beamformer=lsfd out.beamformer=mf out.beamformer=radio-stripe
    out.beamformer=shared-csi out.beamformer=team-mmse out.cause out.cause=ap-back out.cause=ap-lost
    out.cause=change out.cause=drift out.cause=request out.certified out.clusters out.created_at out.csi_model
    out.direction out.direction=downlink out.direction=uplink out.excluded_ap_count out.excluded_aps
    out.fronthaul out.fronthaul.bytes_down out.fronthaul.bytes_up out.fronthaul.csi_bytes out.fronthaul.csi_per_block
    out.fronthaul.hold_out_bytes out.fronthaul.other_bytes out.fronthaul.rounds out.fronthaul.user_plane_bytes
    out.full_power_min_rate_bps_hz out.full_power_rate_bps_hz out.gap out.generation out.held_out
    out.held_out.min_rate_bps_hz out.held_out.promised_min_rate_bps_hz out.held_out.rate_bps_hz out.held_out.samples
    out.history out.history.gap out.history.iteration out.history.lower_bound out.history.min_rate_bps_hz
    out.history.objective_value out.history.power_step_min_rate_bps_hz out.history.upper_bound out.id
    out.iterations out.message out.min_rate_bps_hz out.net_rate_bps_hz out.net_rate_mbps out.network_id
    out.network_revision out.objective out.objective=max-min out.objective=proportional-fair out.objective=sum-rate
    out.objective_value out.power_control out.power_control=fractional out.power_control=frozen out.power_control=full
    out.power_control=optimal out.power_mw out.rate_bps_hz out.reaction_s out.replay out.replay.ergodic_rate_bps_hz
    out.replay.min_rate_bps_hz out.replay.rate_bps_hz out.replay.samples out.replay.sinr out.settings
    out.settings.algorithm out.settings.algorithm=anderson out.settings.algorithm=ao out.settings.algorithm=auto
    out.settings.algorithm=fp out.settings.algorithm=newton out.settings.ap_power_dbm out.settings.beamformer
    out.settings.beamformer=centralized-mmse out.settings.beamformer=lsfd out.settings.beamformer=mf
    out.settings.beamformer=radio-stripe out.settings.beamformer=shared-csi out.settings.beamformer=team-mmse
    out.settings.calibrate out.settings.carrier_ghz out.settings.direction out.settings.direction=downlink
    out.settings.direction=uplink out.settings.ergodic out.settings.fractional_exponent out.settings.hold_out
    out.settings.hold_out=interleaved out.settings.hold_out=none out.settings.hold_out=tail out.settings.max_iterations
    out.settings.max_power_dbm out.settings.objective out.settings.objective=max-min out.settings.objective=proportional-fair
    out.settings.objective=sum-rate out.settings.on_agent_loss out.settings.on_agent_loss=degrade
    out.settings.on_agent_loss=fail out.settings.power_control out.settings.power_control=fractional
    out.settings.power_control=frozen out.settings.power_control=full out.settings.power_control=optimal
    out.settings.record_power_steps out.settings.replay out.settings.sharing_bits out.settings.sharing_correlation
    out.settings.sharing_delay_ms out.settings.speed_mps out.settings.stripe_length out.settings.sum_power_dbm
    out.settings.target_rate_bps_hz out.settings.tol out.settings.validation_samples out.settings.warm_start
    out.settings.weights out.sinr out.solve_seconds out.status out.status=cancelled out.status=converged
    out.status=evaluated out.status=failed out.status=infeasible out.status=iteration_limit out.status=queued
    out.status=running out.sum_rate_bps_hz out.switched_off_ues out.target_fraction out.ue_ids out.unserved_ues
    out.validation out.validation.ergodic_rate_bps_hz out.validation.min_rate_bps_hz out.validation.rate_bps_hz
    out.validation.samples out.warm_started out.warnings
  PUT /v1/networks/ID/control: 200 in.drift_db in.keep_runs in.min_interval_s in.out_of_service_aps
    in.runs in.runs.algorithm in.runs.algorithm=anderson in.runs.algorithm=ao in.runs.algorithm=auto
    in.runs.algorithm=fp in.runs.algorithm=newton in.runs.ap_power_dbm in.runs.beamformer in.runs.beamformer=centralized-mmse
    in.runs.beamformer=lsfd in.runs.beamformer=mf in.runs.beamformer=radio-stripe in.runs.beamformer=shared-csi
    in.runs.beamformer=team-mmse in.runs.calibrate in.runs.carrier_ghz in.runs.direction in.runs.direction=downlink
    in.runs.direction=uplink in.runs.ergodic in.runs.fractional_exponent in.runs.hold_out in.runs.hold_out=interleaved
    in.runs.hold_out=none in.runs.hold_out=tail in.runs.max_iterations in.runs.max_power_dbm in.runs.objective
    in.runs.objective=max-min in.runs.objective=proportional-fair in.runs.objective=sum-rate in.runs.on_agent_loss
    in.runs.on_agent_loss=degrade in.runs.on_agent_loss=fail in.runs.power_control in.runs.power_control=fractional
    in.runs.power_control=frozen in.runs.power_control=full in.runs.power_control=optimal in.runs.record_power_steps
    in.runs.replay in.runs.sharing_bits in.runs.sharing_correlation in.runs.sharing_delay_ms in.runs.speed_mps
    in.runs.stripe_length in.runs.sum_power_dbm in.runs.target_rate_bps_hz in.runs.tol in.runs.validation_samples
    in.runs.warm_start in.runs.weights out.decisions out.excluded_aps out.failures out.last_run_id
    out.message out.network_id out.policies out.reaction_s out.retry_in_s out.revision out.settings
    out.settings.drift_db out.settings.keep_runs out.settings.min_interval_s out.settings.out_of_service_aps
    out.settings.runs out.settings.runs.algorithm out.settings.runs.algorithm=anderson out.settings.runs.algorithm=ao
    out.settings.runs.algorithm=auto out.settings.runs.algorithm=fp out.settings.runs.algorithm=newton
    out.settings.runs.ap_power_dbm out.settings.runs.beamformer out.settings.runs.beamformer=centralized-mmse
    out.settings.runs.beamformer=lsfd out.settings.runs.beamformer=mf out.settings.runs.beamformer=radio-stripe
    out.settings.runs.beamformer=shared-csi out.settings.runs.beamformer=team-mmse out.settings.runs.calibrate
    out.settings.runs.carrier_ghz out.settings.runs.direction out.settings.runs.direction=downlink
    out.settings.runs.direction=uplink out.settings.runs.ergodic out.settings.runs.fractional_exponent
    out.settings.runs.hold_out out.settings.runs.hold_out=interleaved out.settings.runs.hold_out=none
    out.settings.runs.hold_out=tail out.settings.runs.max_iterations out.settings.runs.max_power_dbm
    out.settings.runs.objective out.settings.runs.objective=max-min out.settings.runs.objective=proportional-fair
    out.settings.runs.objective=sum-rate out.settings.runs.on_agent_loss out.settings.runs.on_agent_loss=degrade
    out.settings.runs.on_agent_loss=fail out.settings.runs.power_control out.settings.runs.power_control=fractional
    out.settings.runs.power_control=frozen out.settings.runs.power_control=full out.settings.runs.power_control=optimal
    out.settings.runs.record_power_steps out.settings.runs.replay out.settings.runs.sharing_bits out.settings.runs.sharing_correlation
    out.settings.runs.sharing_delay_ms out.settings.runs.speed_mps out.settings.runs.stripe_length
    out.settings.runs.sum_power_dbm out.settings.runs.target_rate_bps_hz out.settings.runs.tol out.settings.runs.validation_samples
    out.settings.runs.warm_start out.settings.runs.weights out.state out.state=degraded out.state=failing
    out.state=solving out.state=steady out.unserved_ues out.up_to_date
