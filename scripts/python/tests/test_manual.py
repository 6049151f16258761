"""The tutorial's commands and the notebooks run as they are written, and the versions agree."""

import os
import re
import subprocess

import nbclient
import nbformat
import pytest
import tutorial

import vortexp


@pytest.mark.skipif(not os.environ.get("VORTEXP_TEST_SLOW"), reason="slow: scripts/test --all runs it")
def test_the_tutorial(tmp_path):
    tutorial.follow(tmp_path)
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
    notebook = nbformat.read(tutorial.DOCS / f"notebooks/{name}.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    subprocess.run(
        [os.environ["VORTEXP_PROGRAM"], "mock", "cluster", "-n", "1e5", "-o", "cluster.hdf5"], cwd=tmp_path, check=True
    )
    nbclient.execute(notebook, cwd=tmp_path)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


def test_everything_states_the_same_version():
    printed = subprocess.check_output([os.environ["VORTEXP_PROGRAM"], "--version"], text=True)
    assert re.fullmatch(
        rf"vortexp-mpi {vortexp.__version__} \(commit ([0-9a-f]{{40}}(-modified)?|unknown)\)\n", printed
    )
    root = tutorial.DOCS.parent
    assert f"\nversion: {vortexp.__version__}\n" in (root / "CITATION.cff").read_text()
    wheel = (root / "scripts/packaging/pyproject.toml").read_text()
    assert f'\nversion = "{vortexp.__version__}"' in wheel and f'"vortexp=={vortexp.__version__}"' in wheel
