"""A flow has the same physical values, whichever code wrote it and whichever library read it."""

import numpy as np
import pynbody
import pytest
import snapshots
import swiftsimio
import yt
from snapshots import ENERGY, MASS, POSITION, SIDE, VELOCITY, A, H

import vortexp
from vortexp.plot import compare, figure

SETTINGS = {
    "filter": {"kernel": "gaussian", "length": "200 kpc"},
    "profiles": {"center": ["500 kpc", "600 kpc", "700 kpc"], "min": "200 kpc", "max": "0.9 Mpc", "bins": 4},
    "spectra": {},
    "mesh.base_cells": 24,
    "output.grid": ["density", "velocity", "sound_speed"],
    "input.gamma": 5 / 3,
}


@pytest.fixture(scope="module")
def truth():
    """The flow's own numbers, which the program takes to be of an isolated run."""
    units = {"length_in_cm": snapshots.KPC, "mass_in_g": snapshots.SUN, "velocity_in_cm_per_s": snapshots.KM}
    settings = SETTINGS | {"input.units": units}
    with vortexp.decompose(POSITION, VELOCITY, MASS, SIDE, settings, internal_energy=ENERGY, quiet=True) as result:
        yield result


def run(code, folder, physical=True, **more):
    path = folder / "run.000001"
    settings = SETTINGS | (getattr(snapshots, code)(path) or {}) | {"input.path": path}
    return vortexp.run(settings, more, quiet=True, physical=physical)


def assert_same_flow(result, truth):
    profiles, spectra = truth.profiles(), truth.spectra()
    assert "turbulent_pressure_fraction" in profiles and result.profiles().keys() == profiles.keys()
    for name, values in result.profiles().items():
        assert values == pytest.approx(profiles[name], rel=1e-3), name
    for name in "k", "total", "compressive":
        assert result.spectra()[name] == pytest.approx(spectra[name], rel=1e-3, abs=1e-6 * spectra[name].max()), name
    assert result.attributes["energy_total"] == pytest.approx(truth.attributes["energy_total"], rel=1e-3)
    assert result.cube("density").values.mean() == pytest.approx(truth.cube("density").values.mean(), rel=1e-3)


@pytest.mark.parametrize("code", ["gadget4", "arepo", "swift", "gizmo", "opengadget3", "tipsy"])
def test_each_code(code, truth, tmp_path):
    with run(code, tmp_path) as result:
        assert result.attributes["scale_factor"] == A
        assert_same_flow(result, truth)


def through_yt(path):
    snapshots.arepo(path)
    units = {"length": (1.0, "kpccm/h"), "mass": (1e10, "Msun/h"), "UnitVelocity_in_cm_per_s": 1e5}
    dataset = yt.load(path, unit_base=units, hint="GadgetHDF5")
    gas = dataset.all_data()
    names = "Coordinates", "Velocities", "Masses", "InternalEnergy"
    return *(gas["PartType0", name] for name in names), dataset.domain_width


def through_pynbody(path):
    snapshots.arepo(path)
    gas = pynbody.load(path).gas
    return gas["pos"], gas["vel"] - np.zeros(3), gas["mass"], gas["u"], gas.properties["boxsize"]


def through_swiftsimio(path):
    snapshots.swift(path)
    data = swiftsimio.load(path)
    return data.gas.coordinates, data.gas.velocities, data.gas.masses, data.gas.internal_energies, data.metadata.boxsize


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("load", [through_yt, through_pynbody, through_swiftsimio])
def test_each_library(load, truth, tmp_path):
    position, velocity, mass, energy, box = load(tmp_path / "snap.hdf5")
    with vortexp.decompose(position, velocity, mass, box, SETTINGS, internal_energy=energy, physical=True) as result:
        assert_same_flow(result, truth)


def test_pynbodys_power_of_a_in_the_energy_is_a_warning(tmp_path):
    position, velocity, _, energy, _ = through_pynbody(tmp_path / "snap.hdf5")
    with pytest.warns(UserWarning, match="its factor of a is left out"):
        vortexp.decompose(position, velocity, internal_energy=energy, quiet=True).close()
    with pytest.warns(UserWarning, match=r"in_units\(\)"):
        vortexp.decompose(position, velocity, internal_energy=energy.in_units("km^2 s^-2"), quiet=True).close()
    position.sim.ancestor.physical_units()
    with pytest.warns(UserWarning, match=r"physical_units\(\)"):
        vortexp.decompose(position, velocity, internal_energy=energy, quiet=True).close()


def test_plots_and_yt_show_physical_values_of_a_result_in_any_units(truth, tmp_path):
    with run("gadget4", tmp_path, physical=False) as result:
        assert result.max == pytest.approx(SIDE * H / A / 1e3)
        speeds, chart = figure(result, center=result.max * 0.4, fields=["velocity", "profiles"]).axes
        assert (speeds.get_xlabel(), chart.get_ylabel()) == ("x [physical kpc]", "rms velocity [peculiar km/s]")
        assert speeds.get_xlim() == pytest.approx((-0.4 * SIDE, 0.6 * SIDE), rel=1e-6)
        plane = truth.slice("velocity", center=truth.max * 0.4).values
        assert speeds.images[0].get_array().T.data == pytest.approx(np.linalg.norm(plane, axis=-1), rel=1e-3)
        lines = compare([result, truth], ["comoving", "physical"], ["profiles"]).axes[0].lines
        for comoving, physical in zip(lines[:7], lines[7:], strict=True):
            assert comoving.get_xydata() == pytest.approx(physical.get_xydata(), rel=1e-3)
        cells = result.to_yt().all_data()
        for field, name, unit in ("density", "density", "Msun/kpc**3"), ("sound_speed", "sound_speed", "km/s"):
            expected = truth.cube(field).values.max()
            assert cells["stream", name].max().to_value(unit) == pytest.approx(expected, rel=1e-3)


def test_unknown_units_are_refused_by_name_and_plots_say_what_is_left(tmp_path):
    snapshots.opengadget3(tmp_path / "snap")
    with vortexp.run({"input.path": tmp_path / "snap", "profiles": {}}, quiet=True) as result:
        with pytest.raises(vortexp.ResultError, match="input.units.length_in_cm"):
            vortexp.open(result.path, physical=True)
        chart = figure(result, fields=["profiles"]).axes[0]
        assert chart.get_ylabel() == "rms velocity [peculiar code velocity]"
        assert chart.lines[0].get_ydata() == pytest.approx(result.profiles()["rms_total"] * A**0.5, nan_ok=True)
