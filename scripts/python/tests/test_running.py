"""The entry points that run the program."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import vortexp

SETTINGS = {"filter.mode": "fixed", "filter.length": 300.0, "profiles": {}, "mesh.max_levels": np.int64(5)}


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    path = tmp_path_factory.mktemp("mock") / "cluster.hdf5"
    subprocess.run([os.environ["VORTEXP_PROGRAM"], "mock", "cluster", "-n", "6e4", "-o", path], check=True)
    return path


@pytest.fixture
def gas(snapshot):
    with h5py.File(snapshot) as file:
        return {name: values[:] for name, values in file["PartType0"].items()}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_arrays_give_the_bits_of_their_file_and_leave_nothing_behind(snapshot, gas, scratch, capsys):
    arrays = gas["Coordinates"], gas["Velocities"], gas["Masses"], 40_000, SETTINGS
    with (
        vortexp.run({"input": {"path": snapshot}}, SETTINGS, ranks=3) as of_file,
        vortexp.decompose(*arrays, internal_energy=gas["InternalEnergy"], ids=gas["ParticleIDs"]) as of_arrays,
    ):
        assert "3 rank(s)" in of_file.log and of_arrays.log in capsys.readouterr().err
        for field in of_file.particle_fields:
            assert np.array_equal(of_file.particles(field), of_arrays.particles(field))
        assert np.array_equal(of_file.profiles()["sound_speed"], of_arrays.profiles()["sound_speed"], equal_nan=True)
    assert not list(scratch.iterdir())


def test_a_parameter_file_keeps_its_result(snapshot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("params.toml").write_text(f"input.path = '{snapshot}'\noutput.path = 'kept.h5'")
    vortexp.run("params.toml", quiet=True).close()
    with pytest.raises(vortexp.RunError, match=r"^kept.h5: the output exists already.*\"skip\"$"):
        vortexp.run("params.toml", ranks=2)


def test_mistakes_become_exceptions(gas, scratch, monkeypatch):
    position, velocity = gas["Coordinates"], gas["Velocities"]
    with pytest.raises(vortexp.RunError, match="assignment.kernal") as refusal:
        vortexp.decompose(position, velocity, settings={"assignment.kernal": "c6"})
    assert refusal.value.status == 2
    with pytest.raises(ValueError, match="velocity must be numbers of the shape"):
        vortexp.decompose(position, velocity.T)
    monkeypatch.setenv("VORTEXP", "absent")
    with pytest.raises(vortexp.RunError, match="cargo install"):
        vortexp.decompose(position, velocity)
    assert not list(scratch.iterdir())


def test_the_package_works_once_installed(snapshot, tmp_path):
    source = shutil.copytree(Path(__file__).parents[1], tmp_path / "source")
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", tmp_path / "site", source], check=True
    )
    script = f"import vortexp; print(vortexp.__file__, vortexp.run(settings={{'input.path': '{snapshot}'}}).periodic)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert printed.split() == [str(tmp_path / "site/vortexp/__init__.py"), "True"]


def test_the_output_goes_where_a_file_says_that_only_the_program_can_read(snapshot, tmp_path):
    text = f'input.path = "{snapshot}"\ndomain.periodic = True\noutput.path = "{tmp_path}/mine.h5"\n'
    (tmp_path / "params.toml").write_bytes(text.encode("utf-16-le"))
    with vortexp.run(tmp_path / "params.toml", {"mesh.max_levels": 0}, quiet=True) as result:
        assert result.path == tmp_path / "mine.h5"


@pytest.mark.parametrize("in_box", [0, 20_000], ids=["cutout", "whole box"])
def test_any_image_of_a_centre_gives_the_same_slice_and_profile(in_box):
    rng, center = np.random.default_rng(2), np.array([0.004, 0.5, 0.5])
    offset = 0.02 * rng.standard_normal((8000, 3))
    position = np.vstack([(center + offset) % 1, rng.random((in_box, 3))])
    velocity = np.sin(2 * np.pi * position[:, [1, 2, 0]]) + np.sin(2 * np.pi * position)
    with vortexp.decompose(position, velocity, box=1, quiet=True) as result:
        images = [center + [turns, 0, 0] for turns in (-1, 0, 1)]
        for axis in "xz":
            first, *others = (result.slice("density", axis, image, 0.06, level=1, wrap=True) for image in images)
            # The blob's central density is 8000 / (0.02 √(2π))³.
            assert first.values.max() == pytest.approx(6.35e7, rel=0.35)
            assert all(np.array_equal(first.values, other.values) for other in others)
        first, *others = (result.profile("solenoidal_fraction", image, [0.01, 0.03]) for image in images)
        assert 0 < first[0] < 1 and all(other == pytest.approx(first) for other in others)
