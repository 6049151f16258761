"""Samples of halos."""

import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import unyt

import vortexp
from vortexp.halos import median_profile
from vortexp.plot import figure
from vortexp.printing import print_table

SETTINGS = {"filter": {"mode": "fixed", "kernel": "gaussian", "length": "0.3 R"}, "profiles.bins": 8, "spectra": {}}
SETTINGS["halos.min_particles"] = 1200


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    folder = tmp_path_factory.mktemp("box")
    subprocess.run(
        [os.environ["VORTEXP_PROGRAM"], "mock", "halos", "-n", "3e4", "-o", "box.hdf5"], cwd=folder, check=True
    )
    paths = {"input.path": folder / "box.hdf5", "output.path": folder / "sample.h5"}
    vortexp.run(SETTINGS | paths, ranks=2, halos=folder / "box.halos.txt").close()
    return folder


def test_the_table_suits_pandas_and_has_units(box):
    catalogue = np.loadtxt(box / "box.halos.txt")
    with vortexp.open(box / "sample.h5", physical=True) as sample:
        halos = sample.halos()
        frame = pd.DataFrame(halos)
        assert frame["mass"].to_numpy() == pytest.approx(1e10 * catalogue[:, 4], rel=1e-3)
        assert halos["center"] == pytest.approx(catalogue[:, :3], rel=1e-6)
        assert set(frame["status"]) == {0, 1}
        assert ((frame["reason"] == "") == (frame["status"] == 0)).all()
        assert (frame["energy_turbulent"].isna() == (frame["status"] != 0)).all()
        assert sample.profiles()["radius"].shape == (8, 8)
        assert np.nanmax(sample.spectra()["k"][0]) < np.nanmax(sample.spectra(beyond_nyquist=True)["k"][0])
        with pytest.raises(vortexp.ResultError, match=r"halos\.results"):
            sample.slice("density")


def test_halos_may_be_arrays_or_the_table_of_another_sample(box):
    with vortexp.open(box / "sample.h5") as sample:
        first, energies = pd.DataFrame(sample.halos())[:2], sample.halos()["energy_turbulent"][:2]
    rows = first[["center_x", "center_y", "center_z", "radius"]].to_numpy()
    for halos in first, rows[::-1]:
        with vortexp.run(SETTINGS | {"input.path": box / "box.hdf5"}, halos=halos) as again:
            assert (again.halos()["energy_turbulent"] == energies).all()
    with pytest.raises(ValueError, match="shape"):
        vortexp.run({"input.path": box / "box.hdf5"}, halos=rows[:, :3])
    with pytest.raises(ValueError, match="has a unit"):
        vortexp.run({"input.path": box / "box.hdf5"}, halos=rows * unyt.kpc)


def test_halos_take_the_unit_of_the_arrays():
    position = np.random.default_rng(1).normal(5, 1, (3000, 3))
    halos = {"center": [[5e3] * 3] * unyt.kpc, "radius": [1e3] * unyt.kpc}
    with vortexp.decompose(position * unyt.Mpc, position * unyt.km / unyt.s, halos=halos) as sample:
        inside = np.linalg.norm(position - 5, axis=1) < 1
        assert sample.halos()["gas_velocity"][0] == pytest.approx(position[inside].mean(axis=0), rel=1e-6)


def test_the_median_leaves_out_empty_shells_and_follows_each_halos_radius():
    radii = np.outer([1, 1, 1, 2, 1, np.nan], [0.25, 0.5, 1])
    values = np.log2(radii) + np.arange(6)[:, None]
    counts = np.full((6, 3), 50)
    counts[:2, 0] = 3
    stack = median_profile(radii, values, counts)
    assert stack["radius"] == pytest.approx([0.25, 0.5, 1])
    assert stack["halos"].tolist() == [2, 5, 5]
    assert stack["median"] == pytest.approx([np.nan, 1, 2], nan_ok=True)
    assert (stack["low"][2], stack["high"][2]) == pytest.approx((0.64, 3.36))


def test_the_figure_scales_velocities_by_the_circular_speed(box):
    with vortexp.open(box / "sample.h5") as sample:
        halos = sample.halos()
        velocities, _, by_mass = figure(sample).axes
        speeds = np.sqrt(43021 * halos["mass"] / halos["radius"])
        expected = sample.median_profile("rms_total", over=speeds)["median"]
    assert np.isfinite(expected).any()
    assert velocities.lines[0].get_ydata() == pytest.approx(expected, rel=1e-3, nan_ok=True)
    assert max(line.get_xdata()[0] for line in by_mass.lines) == pytest.approx(4e14, rel=1e-3)
    subprocess.run([sys.executable, "-m", "vortexp", "plot", "sample.h5"], cwd=box, check=True)
    assert (box / "sample.png").is_file()


def test_pressures_are_printed_and_drawn_in_kev(box):
    def printed(result, name):
        print_table(result, name, text := io.StringIO())
        return pd.read_csv(io.StringIO(text.getvalue()))

    # Of M☉ (km/s)² / kpc³.
    in_kev = 1.98841e43 / 3.0856776e21**3 / 1.6021766e-9
    command = [sys.executable, "-m", "vortexp", "table", box / "sample.h5", "halos"]
    table = pd.read_csv(io.BytesIO(subprocess.check_output(command)))
    with vortexp.open(box / "sample.h5", physical=True) as sample:
        halos, profiles = sample.halos(), sample.profiles()
        density = halos["gas_mass"] / (4 / 3 * np.pi * halos["radius"] ** 3)
        pressure = in_kev * density * halos["rms_turbulent"] ** 2 / 3
        assert table["turbulent_pressure [keV / cm³]"].to_numpy() == pytest.approx(pressure, rel=1e-6, nan_ok=True)
        assert table["center_y [kpc]"].to_numpy() == pytest.approx(halos["center_y"])
        assert printed(sample.halo(0), "profiles")["outer_radius [kpc]"].tolist() == pytest.approx(
            profiles["edges"][0, 1:]
        )
        assert printed(sample.halo(0), "spectra").columns[0] == "k [rad / kpc]"

        (panel,) = figure(sample, fields=["pressure_profile"]).axes
        expected = sample.median_profile(in_kev * profiles["density"] * profiles["rms_turbulent"] ** 2 / 3)["median"]
        assert panel.get_ylabel() == "pressure [keV / cm³]" and np.isfinite(expected).any()
        assert panel.lines[1].get_ydata() == pytest.approx(expected, rel=1e-5, nan_ok=True)
        for mistake, cause in [
            (lambda: printed(sample, "profiles"), "--halo"),
            (lambda: figure(sample, fields=["spectra"]), "no chart 'spectra'.*--halo"),
            (lambda: figure(sample.halo(0), fields=["maps/dispersion"]), r"add a \[maps\] section"),
            (lambda: sample.median_profile(halos["mass"]), "shape"),
        ]:
            with pytest.raises(vortexp.ResultError, match=cause):
                mistake()
