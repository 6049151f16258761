#!/usr/bin/env bash
# One node, with a rank for each 8 cores:  sbatch jobs/slurm-one-node.sh params.toml
#SBATCH --job-name=vortexp
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=8
#SBATCH --mem=0
#SBATCH --time=00:30:00
set -euo pipefail

# Load the modules that the program was built with here.
export RAYON_NUM_THREADS=$SLURM_CPUS_PER_TASK
# Some versions of srun do not inherit --cpus-per-task.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores "${VORTEXP:-vortexp-mpi}" "${1:-params.toml}"
