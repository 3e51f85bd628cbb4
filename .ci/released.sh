#!/usr/bin/env bash
# Builds the first release as target/debug/gass-released, for the tests that mix releases.
set -euo pipefail
cd "$(dirname "$0")/.."

source=$(mktemp -d)
trap 'rm -rf "$source"' EXIT
git cat-file -e ed2aa31 || git fetch --quiet --unshallow
git archive ed2aa31 | tar -x -C "$source"
# Another name and version, so that it can share the compiled dependencies without replacing ours.
sed -i -e 's/^name = "gass"$/name = "gass-released"/' -e 's/^version = "0.1.0"$/version = "0.0.1"/' \
  "$source/Cargo.toml"
# For the same reason it gets our profiles. Its own crates stay unoptimised.
sed -i '/^\[profile/,$d' "$source/Cargo.toml"
sed -n '/^\[profile.dev/,/^\[profile.release/{/^gass/!p}' Cargo.toml >>"$source/Cargo.toml"
cargo build --manifest-path "$source/Cargo.toml" --target-dir target --bin gass-released
