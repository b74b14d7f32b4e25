#!/usr/bin/env bash
# What ./run demo does once all is built. Usage: demo.sh PROGRAMS FOLDER [FLAGS FOR slinkyd...]
set -euo pipefail
bin=$1 folder=$2
shift 2
examples=$(dirname "$0")/../examples
mkdir -p "$folder"
unset SLINKY_TOKEN SLINKY_TLS SLINKY_TLS_CA SLINKY_TLS_CERT SLINKY_TLS_KEY

# Sets server, address and http, or fails if slinkyd does not come up.
start() {
  exec {ready}< <(exec "$bin/slinkyd" --data "$folder/data" --drain 1s --ready-fd 3 "$@" \
    3>&1 >>"$folder/server.log" 2>&1 </dev/null)
  server=$!
  read -r address <&"$ready" && read -r http <&"$ready"
}

stop() {
  kill "$server" 2>/dev/null || true
  wait "$server" 2>/dev/null || true
}

trap stop EXIT
# The usual ports if they are free, and else any.
if ! start --http 127.0.0.1:7451 "$@" && ! start --listen 127.0.0.1:0 --http 127.0.0.1:0 "$@"; then
  echo "The server did not start: $(tail -n 1 "$folder/server.log")" >&2
  exit 1
fi

echo
echo "The paper's Slinky of 76 turns sags between two clamps, simulated as an elastic rod (DER)"
echo "and by the learned model (ESNN), for 2.5 s with a frame each 50 ms:"
echo
"$bin/slinky" --server "$address" compare "$examples/train76.yaml" --set frame_interval=50ms
echo
echo "A steel Slinky is tipped over the top of a flight of stairs, and walks down by itself:"
echo
job=$("$bin/slinky" --server "$address" submit "$examples/stairs.yaml" --engine esnn --name stairs)
"$bin/slinky" --server "$address" wait "$job"
echo
page=http://$http/#simulate/$job

if [[ -t 1 ]]; then
  echo "Ctrl-C stops the server. For its jobs: $bin/slinky --server $address jobs"
  echo "Dashboard: $page"
  if [[ -n ${DISPLAY:-}${WAYLAND_DISPLAY:-} ]] && command -v xdg-open >/dev/null; then
    xdg-open "$page" >/dev/null 2>&1 &
  fi
  trap 'exit 0' INT
  wait "$server"
else
  echo "This is no terminal, so the server stops now. On one, it keeps serving."
  echo "Dashboard: $page"
fi
