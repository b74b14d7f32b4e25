#!/usr/bin/env bash
# What ./run cluster does once all is built: three NATS servers and three slinkyd on loopback, until
# Ctrl-C. Usage: cluster.sh PROGRAMS FOLDER [FLAGS FOR slinkyd...]
#
# It takes the ten ports from SLINKY_CLUSTER_PORT on: the dashboard, then three each for gRPC, for
# NATS's clients and for its routes.
set -euo pipefail
bin=$1 folder=$2
shift 2
base=${SLINKY_CLUSTER_PORT:-7460}
mkdir -p "$folder"
nats_pids=() node_pids=()

# The three addresses from port base + $2 on, each after the prefix $1.
addresses() {
  local first=$((base + $2))
  echo "${1}127.0.0.1:$first,${1}127.0.0.1:$((first + 1)),${1}127.0.0.1:$((first + 2))"
}

fail() {
  echo "$1 did not start: $(tail -n 1 "$2")" >&2
  echo "If a port is taken, set SLINKY_CLUSTER_PORT to the first of ten free ones." >&2
  exit 1
}

# Each server has a session of its own, so that Ctrl-C reaches only this script, which stops the
# nodes while they can still hand their jobs back to NATS.
start_nats() {
  local log=$folder/nats$1.log
  : >"$log"
  PATH=$PATH:/usr/sbin setsid nats-server --name "nats$1" --jetstream --store_dir "$folder/nats$1" \
    --addr 127.0.0.1 --port $((base + 4 + $1)) --cluster_name slinky \
    --cluster "nats://127.0.0.1:$((base + 7 + $1))" --routes "$(addresses nats:// 7)" >>"$log" 2>&1 &
  nats_pids+=($!)
  until grep -q 'Server is ready' "$log"; do
    kill -0 $! 2>/dev/null || fail "NATS server $1" "$log"
    sleep 0.05
  done
}

start_node() {
  local index=$1 log=$folder/slinkyd$1.log ready
  shift
  exec {ready}< <(exec setsid "$bin/slinkyd" --listen "127.0.0.1:$((base + 1 + index))" \
    --nats "$(addresses nats:// 4)" --workers $((($(nproc) + 2) / 3)) --ready-fd 3 "$@" \
    3>&1 >"$log" 2>&1 </dev/null)
  node_pids+=($!)
  read -r _ <&"$ready" || fail "slinkyd $index" "$log"
}

stop() {
  (($#)) || return 0
  kill "$@" 2>/dev/null || true
  wait "$@" 2>/dev/null || true
}

trap 'stop "${node_pids[@]}"; stop "${nats_pids[@]}"' EXIT
trap 'exit 0' INT TERM HUP
for index in 0 1 2; do start_nats $index; done
start_node 0 --http "127.0.0.1:$base" "$@"
start_node 1 "$@"
start_node 2 "$@"

cat <<END
export SLINKY_SERVER=$(addresses '' 1)
Dashboard:      http://127.0.0.1:$base
Data and logs:  $folder
Process ids:    slinkyd ${node_pids[*]}, NATS ${nats_pids[*]}
Ctrl-C stops them.
END
wait
