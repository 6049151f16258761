#!/usr/bin/env bash
# 64 ranks of 8 threads on 8 nodes:  sbatch jobs/slurm-64-ranks.sh params.toml
#SBATCH --job-name=vortexp
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=8
#SBATCH --mem=0
#SBATCH --time=01:00:00
set -euo pipefail

# Load the modules that the program was built with here: MPI, HDF5, and FFTW in single and double precision.
# If the site's default does not suit your MPI, export SLURM_MPI_TYPE=pmix (Open MPI) or pmi2 (MPICH).
# On Slingshot, this lets messages be matched in software once the network card's queues are full.
export FI_CXI_RX_MATCH_MODE=hybrid
export RAYON_NUM_THREADS=$SLURM_CPUS_PER_TASK
# Some versions of srun do not inherit --cpus-per-task. Unless told, it lets ranks wait for a dead one.
srun --kill-on-bad-exit=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores --distribution=block:block \
    "${VORTEXP:-vortexp-mpi}" "${1:-params.toml}"
