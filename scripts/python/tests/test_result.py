import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from conftest import CENTER, flow

import vortexp
from vortexp.plot import compare, figure

ROOT = Path(__file__).resolve().parents[3]


def patches(result):
    return [patch for level in result.levels for patch in level.patches]


def centres(grid):
    shape = grid.values.shape[: len(grid.min)]
    return grid.min + (np.moveaxis(np.indices(shape), 0, -1) + 0.5) * (grid.max - grid.min) / shape


def test_leaves_fill_the_domain_once_and_hold_the_flow(result):
    assert sum(patch.leaf_mask().sum() * patch.level.cell_size**3 for patch in patches(result)) == pytest.approx(400)
    for patch in result.levels[5].patches:
        assert abs(patch.read("velocity") - flow(patch.centres())).max() < 1e-4


def test_a_cube_has_the_values_of_its_cells(result):
    cube = result.cube("velocity", CENTER, [0.02, 0.03, 0.01], level=7)
    assert (cube.min <= CENTER - [0.01, 0.015, 0.005]).all() and (cube.max >= CENTER + [0.01, 0.015, 0.005]).all()
    assert abs(cube.values - flow(centres(cube))).max() < 1e-4


def test_coarser_cells_fill_in_where_a_level_ends(result):
    base, fine = (result.cube("density", level=level).values for level in (0, 2))
    assert fine.shape == (120, 96, 60)
    assert fine.reshape(30, 4, 24, 4, 15, 4).mean(axis=(1, 3, 5)) == pytest.approx(base, rel=1e-5)


@pytest.mark.parametrize("axis", "xyz")
def test_a_slice_is_a_plane_of_the_cube(result, axis):
    cube, plane = result.cube("curl", CENTER, 3, level=3), result.slice("curl", axis, CENTER, 3, level=3)
    across = "xyz".index(axis)
    index = int((CENTER - cube.min)[across] / result.levels[3].cell_size)
    assert np.array_equal(plane.values, cube.values.take(index, across))
    assert np.array_equal(plane.min, np.delete(cube.min, across))


def test_particles_are_matched_by_id(result, folder):
    with h5py.File(folder / "snap.hdf5") as file:
        ids, position = file["PartType0/ParticleIDs"][:][::-1], file["PartType0/Coordinates"][:][::-1]
    found, inside = result.particles("position", ids), ((position >= result.min) & (position <= result.max)).all(axis=1)
    assert np.array_equal(found[inside], position[inside])
    assert (~inside).any() and np.isnan(found[~inside]).all()
    assert np.isnan(result.particles("filter_length", 5))


@pytest.mark.parametrize("weight", ["mass", "volume"])
def test_profiles_equal_plain_sums_over_the_leaves(result, weight):
    def leaves(read):
        return np.concatenate([read(patch)[patch.leaf_mask()] for patch in patches(result)])

    def squared(field):
        return leaves(lambda patch: (patch.read(field).astype(float) ** 2).sum(axis=-1))

    radius = leaves(lambda patch: np.linalg.norm(patch.centres() - CENTER, axis=-1))
    weights = leaves(lambda patch: patch.level.cell_size**3 * patch.read("density").astype(float) ** (weight == "mass"))
    edges = [0.01, 0.3, 2.0]

    def shells(values):
        return np.array([(weights * values)[(radius >= a) & (radius < b)].sum() for a, b in ((0.01, 0.3), (0.3, 2.0))])

    solenoidal = shells(squared("velocity_solenoidal"))
    expected = {
        "turbulent_velocity": np.sqrt(shells(squared("velocity_turbulent")) / shells(1)),
        "solenoidal_fraction": solenoidal / (solenoidal + shells(squared("velocity_compressive"))),
        "enstrophy": shells(squared("curl") / 2) / shells(1),
    }
    for quantity, values in expected.items():
        assert result.cell_profile(quantity, CENTER, edges, weight) == pytest.approx(values, rel=1e-5)


def test_parameters_units_and_spectra(result):
    assert (result.parameters["assignment"]["order"], result.units) == (1, {"length_in_cm": 3.0857e21})
    assert result.spectra()["k"] == pytest.approx(2 * np.pi / 10 * np.arange(1, 16))


def test_mistakes_get_messages(result, folder, tmp_path):
    newer = shutil.copy(folder / "result.h5", tmp_path)
    with h5py.File(newer, "r+") as file:
        file["run"].attrs["format_version"] = 2
    for attempt, message in [
        (lambda: result.slice("mach"), "no field 'mach': it has curl, density"),
        (lambda: result.particles("curl"), "output.particles"),
        (lambda: result.cube("density", [0, 0, 0], 1), "outside the domain"),
        (lambda: result.cube("density", level=11), "too many"),
        (lambda: vortexp.open(folder / "snap.hdf5"), "not a vortexp-mpi result"),
        (lambda: vortexp.open(folder / "params.toml"), "not a vortexp-mpi result"),
        (lambda: vortexp.open(newer), "format version 2"),
    ]:
        with pytest.raises(vortexp.ResultError, match=message):
            attempt()


def test_the_fixture_of_format_version_1_opens_whole():
    with vortexp.open(ROOT / "tests/fixtures/version1.h5") as old:
        assert (old.attributes["format_version"], len(old.levels), len(old.fields)) == (1, 2, 16)
        for field in old.fields:
            assert old.cube(field).values.shape[:3] == (16, 16, 16)
        assert {len(old.particles(field)) for field in old.particle_fields} == {400}
        cube = old.cube("velocity", level=0)
        assert np.median(abs(cube.values - (centres(cube) - 0.5))) < 1e-6
        assert set(old.spectra()) == {"k", "modes", "total", "compressive", "solenoidal", "bulk", "turbulent"}
        assert old.unit_of("curl") == vortexp.Unit((-1, 0, 1)) and old.unit_of("spectra/bulk").exponents == (1, 0, 2)
        assert figure(old, fields=["curl"]).axes[0].get_xlabel() == "x [kpc, before a and h]"
    with pytest.raises(vortexp.ResultError, match="recorded neither a nor h"):
        vortexp.open(ROOT / "tests/fixtures/version1.h5", physical=True)


def test_the_plot_command(folder, tmp_path):
    def plot(*arguments):
        return subprocess.run([sys.executable, "-m", "vortexp", "plot", *arguments], capture_output=True, check=False)

    assert plot(folder / "result.h5", "-o", tmp_path / "a.png", "--patches", "--axis", "y").returncode == 0
    assert (tmp_path / "a.png").stat().st_size > 100_000
    refused = plot(folder / "snap.hdf5")
    assert (refused.returncode, refused.stderr.count(b"\n")) == (2, 1)


@pytest.mark.parametrize("level", [0, 3])
def test_projections_hold_the_mass_and_equal_sums_over_a_cube(result, level):
    column = result.projection("density", "y", level=level)
    base = result.cube("density", level=0).values.astype(float) * result.levels[0].cell_size
    pixels = column.values.reshape(30, 2**level, 15, 2**level).mean(axis=(1, 3))
    assert pixels == pytest.approx(base.sum(axis=1), rel=1e-5)
    assert result.projection("filter_length", "x", CENTER, 1, level).values == pytest.approx(1)


def test_profiles_and_scales_are_read_and_compared(result):
    profiles = result.profiles()
    assert np.array_equal(np.isnan(profiles["rms_total"]), profiles["count"] == 0) and profiles["count"][0] == 0
    assert list(result.scales()["length"]) == [0.5, 1]
    panels = compare([result, result], ["SPH", "MFM"]).axes
    assert [panel.get_xlabel() for panel in panels] == ["k [rad / kpc]", "radius [kpc]", "filter length σ [kpc]"]
    assert {line.get_label() for line in panels[2].lines} == {
        "SPH, bulk",
        "SPH, sub-filter",
        "MFM, bulk",
        "MFM, sub-filter",
    }
    drawing = figure(result, fields=["curl", "profiles"], projections=True, width=1)
    assert [panel.get_title() for panel in drawing.axes] == ["Curl", "Curl, projected", "Velocity profiles"]
    with pytest.raises(vortexp.ResultError, match="no 'mach' to draw"):
        figure(result, fields=["mach"])


def test_a_region_across_a_face_is_cut_and_drawn_whole(tmp_path):
    program = os.environ["VORTEXP_PROGRAM"]
    subprocess.run([program, "mock", "test3", "-n", "3e4", "-o", "snap.hdf5"], cwd=tmp_path, check=True)
    settings = "input.path='snap.hdf5'\noutput.path='r.h5'\nregion={center=[0,0.5,0.5],size=0.25}"
    (tmp_path / "params.toml").write_text(settings)
    subprocess.run([program, "params.toml"], cwd=tmp_path, check=True)
    with vortexp.open(tmp_path / "r.h5") as result:
        across = result.cube("velocity", [0, 0.5, 0.5], 0.25, level=0, wrap=True).values
        assert np.array_equal(across, np.roll(result.cube("velocity", level=0).values, 4, axis=0)[:8, 12:20, 12:20])
        assert figure(result).axes[0].get_xlim() == pytest.approx((-0.125, 0.125))
