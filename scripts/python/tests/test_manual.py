"""The tutorial's commands and the notebooks run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import vortexp

DOCS = Path(__file__).resolve().parents[3] / "docs"


@pytest.mark.skipif(not os.environ.get("VORTEXP_TEST_SLOW"), reason="slow: scripts/test --all runs it")
def test_the_tutorial(tmp_path):
    # A stand-in for the scheduler: sbatch runs the script, and srun starts two ranks.
    commands = {
        "vortexp-mpi": f'exec {os.environ["VORTEXP_PROGRAM"]} "$@"',
        "vortexp": f'exec {sys.executable} -m vortexp "$@"',
        "sbatch": 'SLURM_CPUS_PER_TASK=1 exec bash "$@"',
        "srun": 'while [[ $1 == --* ]]; do shift; done; exec mpirun -n 2 "$@"',
    }
    (tmp_path / "bin").mkdir()
    for name, body in commands.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    steps = (DOCS / "tutorial.md").read_text().partition("## 2.")[2]
    for language, code in re.findall(r"```(sh|toml|python)\n(.*?)```", steps, re.DOTALL):
        if language == "toml":
            (tmp_path / code.split()[1]).write_text(code)
        else:
            interpreter = ["bash", "-e"] if language == "sh" else [sys.executable]
            subprocess.run([*interpreter, "-c", code], cwd=tmp_path, env=environment, check=True)
    with vortexp.open(tmp_path / "cluster.h5") as result, vortexp.open(tmp_path / "batch.h5") as batch:
        profiles = result.profiles()
        # The mock has a turbulent rms of 300 and a sound speed of 861 within its shock.
        between = (profiles["radius"] > 300) & (profiles["radius"] < 800)
        assert profiles["turbulent_pressure_fraction"][between] == pytest.approx(0.063, rel=0.2)
        assert batch.attributes["energy_turbulent"] == result.attributes["energy_turbulent"]
    assert (tmp_path / "seen.pdf").exists()
    assert {"cluster.png", "comparison.png", "pressure.png", "sample.png"} <= {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("name", ["grid", "particles"])
def test_a_notebook_runs_and_is_stored_without_outputs(name, tmp_path):
    notebook = nbformat.read(DOCS / f"notebooks/{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    subprocess.run(
        [os.environ["VORTEXP_PROGRAM"], "mock", "cluster", "-n", "1e5", "-o", "cluster.hdf5"], cwd=tmp_path, check=True
    )
    nbclient.execute(notebook, cwd=tmp_path)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
