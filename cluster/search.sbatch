#!/bin/bash
# A search on Slurm. From a shell where windsearch's environment is active:
#   sbatch cluster/search.sbatch auto mast.csv runs/mast [more options]
# Submit the same line again to resume.
#
# The nodes must be exclusive: Ray ends by stopping every Ray process of yours on each of them.
#SBATCH --job-name=windsearch
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

: "${SLURM_JOB_ID:?submit this script with sbatch; never run it directly}"
usage="usage: sbatch search.sbatch STUDY DATA OUT [more options]"
study=${1:?$usage}
data=${2:?$usage}
out=${3:?$usage}
shift 3

# A fresh token for this job. srun hands it to the nodes in the environment.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
export RAY_SYMMETRIC_RUN_CLUSTER_WAIT_TIMEOUT=300

# This script runs on the first node, which becomes the head and alone runs the search.
# symmetric-run exits with 0 when Ray fails to start, and workers exit with an error when the
# head stops, so success is told by a file that is made only after the search succeeds.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# shellcheck disable=SC2016  # the inner shell expands these
srun --ntasks="$SLURM_JOB_NUM_NODES" --cpus-per-task="$SLURM_CPUS_ON_NODE" --kill-on-bad-exit=0 \
    ray symmetric-run --address "$SLURMD_NODENAME:6379" --min-nodes "$SLURM_JOB_NUM_NODES" \
    --num-cpus="$SLURM_CPUS_ON_NODE" -- \
    bash -c '"$@" && touch "$0"' "$scratch/succeeded" \
    windsearch search "$study" --data "$data" --ray auto --out "$out" "$@" || true

if [[ ! -e $scratch/succeeded ]]; then
    echo "The search did not finish; see above. Submit the same line again to resume." >&2
    exit 1
fi
