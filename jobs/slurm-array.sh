#!/usr/bin/env bash
# One job for each snapshot:  sbatch --array=100-107 jobs/slurm-array.sh params.toml
# Both paths in the parameter file hold {n} or {n:03}. Submitting again redoes only what is missing.
#SBATCH --job-name=vortexp
#SBATCH --array=100-107
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=8
#SBATCH --mem=0
#SBATCH --time=00:30:00
set -euo pipefail

# Load the modules that the program was built with here: MPI, HDF5, and FFTW in single and double precision.
# If the site's default does not suit your MPI, export SLURM_MPI_TYPE=pmix (Open MPI) or pmi2 (MPICH).
export RAYON_NUM_THREADS=$SLURM_CPUS_PER_TASK
# Some versions of srun do not inherit --cpus-per-task. Unless told, it lets ranks wait for a dead one.
srun --kill-on-bad-exit=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --cpu-bind=cores \
    "${VORTEXP:-vortexp-mpi}" "${1:-params.toml}" \
    --set "input.snapshots={first=$SLURM_ARRAY_TASK_ID,last=$SLURM_ARRAY_TASK_ID}" --set output.existing=skip
