#!/usr/bin/env bash
# Runs each built fuzzer for $1 seconds (default 10). What it learns stays in build/fuzz, and so
# does an input that fails, as crash-*, which the fuzzer replays if it is given that file.
set -euo pipefail
cd "$(dirname "$0")/../../build/fuzz"
for fuzzer in *_fuzz; do
  if ! "./$fuzzer" -max_total_time="${1:-10}" -max_len=8192 -timeout=30 -seed="${SEED:-1}" \
    "${fuzzer%_fuzz}_corpus" 2>"$fuzzer.log"; then
    tail -n 60 "$fuzzer.log"
    exit 1
  fi
  echo "$fuzzer: $(tail -n 1 "$fuzzer.log")"
done
