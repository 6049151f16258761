#!/usr/bin/env bash
# Runs a command under Open MPI on four hosts of two ranks, which talk over TCP:  hosts.sh run|kill COMMAND...
# Start it with `unshare --net --mount`. The hosts are network namespaces on a bridge within that one, and go with it.
# With "kill", the last host's processes are killed once the mesh is built.
set -euo pipefail

if [[ $1 == 10.0.0.* ]]; then
    # Open MPI calls this script in the place of ssh.
    host=host${1##*.}
    shift
    mkdir -p "$TMPDIR/$host"
    TMPDIR=$TMPDIR/$host exec ip netns exec "$host" unshare --uts sh -c "hostname $host; $*"
fi

mode=$1
shift
mount -t tmpfs none /run
ip link set lo up
ip link add bridge0 type bridge
ip address add 10.0.0.100/24 dev bridge0
ip link set bridge0 up
for n in 1 2 3 4; do
    ip netns add "host$n"
    ip link add "link$n" type veth peer name eth0 netns "host$n"
    ip link set "link$n" master bridge0 up
    ip -n "host$n" address add "10.0.0.$n/24" dev eth0
    ip -n "host$n" link set eth0 up
    ip -n "host$n" link set lo up
done

mpirun -n 8 --map-by node --host 10.0.0.1:2,10.0.0.2:2,10.0.0.3:2,10.0.0.4:2 -x RAYON_NUM_THREADS=1 -x RUST_LOG \
    --mca plm_rsh_agent "$0" --mca plm_rsh_no_tree_spawn 1 --mca pml ob1 --mca btl tcp,self \
    --mca mpi_yield_when_idle 1 "$@" 2>log &
job=$!
if [ "$mode" = kill ]; then
    until grep -q "level 0:" log; do
        kill -0 "$job"
        sleep 0.1
    done
    for process in $(ip netns pids host4); do
        [ "$(cat "/proc/$process/comm")" != vortexp-mpi ] || kill -KILL "$process"
    done
    SECONDS=0
    wait "$job" && exit 1
    echo "$SECONDS"
else
    wait "$job"
fi
