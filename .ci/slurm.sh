#!/usr/bin/env bash
# Slurm 24.11 and Open MPI 5, in a tree of Debian 13. Run it as root.
#
#   slurm.sh install      make the tree, in target/slurm
#   slurm.sh COMMAND...   run a command there, with this machine's /tmp, devices and checkout
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
root=$checkout/target/slurm

case $1 in
  install)
    [[ ! -e $root.done ]] || exit 0
    # shellcheck disable=SC2016 # apt fills the field in
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    rm -rf --one-file-system "$root"
    debootstrap --variant=minbase trixie "$root" "${mirror:?run apt-get update}" >/dev/null
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y -qq --no-install-recommends \
      -o Dpkg::Use-Pty=0 -o Dpkg::Options::=--force-unsafe-io \
      slurmctld slurmd slurm-client openmpi-bin libopenmpi-dev gcc libc6-dev >/dev/null
    touch "$root.done"
    ;;
  --inside)
    shift
    for path in /dev /proc /sys /tmp "$checkout"; do
      mkdir -p "$root$path" && mount --rbind "$path" "$root$path"
    done
    [[ -e $root/etc/hosts ]] || touch "$root/etc/hosts"
    mount --bind /etc/hosts "$root/etc/hosts"
    exec chroot "$root" env --chdir="$PWD" PATH=/usr/sbin:/usr/bin "$@"
    ;;
  *) exec unshare --mount "$0" --inside "$@" ;;
esac
