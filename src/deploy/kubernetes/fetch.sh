# shellcheck shell=bash disable=SC2154 # `gass deploy kubernetes` sets the variables above this line

kube() { kubectl "${flags[@]}" "$@"; }

copy_from() { kube exec "$1" -- gass parcel pack "$run" | "$gass" parcel unpack "$into"; }

live_coordinator() {
  kube get pods --output=name --field-selector=status.phase=Running \
    --selector="app.kubernetes.io/instance=$name,app.kubernetes.io/component=coordinator"
}

fetch() {
  set -eo pipefail
  # A live coordinator holds the volume, and no other node could mount it.
  pod=$(live_coordinator)
  if [[ -n $pod ]]; then
    copy_from "$pod" && return
    # It may have ended just now, which takes a moment to show.
    sleep 5
    [[ -z $(live_coordinator) ]] || return
  fi
  pod=pod/$name-reader
  kube get "pvc/$name-run" >/dev/null
  kube delete "$pod" --ignore-not-found
  trap 'kube delete "$pod" --wait=false' EXIT
  kube create --filename=- <<<"$manifest"
  kube wait "$pod" --for=condition=Ready --timeout=10m
  copy_from "$pod"
}

# The script itself may be standard input.
fetch </dev/null
