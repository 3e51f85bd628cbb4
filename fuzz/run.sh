#!/usr/bin/env bash
# Usage: fuzz/run.sh TARGET [FLAGS OF libFuzzer] [FILES TO TRY INSTEAD OF FUZZING]
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
target=${1:?name one of the targets in fuzz/Cargo.toml}
shift

# The product's versions of all shared dependencies. Cargo adds the rest.
[[ $here/Cargo.lock -nt $here/../Cargo.lock ]] || cp "$here/../Cargo.lock" "$here"
# Coverage needs no nightly compiler. Naming the host keeps these flags from build scripts.
host=$(rustc --print host-tuple)
flags=-Cpasses=sancov-module
for option in level=3 inline-8bit-counters pc-table trace-compares; do
  flags+=" -Cllvm-args=-sanitizer-coverage-$option"
done
RUSTFLAGS=$flags cargo build --manifest-path "$here/Cargo.toml" --target-dir "$here/target" \
  --target "$host" --example "$target"

mkdir -p "$here/corpus/$target" "$here/artifacts"
inputs=("$here/corpus/$target")
for argument in "$@"; do
  [[ $argument == -* ]] || inputs=()
done
# A valid saved search may draw a million candidates, which takes seconds when it is instrumented.
exec "$here/target/$host/debug/examples/$target" -max_total_time=600 -timeout=60 -rss_limit_mb=2048 \
  -print_final_stats=1 -artifact_prefix="$here/artifacts/$target-" "$@" "${inputs[@]}"
