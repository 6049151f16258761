#!/usr/bin/env bash
# 16 ranks of 8 threads on 2 nodes, with Open MPI:  qsub -v PARAMS=params.toml jobs/pbs.sh
#PBS -N vortexp
#PBS -l select=2:ncpus=64:mpiprocs=8:ompthreads=8
#PBS -l walltime=01:00:00
#PBS -j oe
set -euo pipefail
cd "$PBS_O_WORKDIR"

# Load the modules that the program was built with here: MPI, HDF5, and FFTW in single and double precision.
# PBS sets OMP_NUM_THREADS from ompthreads.
# On Slingshot, this lets messages be matched in software once the network card's queues are full.
export FI_CXI_RX_MATCH_MODE=hybrid
export RAYON_NUM_THREADS=$OMP_NUM_THREADS
ranks=$(wc -l <"$PBS_NODEFILE")
per_node=$((ranks / $(sort -u "$PBS_NODEFILE" | wc -l)))
# With MPICH or Intel MPI:  mpiexec -n "$ranks" -ppn "$per_node" -bind-to "core:$RAYON_NUM_THREADS" ...
mpirun -n "$ranks" --map-by "ppr:$per_node:node:PE=$RAYON_NUM_THREADS" --bind-to core -x RAYON_NUM_THREADS \
    "${VORTEXP:-vortexp-mpi}" "${PARAMS:-params.toml}"
