#!/usr/bin/env bash
# Drives a running service (`cellfree up`, or Compose) with curl and jq.
# Usage: solve_with_curl.sh [URL]    The API's token, if it has one, is CELLFREE_API_TOKEN.
set -euo pipefail

url=${1:-http://127.0.0.1:8000}

api() {
    # The header comes from a pipe, so that the token does not show in the process list.
    curl --silent --show-error --no-buffer --fail-with-body --request "$1" "$url/v1/$2" "${@:3}" \
        --header @<(printf 'Authorization: Bearer %s\n' "${CELLFREE_API_TOKEN:-none}")
}

network=$(api POST networks --data '{"name": "curl example", "seed": 1}' | jq -r .id)
trap 'api DELETE "networks/$network"' EXIT

run=$(api POST "networks/$network/runs" --data '{"tol": 1e-6}' | jq -r .id)
api GET "runs/$run/events" | sed -n 's/^data: //p' |
    jq -r 'select(.iteration) | "iteration \(.iteration): gap \(.gap)"'

api GET "runs/$run" | jq '{status, min_rate_bps_hz, full_power_min_rate_bps_hz}'
api GET "networks/$network/policy" | jq '{generation, in_sync}'
api POST "networks/$network/uplink-tests" --data '{"blocks": 2000}' | jq '{max_deviation_db}'
