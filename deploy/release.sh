#!/usr/bin/env bash
# Writes a release to dist/: for x86-64 and ARM64, a wheel and the bare command, which run on any
# Linux with glibc 2.17 (manylinux2014); and SHA256SUMS. Then it checks them.
#
# It needs an x86-64 Linux with rustup, Python 3.9 or later, and for the check of ARM64, Debian's
# qemu-user and libc6-arm64-cross.
set -euo pipefail
cd "$(dirname "$0")/.."

processors=(x86_64 aarch64)
emulator=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
if ! command -v qemu-aarch64 >/dev/null || [[ ! -d ${emulator[2]} ]]; then
  echo "error: this needs qemu-user and libc6-arm64-cross" >&2
  exit 1
fi

tools=$PWD/target/release-tools
python3 -m venv "$tools"
"$tools/bin/pip" install --quiet auditwheel 'maturin>=1.8,<2' ziglang
export PATH="$tools/bin:$PATH"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch" python/gass/_native.abi3.so' EXIT

build() {
  local processor=$1 target=$1-unknown-linux-gnu
  rustup target add "$target"
  python python/backend.py dist --release --zig --compatibility manylinux2014 --target "$target"
  python -m zipfile --extract dist/*"_$processor.whl" "$scratch/$processor"
  install "$scratch/$processor"/*.data/scripts/gass "dist/gass-$processor-linux"
}

check_wheel() {
  local processor=$1 verdict
  verdict=$(auditwheel show dist/*"_$processor.whl" | tr '\n' ' ')
  echo "$verdict"
  [[ $verdict == *"platform tag: \"manylinux_2_17_$processor\""* ]]
}

# Prints the export of a study, without the columns that depend on the host.
history_with() {
  local out
  out=$(mktemp -d -p "$scratch")
  "$@" run "$scratch/study.toml" --out "$out" >/dev/null
  "$@" export "$out" --format jsonl | sed -E 's/"worker":"[^"]*","seconds":[^,]*,//'
}

check_histories() {
  local goal
  for goal in 'maximize = "value"' 'maximize = ["value", "x[0]"]'; do
    printf '%s\n' "$goal" 'variables.x = { min = -5, max = 5, size = 6 }' \
      'objective.builtin = "pinter"' 'stop.evaluations = 400' >"$scratch/study.toml"
    history_with dist/gass-x86_64-linux >"$scratch/x86_64.jsonl"
    history_with "${emulator[@]}" dist/gass-aarch64-linux >"$scratch/aarch64.jsonl"
    [[ $(wc -l <"$scratch/x86_64.jsonl") -eq 400 ]]
    cmp "$scratch/x86_64.jsonl" "$scratch/aarch64.jsonl"
  done
  echo "Both processors give the same histories."
}

check_package() {
  python -m venv "$scratch/user"
  "$scratch/user/bin/pip" install --quiet dist/*_x86_64.whl --requirement python/tests/requirements.txt
  "$scratch/user/bin/python" -m pytest --quiet -p no:cacheprovider python/tests
}

rm -rf dist
for processor in "${processors[@]}"; do
  build "$processor"
  check_wheel "$processor"
done
check_histories
check_package
(cd dist && sha256sum -- gass* >SHA256SUMS && cat SHA256SUMS)
