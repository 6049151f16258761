"""Units, comoving flags and masks of other libraries are converted or refused, and never dropped."""

import astropy.units
import astropy.utils.masked
import numpy as np
import pandas
import pynbody
import pytest
import swiftsimio
import unyt

import vortexp

POSITION = np.random.default_rng(4).uniform(0, 8000, (4000, 3))
VELOCITY = 100 * np.sin(2 * np.pi * POSITION / 8000)
ENERGY = np.full(len(POSITION), 900.0)
SOUND = {"output.particles": ["sound_speed"], "input.gamma": 5 / 3}
# Each gives numbers a unit, which is written in the style of pynbody.
LIBRARIES = {
    "unyt": lambda values, unit: values * unyt.Unit(unit.replace(" ", "*")),
    "astropy": lambda values, unit: values * astropy.units.Unit(unit),
    "pynbody": lambda values, unit: pynbody.array.SimArray(values, unit),
    "swiftsimio": lambda values, unit: comoving(values, unit.replace(" ", "*"), 1 if "pc" in unit else -2),
}


def comoving(physical, unit, power):
    kind = swiftsimio.cosmo_array if np.ndim(physical) else swiftsimio.cosmo_quantity
    return kind(np.divide(physical, 0.5**power), unit, comoving=True, scale_factor=0.5, scale_exponent=power)


@pytest.mark.parametrize("library", LIBRARIES)
def test_arrays_the_box_and_the_settings_are_converted(library):
    having = LIBRARIES[library]
    settings = SOUND | {
        "profiles": {"center": [having(4.0, "Mpc"), having(3000.0, "kpc"), having(2.0, "Mpc")]},
        "scales.lengths": having(np.array([1.0, 2.0]), "Mpc"),
        "filter.length": having(1.5, "Mpc"),
    }
    gas = having(POSITION, "kpc"), having(VELOCITY, "km s**-1"), having(2e40, "g")
    energy = having(1e6 * ENERGY, "m**2 s**-2")
    with pytest.warns(UserWarning, match="masses in solar masses"):
        result = vortexp.decompose(*gas, having(8.0, "Mpc"), settings, internal_energy=energy, physical=True)
    with result:
        assert result.periodic and result.max == pytest.approx([8000] * 3, rel=1e-4)
        assert result.table_attributes("profiles")["center"] == pytest.approx([4000, 3000, 2000], rel=1e-4)
        assert result.scales()["length"] == pytest.approx([1000, 2000], rel=1e-4)
        assert result.slice("density", size=having(4.0, "Mpc")).extent == pytest.approx([2000, 6000] * 2, rel=1e-4)
        assert result.particles("sound_speed") == pytest.approx(1000**0.5, rel=1e-4)
        energy = 0.5 * 2e40 / 1.98841e33 * (VELOCITY**2).sum()
        assert result.attributes["energy_particles"] == pytest.approx(energy, rel=1e-4)


def test_lists_of_quantities_and_corners_keep_their_units():
    rows = [row * unyt.Mpc / 1000 if number % 2 else row * unyt.kpc for number, row in enumerate(POSITION)]
    corners = [0, 0, 0], [8, 8, 8] * unyt.Mpc
    with vortexp.decompose(rows, VELOCITY, box=corners, quiet=True) as result:
        assert result.particles("position") == pytest.approx(POSITION) and result.max == pytest.approx([8000] * 3)


def test_a_scale_factor_leaves_the_velocities_peculiar_and_adds_no_h():
    gas = POSITION * unyt.kpc, VELOCITY * unyt.km / unyt.s, 1e6 * unyt.Msun, 8000
    with pytest.warns(UserWarning, match="makes the positions comoving"):
        result = vortexp.decompose(*gas, {"input.scale_factor": 0.25, "input.hubble_param": 0.7}, quiet=True)
    with result:
        assert result.unit_of("velocity").to_cgs == 1e5
        assert result.unit_of("position").to_cgs == pytest.approx(0.25 * 3.08568e21, rel=1e-5)


def test_run_hands_lengths_to_the_program(folder):
    settings = {"input.path": folder / "snap.hdf5", "mesh.max_levels": 0, "region.size": 2000 * astropy.units.pc}
    with vortexp.run(settings | {"region.center": [0.103 * unyt.Mpc, 204, 302 * unyt.kpc]}, quiet=True) as result:
        assert np.array(result.region) == pytest.approx(np.array([[102, 203, 301], [104, 205, 303]]))


def test_a_data_frame_has_no_unit_whatever_its_columns_are_called():
    position = pandas.DataFrame(POSITION, columns=["x", "unit", "units"])
    with vortexp.decompose(position, pandas.DataFrame(VELOCITY), pandas.Series(ENERGY), 8000, quiet=True) as result:
        assert np.array_equal(result.particles("position"), POSITION) and not result.units


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"velocity": np.ma.masked_greater(VELOCITY, 99)}, "velocity has masked values"),
        ({"mass": astropy.utils.masked.Masked(ENERGY * astropy.units.g, ENERGY > 0)}, "mass has masked values"),
        ({"ids": np.ma.masked_equal(np.arange(4000), 7)}, "ids has masked values"),
        ({"box": 8 * unyt.Mpc}, "the unit of the positions is unknown"),
        ({"settings": {"filter.shocks.temperature_floor": 1e4 * unyt.K}}, "K of filter.shocks.temperature_floor"),
        ({"mass": astropy.units.Dex(ENERGY * astropy.units.g)}, "not linear"),
        ({"velocity": np.ma.masked_invalid(VELOCITY * astropy.units.s)}, "unit s of velocity"),
        ({"box": "8 Mpc"}, "box must be numbers"),
        ({"position": POSITION * unyt.s}, "cannot be converted to cm"),
        ({"position": [POSITION[0] * unyt.kpc, *POSITION[1:]]}, "mixes plain numbers"),
        ({"position": swiftsimio.cosmo_array(POSITION, "kpc")}, "whether it is comoving"),
        ({"position": pynbody.array.SimArray(POSITION, "kpc a")}, "cannot be converted to cm"),
    ],
)
def test_what_cannot_be_converted_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        vortexp.decompose(**{"position": POSITION, "velocity": VELOCITY} | change)
