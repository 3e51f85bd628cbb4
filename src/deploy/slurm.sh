# shellcheck shell=bash disable=SC2154 # `gass deploy slurm` sets the variables above this line

: "${SLURM_JOB_ID:?submit this script with sbatch}"

say() { echo "gass job $SLURM_JOB_ID: $*" >&2; }

# A requeue keeps this name, so --fresh acts only once.
export GASS_LAUNCH=$launch
cpus=${SLURM_CPUS_PER_TASK:-1}
export GASS_THREADS=${GASS_THREADS:-$((cpus > slots ? cpus / slots : 1))}

# An evaluation's directory is on one node, so its `srun` or `mpirun` must stay there, and must not
# take the worker's task for a rank of its own.
# shellcheck disable=SC2317 # `work` calls it
confine_launchers() {
  printf '#!/bin/bash\nexec %q --overlap --cpu-bind=none --nodes=1 --nodelist=%q --ntasks=1 "$@"\n' \
    "$(command -v srun)" "$SLURMD_NODENAME" >"$1/srun"
  chmod +x "$1/srun"
  export PATH=$1:$PATH
  unset "${!SLURM_STEP@}" "${!SLURM_CPU_BIND@}" SLURM_PROCID SLURM_LOCALID SLURM_MPI_TYPE
  export SLURM_NODELIST=localhost SLURM_TASKS_PER_NODE=$GASS_THREADS SLURM_CPUS_PER_TASK=1 SLURM_NNODES=1
}

# The body of each task. Its keys come on standard input, so they touch no shared disk.
# shellcheck disable=SC2317 # srun calls it
work() {
  keys=$(mktemp -d) || exit
  trap 'rm -rf "$keys"' EXIT
  tar -x -C "$keys" || exit
  mkdir "$keys/bin" && confine_launchers "$keys/bin"
  export GASS_HOST=${GASS_HOST:-$SLURMD_NODENAME}
  while true; do
    "$@" --tls "$keys"
    code=$?
    # Slurm restarts no task, so a worker that was killed, as for lack of memory, is restarted here.
    ((code == 137 || code == 143)) || exit "$code"
    sleep 1
  done
}

stored() { "$gass" export "$out" --format jsonl 2>/dev/null | wc -l; }

# With a GraceTime, preemption signals the tasks and not this script.
is_preempted() { scontrol show job "$SLURM_JOB_ID" | grep -Eq '(^| )PreemptTime=[0-9]'; }

requeue() {
  say "$1; requeueing, to resume"
  scontrol requeue "$SLURM_JOB_ID" || say "cannot requeue; submit this script again to resume"
}

start_coordinator() {
  "$gass" coordinator "$study" --out "$out" --listen "0.0.0.0:$port" --tls "$keys" "${coordinator_flags[@]}" &
  coordinator=$!
}

# With --overlap, the steps that evaluations start do not wait for the CPUs that this one holds.
start_workers() {
  tar -c -C "$keys" ca.pem worker.pem worker.key |
    srun --no-kill --kill-on-bad-exit=0 --wait=0 --input=all --mpi=none --export=ALL \
      --overlap --cpus-per-task="$cpus" \
      bash -c "$(declare -f confine_launchers work); work \"\$@\"" worker \
      "$gass" worker --connect "$(uname -n):$port" --slots "$slots" "${worker_flags[@]}"
  # 0 and 3 mean that the coordinator has ended the study. Anything else would leave it waiting.
  case $? in 0 | 3) ;; *) kill -USR2 $$ 2>/dev/null ;; esac
}

# shellcheck disable=SC2317 # the traps call it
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

keys=$(mktemp -d) || exit
trap 'rm -rf "$keys"' EXIT
"$gass" keygen "$keys" >/dev/null || exit
while grep -qs ":$(printf %04X "$port") " /proc/net/tcp /proc/net/tcp6; do port=$((port + 1)); done

stored_at_start=$(stored)
reason=
start_coordinator
trap 'stop_because time' USR1
trap 'stop_because workers' USR2
trap 'stop_because cancel' TERM
start_workers &
workers=$!

wait_for_coordinator
for _ in 1 2 3; do
  [[ $code == 137 && -z $reason ]] || break
  say "the coordinator was killed; starting it again"
  start_coordinator
  wait_for_coordinator
done

if ((code == 0 || code == 3)); then
  # Workers that were told have a moment to clean up. Slurm ends any that were not.
  for _ in {1..50}; do kill -0 "$workers" 2>/dev/null && sleep 0.2; done
elif [[ $reason == time || $reason == workers ]] && is_preempted; then
  requeue "the job is preempted"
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
exit "$code"
