# shellcheck shell=bash disable=SC2154 # `gass deploy kubernetes` sets the variables above this line

kube() { kubectl "${flags[@]}" "$@"; }

say() { echo "gass: $*" >&2; }

job=$name-coordinator
own='{.status.containerStatuses[?(@.name=="coordinator")]'

# Of the coordinator's newest pod: its name, since when it runs, its exit code, and why it waits.
coordinator() {
  local fields="{.metadata.name}|$own.state.running.startedAt}|$own.state.terminated.exitCode}"
  fields+="|$own.state.waiting.reason}"'{.status.conditions[?(@.reason=="Unschedulable")].message}'
  kube get pods --sort-by=.metadata.creationTimestamp --selector="batch.kubernetes.io/job-name=$job" \
    --output="jsonpath={range .items[*]}$fields"'{"\n"}{end}' | tail -n 1
}

# Prints Complete or Failed with the reason, once a Job has ended.
ending() {
  local each='{range .status.conditions[?(@.status=="True")]}{.type}: {.message}{"\n"}{end}'
  kube get "job/$1" --ignore-not-found --output="jsonpath=$each" | sed -En '/^(Complete|Failed):/p'
}

# Prints a pod's log until its end. What an earlier call has printed is left out.
show() {
  local since=$shown time line
  while IFS= read -r line; do
    time=${line%% *}
    if [[ $1$time > $since || $since != "$1"* ]]; then printf '%s\n' "${line#* }" && shown=$1$time; fi
  done < <(kube logs --follow --timestamps --container=coordinator "$1" 2>/dev/null)
}

# The latest refusal to make a pod of a Job that has none, as under a quota.
refusal() {
  [[ -z $(kube get "job/$1" --output='jsonpath={.status.active}{.status.succeeded}' 2>/dev/null || echo gone) ]] || return 0
  kube get events --field-selector="involvedObject.name=$1,reason=FailedCreate" --sort-by=.lastTimestamp \
    --output='jsonpath={range .items[*]}{.message}{"\n"}{end}' 2>/dev/null | tail -n 1 | sed 's/pods "[^"]*" is //'
}

# Beside the log: says what holds the workers up, and ends this script if they will never come.
watch_workers() {
  local told='' why
  while sleep 5; do
    why=$(refusal "$name-worker")
    [[ -z $why || $why == "$told" ]] || say "the workers wait: $why"
    told=$why
    why=$(ending "$name-worker" 2>/dev/null)
    # They fail with the run too, which then ends by itself.
    if [[ $why == Failed:* && $why != *'exit code 3 '* ]]; then
      say "the workers' Job has failed, and the coordinator still waits. ${why#*: }"
      kill -USR1 $$ && return
    fi
  done
}

# Sets `code` once the run has ended. It outlasts evictions, and a cluster that does not answer for a while.
follow() {
  local shown='' told='' pod since why ended LC_ALL=C
  while true; do
    IFS='|' read -r pod since code why < <(coordinator)
    [[ -z $since$code ]] || show "$pod"
    # A Job replaces a pod that has ended in any other way.
    [[ $code != [023] ]] || return 0
    if ended=$(ending "$job") && [[ -n $ended ]]; then
      IFS='|' read -r pod since code why < <(coordinator)
      [[ -z $code ]] || show "$pod"
      [[ $ended == Complete:* ]] && code=0 && return
      say "the coordinator's Job has failed. ${ended#*: }"
      [[ $code == [23] ]] || code=1
      return 0
    fi
    if found=$(kube get "job/$job" --ignore-not-found --output=name) && [[ -z $found ]]; then
      say "the Job $job has been deleted" && exit 1
    fi
    [[ -n $since$why ]] || why=$(refusal "$job")
    [[ -z $why || $why == "$told" ]] || say "the coordinator waits: $why"
    told=$why
    sleep 1
  done
}

copy_from() { kube exec --container=coordinator "$1" -- gass parcel pack "$run" | "$gass" parcel unpack "$into"; }

live_coordinator() { coordinator | sed -n 's/|[^|][^|]*||.*//p'; }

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
  kube delete "$pod" --ignore-not-found >&2
  trap 'kube delete "$pod" --wait=false >&2' EXIT
  kube create --filename=- <<<"$manifest" >&2
  kube wait "$pod" --for=condition=Ready --timeout=10m >&2
  copy_from "$pod"
}

main() {
  code=0
  if $is_following; then
    kube get "job/$job" >/dev/null || exit
    trap 'kill $(jobs -p) 2>/dev/null' EXIT
    trap 'exit 1' USR1
    watch_workers &
    follow
    kill %%
  fi
  (fetch)
  fetched=$?
  exit $((code ? code : fetched))
}

# The script itself may be standard input.
main </dev/null
