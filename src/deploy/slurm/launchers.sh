# shellcheck shell=bash disable=SC2034,SC2154,SC2317 # this is one part of the script that `gass deploy slurm` prints

# An evaluation's directory is on one node, so its `srun` or `mpirun` must stay there, and must not
# take the worker's task for a rank of its own. The wrapper goes into the directory $1, and the job has
# $2 workers on this node.
confine_launchers() {
  local options=(--overlap --cpu-bind=none --nodes=1 "--nodelist=$SLURMD_NODENAME" --ntasks=1)
  if ((gpus > 0)); then
    # Slurm would give every step the job's first GPUs. So it gets them all, and is shown its slot's.
    name_gpus
    options+=("--gpus-per-node=$((gpus * $2))" "--task-prolog=$1/show-gpus")
    # shellcheck disable=SC2016 # the task expands it
    printf '%s\n' '#!/bin/sh' 'echo "export CUDA_VISIBLE_DEVICES=$GASS_OWN_GPUS"' >"$1/show-gpus"
  fi
  # shellcheck disable=SC2016 # the wrapper expands them
  printf '#!/bin/bash\nGASS_OWN_GPUS=$CUDA_VISIBLE_DEVICES exec %s"$@"\n' \
    "$(printf '%q ' "$(command -v srun)" "${options[@]}")" >"$1/srun"
  chmod +x "$1"/*
  export PATH=$1:$PATH
  unset "${!SLURM_STEP@}" "${!SLURM_CPU_BIND@}" SLURM_PROCID SLURM_LOCALID SLURM_MPI_TYPE
  unset SLURM_TRES_PER_TASK SLURM_TRES_BIND SLURM_GPUS_PER_TASK SLURM_GPUS_PER_NODE SLURM_GPU_BIND
  export SLURM_NODELIST=localhost SLURM_TASKS_PER_NODE=$GASS_THREADS SLURM_CPUS_PER_TASK=1 SLURM_NNODES=1
}

# Where cgroups hide the others, a GPU's number differs from step to step. Its UUID does not.
name_gpus() {
  local names
  [[ $CUDA_VISIBLE_DEVICES =~ ^[0-9,]+$ ]] || return 0
  names=$(nvidia-smi "--id=$CUDA_VISIBLE_DEVICES" --query-gpu=uuid --format=csv,noheader 2>/dev/null) || return 0
  export CUDA_VISIBLE_DEVICES=${names//$'\n'/,}
}
