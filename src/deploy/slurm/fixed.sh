# shellcheck shell=bash disable=SC2034,SC2154,SC2317 # this is one part of the script that `gass deploy slurm` prints

# The body of each task. Its keys come on standard input, so they touch no shared disk.
work() {
  keys=$(mktemp -d) || exit
  trap 'rm -rf "$keys"' EXIT
  tar -x -C "$keys" || exit
  IFS=, read -ra neighbours <<<"${SLURM_GTIDS:-0}"
  mkdir "$keys/bin" && confine_launchers "$keys/bin" "${#neighbours[@]}"
  export GASS_HOST=${GASS_HOST:-$SLURMD_NODENAME}
  while true; do
    "$@" --tls "$keys"
    code=$?
    # Slurm restarts no task, so a worker that was killed, as for lack of memory, is restarted here.
    ((code == 137 || code == 143)) || exit "$code"
    sleep 1
  done
}

prepare() {
  cpus=${SLURM_CPUS_PER_TASK:-1}
  export GASS_THREADS=${GASS_THREADS:-$((cpus > slots ? cpus / slots : 1))}
  keys=$private
  "$gass" keygen "$keys" >/dev/null
}

# With --overlap, the steps that evaluations start do not wait for the CPUs that this one holds.
start_workers() {
  until read -r address 2>/dev/null <"$private/address"; do
    [[ -d $private ]] || return
    sleep 0.1
  done
  tar -c -C "$keys" ca.pem worker.pem worker.key |
    srun --no-kill --kill-on-bad-exit=0 --wait=0 --input=all --mpi=none --export=ALL \
      --overlap --cpus-per-task="$cpus" \
      bash -c "gpus=$gpus; $(declare -f confine_launchers name_gpus work); work \"\$@\"" worker \
      "$gass" worker --connect "$address" --slots "$slots" "${worker_flags[@]}"
  # 0 and 3 mean that the coordinator has ended the study. Anything else would leave it waiting.
  case $? in 0 | 3) ;; *) kill -USR2 $$ 2>/dev/null ;; esac
}

# Workers that were told have a moment to clean up. Slurm ends any that were not.
end_workers() {
  ((code == 0 || code == 3)) || return 0
  for _ in {1..50}; do [[ -n $(jobs -rp) ]] && sleep 0.2; done
}
