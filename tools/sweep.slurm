#!/usr/bin/env bash
# One shard of a sweep for each task of a Slurm job array. It has not been run under Slurm.
#
#   sbatch --array=1-16 tools/sweep.slurm FOLDER SCENARIO.toml --vary ... --trials ...
#   securend merge FOLDER/shard-*.csv --out sweep.csv
#
# A task that is requeued, or submitted again, goes on where it stopped. To submit only some tasks
# again, state the whole count: SHARDS=16 sbatch --array=3,7 ...
# SECUREND is the program, if it is not on the PATH.
#
#SBATCH --job-name=securend-sweep
#SBATCH --cpus-per-task=4
#SBATCH --mem=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
set -euo pipefail

folder=${1:?usage: sbatch --array=1-N sweep.slurm FOLDER SCENARIO.toml SWEEP-OPTIONS...}
shard=${SLURM_ARRAY_TASK_ID:?submit this as a job array, with sbatch --array=1-N}
out=$folder/shard-$shard.csv
mkdir -p "$folder"
if [[ -e $out ]]; then
    echo "$out is done already."
    exit 0
fi
exec "${SECUREND:-securend}" sweep "${@:2}" --out "$out" \
    --shard "$shard/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}" --threads "${SLURM_CPUS_PER_TASK:-1}"
