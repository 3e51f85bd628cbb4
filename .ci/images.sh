#!/usr/bin/env bash
# Builds deploy/Dockerfile, and the images that the container tests run, without pulling any.
# Needs root, Docker and debootstrap.
#
#   gass-ci-base      a minimal Debian
#   gass-ci-tools     that, with a C compiler and ngspice
#   gass-ci-builder   that, with this machine's Rust toolchain and compiled crates; removed after use
#   gass-ci           deploy/Dockerfile
#   gass-ci-ngspice   a simulator's own image, with gass added as docs/guides/deploy/containers.md says
#
# Usage: images.sh [debian | PROFILE]. `debian` makes only the first two, which need no Rust.
set -euo pipefail
cd "$(dirname "$0")/.."

export CARGO_TARGET_DIR=target
# shellcheck source=.ci/settings.sh
source .ci/settings.sh
root=$PWD/target/debian
unneeded=(--exclude='./var/cache/apt/*' --exclude='./var/lib/apt/lists/*' --exclude='./usr/share/'{doc,man,locale}'/*')

has_image() { docker image inspect "$1" >/dev/null 2>&1; }

make_debian() {
  local suite mirror
  suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  # shellcheck disable=SC2016 # apt fills the field in
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $suite" | sed -n 1p)
  rm -rf --one-file-system "$root" "$root.done"
  debootstrap --variant=minbase "$suite" "$root" "${mirror:?run apt-get update}" >/dev/null
  tar -c "${unneeded[@]}" -C "$root" . | docker import - gass-ci-base
  DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y -qq --no-install-recommends \
    -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-unsafe-io gcc libc6-dev ngspice >/dev/null
  tar -c "${unneeded[@]}" -C "$root" . | docker import - gass-ci-tools
  touch "$root.done"
}

# Cargo reuses a compiled crate only if its source has the same path and time, so both are kept.
# That goes for our own libraries too, unless .dockerignore has left out one of their files.
make_builder() {
  local toolchain cargo_home=${CARGO_HOME:-$HOME/.cargo} messages crates
  toolchain=$(rustc --print sysroot)
  messages=$(cargo test --locked --test e2e --no-run --message-format=json)
  mapfile -t crates < <(grep -o 'target/debug/deps/lib[^"]*' <<<"$messages" | sort -u)
  tar -c --format=posix "${unneeded[@]}" --exclude='*/registry/src/*/windows[-_]*' \
    --transform='s,^target/,src/target/,S' target/debug/{.fingerprint,build} "${crates[@]}" \
    -C "$root" . -C / "${toolchain#/}"/{bin/cargo,bin/rustc,lib} "${cargo_home#/}/registry" |
    docker import --change 'LABEL gass.ci=builder' \
      --change "ENV PATH=$toolchain/bin:/usr/bin CARGO_HOME=$cargo_home CARGO_NET_OFFLINE=true" \
      --change "ENV CARGO_INCREMENTAL=$CARGO_INCREMENTAL CARGO_PROFILE_DEV_CODEGEN_UNITS=$CARGO_PROFILE_DEV_CODEGEN_UNITS" \
      - gass-ci-builder
}

# These layers are over a gigabyte, and would pile up from run to run.
remove_builder() { docker image prune --all --force --filter label=gass.ci=builder >/dev/null; }

make_simulator_image() {
  {
    echo 'FROM gass-ci-tools'
    grep -A1 -m1 '^COPY --from=gass ' docs/guides/deploy/containers.md | sed 's/--from=gass /--from=gass-ci /'
  } | docker build --quiet --network none --tag gass-ci-ngspice -
}

if ! { [[ -e $root.done ]] && has_image gass-ci-base && has_image gass-ci-tools; }; then make_debian; fi
[[ ${1:-} != debian ]] || exit 0

for image in gass-ci-ngspice gass-ci; do
  if has_image "$image"; then docker image rm --force "$image" >/dev/null; fi
done
trap remove_builder EXIT
make_builder
docker build --network none --force-rm --file deploy/Dockerfile --tag gass-ci \
  --build-arg BUILDER=gass-ci-builder --build-arg BASE=gass-ci-base --build-arg "PROFILE=${1:-dev}" .
make_simulator_image
