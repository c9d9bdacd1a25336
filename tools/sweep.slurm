#!/usr/bin/env bash
# Each task of a Slurm job array runs one shard of a sweep.
#
#   sbatch --array=1-16 tools/sweep.slurm FOLDER SCENARIO.toml --vary ... --trials ...
#   securend merge FOLDER/shard-*.csv --out sweep.csv
#
# A task that is requeued, or submitted again, goes on where it stopped. To submit only some tasks
# again, state the whole count: SHARDS=16 sbatch --array=3,7 ...
# SECUREND is the program, if it is not on the PATH. A task asks for one core, so that it fits any
# node, and uses as many as `sbatch --cpus-per-task` gives it.
#
#SBATCH --job-name=securend-sweep
#SBATCH --cpus-per-task=1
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
