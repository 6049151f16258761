"""Results that the program wrote, for a linear flow that order 1 assigns exactly."""

import os
import subprocess

import h5py
import numpy as np
import pytest

import vortexp

CENTER = np.array([103.1, 204.9, 302.2])
GRADIENT = np.array([[0.5, -2.0, 0.0], [2.0, 0.5, 0.0], [0.0, 1.0, 0.5]])
PARAMETERS = """
input.path = "snap.hdf5"
domain = { min = [100, 200, 300], max = [110, 208, 305] }
mesh = { base_cells = 30, max_levels = 11 }
assignment.order = 1
filter = { mode = "fixed", length = 1 }
spectra = {}
scales = { lengths = [0.5, 1] }
profiles = { center = [103.1, 204.9, 302.2], min = 1e-9, max = 2 }
output.path = "result.h5"
output.grid = ["density", "velocity", "velocity_compressive", "velocity_solenoidal", "velocity_turbulent",
               "velocity_bulk", "filter_length", "curl"]
"""


def flow(points):
    return (points - CENTER) @ GRADIENT.T


@pytest.fixture(scope="session", autouse=True)
def program():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VORTEXP", os.environ["VORTEXP_PROGRAM"])
        yield


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("run"), np.random.default_rng(1)
    cusp = CENTER + rng.standard_normal((8000, 3)) * 10 ** rng.uniform(-4.5, 0, (8000, 1))
    position = np.vstack([rng.uniform([99, 200, 300], [110, 208, 305], (30_000, 3)), cusp])
    with h5py.File(folder / "snap.hdf5", "w") as file:
        file.create_group("Header").attrs.update(MassTable=[2.0], UnitLength_in_cm=3.0857e21, Time=0.5, Redshift=0)
        file["PartType0/Coordinates"], file["PartType0/Velocities"] = position, flow(position)
        file["PartType0/ParticleIDs"] = rng.permutation(len(position)).astype("u8") + 2**60
    (folder / "params.toml").write_text(PARAMETERS)
    subprocess.run(["mpirun", "-n", "3", os.environ["VORTEXP_PROGRAM"], "params.toml"], cwd=folder, check=True)
    return folder


@pytest.fixture
def result(folder):
    with vortexp.open(folder / "result.h5") as opened:
        assert len(opened.levels) == 12
        yield opened
