# shellcheck shell=bash disable=SC2034,SC2154,SC2317 # this is one part of the script that `gass deploy slurm` prints

: "${SLURM_JOB_ID:?submit this script with sbatch}"

say() { echo "gass job $SLURM_JOB_ID: $*" >&2; }

stored() { "$gass" export "$out" --format jsonl 2>/dev/null | wc -l; }

# With a GraceTime, preemption signals the tasks and not this script.
is_preempted() { scontrol show job "$SLURM_JOB_ID" | grep -Eq '(^| )PreemptTime=[0-9]'; }

# Slurm ends a job that it requeues as it does one that is cancelled.
is_requeued() { ! scontrol show job "$SLURM_JOB_ID" | grep -Eq "(^| )Restarts=${SLURM_RESTART_COUNT:-0}( |$)"; }

requeue() {
  say "$1; requeueing, to resume"
  scontrol requeue "$SLURM_JOB_ID" && exit "$code"
  say "cannot requeue; submit this script again to resume"
}

start_coordinator() {
  "$gass" coordinator "$study" --out "$out" --listen "0.0.0.0:$ports" --address-file "$private/address" \
    --tls "$keys" "${coordinator_flags[@]}" &
  coordinator=$!
}

stop_because() {
  reason=${reason:-$1}
  kill -TERM "$coordinator" 2>/dev/null
}

# Sets `code`. A trapped signal ends `wait` early, with the coordinator still running.
wait_for_coordinator() {
  while kill -0 "$coordinator" 2>/dev/null; do wait "$coordinator"; done
  wait "$coordinator"
  code=$?
}

# A requeue keeps this name, so --fresh acts only once.
export GASS_LAUNCH=$launch
private=$(mktemp -d) || exit
trap 'rm -rf "$private"' EXIT
prepare || exit
# Other jobs share this node, so only taking a port shows that it is free.
ports=$port-$((port < 64536 ? port + 999 : 65535))

stored_at_start=$(stored)
reason=
start_coordinator
trap 'stop_because time' USR1
trap 'stop_because workers' USR2
trap 'stop_because cancel' TERM
start_workers &

wait_for_coordinator
for _ in 1 2 3; do
  [[ $code == 137 && -z $reason ]] || break
  say "the coordinator was killed; starting it again"
  [[ ! -s $private/address ]] || ports=$(sed 's/.*://' "$private/address")
  start_coordinator
  wait_for_coordinator
done

((code != 0 && code != 3)) || reason=over
if [[ $reason == time || $reason == workers ]] && is_preempted; then
  # Slurm 24.11 requeues a job that ends in its GraceTime. If the job did that too, it would be queued again at its end.
  if scontrol --version | awk '{ exit !($2 + 0 >= 24.11) }'; then
    say "the job is preempted; it resumes if Slurm requeues it"
    exit "$code"
  fi
  requeue "the job is preempted"
elif [[ $reason == cancel ]] && is_requeued; then
  exit "$code"
elif [[ $reason == time ]] && ((${SLURM_RESTART_COUNT:-0} >= 2 && $(stored) == stored_at_start)); then
  say "no evaluation finished within the time limit; submit this script again with a longer one"
  code=1
elif [[ $reason == time ]]; then
  # --requeue covers preemption and the loss of this node, but not the time limit.
  requeue "the time limit is near"
elif [[ $reason == workers ]]; then
  say "no worker is left; submit this script again to resume"
  code=1
fi
end_workers
exit "$code"
