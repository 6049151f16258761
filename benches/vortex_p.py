"""Runs a build of vortex-p on one of the cases."""

import shutil
import struct
from pathlib import Path

from cases import FILTER_LENGTH, LEVELS, Case, Run, timed


def add_smoothing_lengths(snapshot: Path) -> None:
    """Appends the distance to the 58th neighbour, which vortex-p needs, to a file that starts with POS."""
    import numpy as np
    from scipy.spatial import cKDTree

    count = int(np.fromfile(snapshot, "u4", 1, offset=20)[0])
    tree = cKDTree(np.fromfile(snapshot, "f4", 3 * count, offset=300).reshape(-1, 3))
    lengths = np.empty(count, "f4")
    lengths[tree.indices] = tree.query(tree.data[tree.indices], k=[58], workers=-1)[0][:, 0]
    with snapshot.open("ab") as file:
        file.write(struct.pack("I4sIII", 8, b"HSML", lengths.nbytes + 8, 8, lengths.nbytes))
        file.write(lengths.tobytes() + struct.pack("I", lengths.nbytes))


def run_vortex_p(program: Path, case: Case, threads: int) -> Run:
    """With the same mesh limits and output, in the patch-growing mode of the paper."""
    folder = case.folder
    for name in ("simulation", "output_files"):
        (folder / name).mkdir()
    copy = Path(shutil.copyfile(case.snapshot, folder / "simulation/snap_001"))
    add_smoothing_lengths(copy)
    filtered = int(case.workload == "filter")
    values: dict[int, object] = {7: "1,1,1,1", 9: ",".join([str(case.base_cells)] * 3), 11: 1.0, 13: "0,1,0,1,0,1"}
    values |= {18: "0,1,1", 20: "1,1,0,0,0,0", 22: "0,1", 24: f"0,0,{filtered},{filtered}"}
    values |= {29: LEVELS, 31: 8, 33: 6, 35: 2, 40: 58, 45: "1e-9,1000,2"}
    values |= {50: filtered, 52: "0.1,1.05,200", 54: FILTER_LENGTH, 56: 1, 61: -1.25, 63: 1.0, 65: "1,2.0"}
    (folder / "vortex.dat").write_text("".join(f"{values.get(line, '-')}\n" for line in range(1, 66)))
    command = ["bash", "-c", 'ulimit -s unlimited; exec "$0"', str(program.resolve())]
    run = timed(command, folder, {"OMP_NUM_THREADS": str(threads), "OMP_STACKSIZE": "4000m"})
    if not (folder / "output_files/velocity-particles00001").exists():
        raise SystemExit(f"vortex-p wrote no result:\n{run.log}")
    return run
