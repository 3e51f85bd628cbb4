# shellcheck shell=bash disable=SC2034,SC2154,SC2317 # this is one part of the script that `gass deploy slurm` prints

# The body of each worker's job.
work() {
  exec >>"$shared/logs/$GASS_REQUEST" 2>&1
  export GASS_HOST=${GASS_HOST:-$SLURMD_NODENAME}
  if ((nodes > 1)); then
    # Its ranks on the other nodes must find the evaluation's directory.
    export GASS_WORK_DIR=${GASS_WORK_DIR:-$shared/scratch} GASS_THREADS=${GASS_THREADS:-$SLURM_NTASKS}
    export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1} SLURM_OVERLAP=1
  else
    export GASS_THREADS=${GASS_THREADS:-$((SLURM_CPUS_PER_TASK > slots ? SLURM_CPUS_PER_TASK / slots : 1))}
    private=$(mktemp -d) || exit
    trap 'rm -rf "$private"' EXIT
    confine_launchers "$private" 1
  fi
  [[ -z ${SLURM_JOB_END_TIME:-} ]] || seconds=$((SLURM_JOB_END_TIME - $(date +%s)))
  "$gass" worker --connect "@$shared/address" --slots "$slots" ${seconds:+"--time-limit=${seconds}s"} "$@"
}

# The workers outlast a requeue of this job, so what they need lies with the run.
prepare() {
  shared=$out/run.workers keys=$out/run.workers/keys
  mkdir -p "$shared"/{logs,scratch} || return
  [[ -e $keys/worker.key ]] || { rm -rf "$keys" && "$gass" keygen "$keys" >/dev/null; } || return
  {
    printf '%s\n' '#!/bin/bash' "${worker_directives[@]/#/#SBATCH }"
    for variable in gass shared slots gpus nodes seconds; do printf '%s=%q\n' "$variable" "${!variable}"; done
    declare -f confine_launchers name_gpus work
    echo "work ${worker_flags[*]}"
  } >"$private/worker.sh"
  export GASS_WORKER_SCRIPT=$private/worker.sh GASS_WORKER_LOGS=$shared/logs
  # shellcheck disable=SC2016 # the coordinator's shell expands them
  local job="$name-"'$GASS_REQUEST' log='"$GASS_WORKER_LOGS/$GASS_REQUEST"' script='"$GASS_WORKER_SCRIPT"'
  # A worker's job must not inherit what describes this one.
  local own=("${!SLURM_@}")
  for variable in SLURM_CONF SLURM_CONF_SERVER SLURM_CLUSTERS SLURM_JWT; do own=("${own[@]/#$variable/KEPT}"); done
  coordinator_flags+=(
    "--start-worker=unset ${own[*]}; sbatch --quiet --job-name=$job $script"
    "--list-workers=squeue --user=$UID --noheader --format='job %i (%j) is %T: %r'"
    "--stop-worker=scancel --user=$UID --name=$job || exit; tail -n 3 $log 2>/dev/null; rm -f $log"
  )
}

start_workers() { :; }

# The coordinator has ended them itself if the study is over. One that holds the lock is another job's.
end_workers() {
  flock --nonblock "$out/run.lock" true || return 0
  for request in "$shared"/*; do
    request=${request##*/} request=${request%.arrived}
    [[ ! $request =~ ^[0-9a-f]{12}$ ]] || scancel "--user=$UID" "--name=$name-$request"
  done
  rm -rf "$shared"
}
