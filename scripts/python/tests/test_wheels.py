"""The wheels, on a system with nothing but Python. .ci/wheels prepares it."""

import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import tutorial

import vortexp

pytestmark = pytest.mark.skipif(not os.environ.get("VORTEXP_TEST_BARE"), reason="slow: .ci/wheels runs it")
BARE = Path(os.environ.get("VORTEXP_TEST_BARE", ""))
HOME = BARE / "home/user"
ROOT = tutorial.DOCS.parent


def in_bare(script, path="/home/user/venv/bin:/usr/bin"):
    """Runs a script as an ordinary user, with no network, and returns what it prints."""
    mounts = f"mount -t proc proc {BARE}/proc; mount --rbind /dev {BARE}/dev; mount --rbind /sys {BARE}/sys"
    enter = f'ip link set lo up; {mounts}; exec chroot --userspec=user:user {BARE} "$@"'
    shell = ["env", "-i", "HOME=/home/user", f"PATH={path}", "bash", "-ec", f"cd\n{script}"]
    command = ["unshare", "--mount", "--net", "sh", "-ec", enter, "-", *shell]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=600, check=True).stdout


@pytest.fixture(scope="module")
def wheels():
    return sorted((BARE.parent / "wheels").glob("*.whl"))


@pytest.fixture(scope="module")
def analysed(wheels):
    """The folder in which the tutorial was followed, after the installation."""
    subprocess.run(["find", HOME, "-mindepth", "1", "-delete"], check=True)
    version = in_bare("python3 -c 'import platform; print(platform.python_version())'").strip()
    start = time.time()
    download = ["download", "-q", "--no-cache-dir", "--only-binary=:all:", "--python-version", version]
    subprocess.run([sys.executable, "-m", "pip", *download, "-d", HOME / "downloads", *wheels], check=True)
    downloaded = time.time()
    names = " ".join(f"downloads/{wheel.name}" for wheel in wheels)
    in_bare(f"python3 -m venv venv; venv/bin/pip install -q --no-index --find-links downloads {names}")
    installed = time.time()
    in_bare(tutorial.script("python"))
    # The tutorial's first figure.
    drawn = (HOME / "cluster.png").stat().st_mtime
    print(
        f"\nfrom the wheels to the figure: {drawn - start:.0f} s, of which {downloaded - start:.0f} s to download "
        f"and {installed - downloaded:.0f} s to install; to the tutorial's end: {time.time() - start:.0f} s"
    )
    return HOME


def launch(folder, *launcher):
    command = [*launcher, BARE.parent / "wheel-venv/bin/vortexp-mpi", "params.toml", "--set", "output.path=wheel.h5"]
    (folder / "wheel.h5").unlink(missing_ok=True)
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120, check=False)


def numbers_of(path):
    """The bytes of each dataset but the timings, and of each attribute of the run."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        values = {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}
        arrays = {name: np.asarray(value) for name, value in (values | dict(file["run"].attrs)).items()}
    return {
        name: array.tobytes() for name, array in arrays.items() if array.dtype.kind in "fiu" and "timings" not in name
    }


def assert_same_bits(path, other):
    ours, theirs = numbers_of(path), numbers_of(other)
    assert ours.keys() == theirs.keys() and len(ours) > 10
    assert [name for name in ours if ours[name] != theirs[name]] == []


def test_the_system_is_bare():
    assert in_bare("command -v cc gcc cargo mpirun || true", path="/usr/bin") == ""
    libraries = [path.name for path in (BARE / "usr/lib").rglob("lib*.so*")]
    assert "libc.so.6" in libraries
    assert not [name for name in libraries if re.match("lib(mpi|hdf5|fftw|sz|aec)", name)]


def test_the_tutorial_gives_the_bits_of_the_source_build(analysed, tmp_path):
    assert in_bare("vortexp-mpi --version") == subprocess.check_output([os.environ["VORTEXP"], "--version"], text=True)
    tutorial.follow(tmp_path)
    for name in ("cluster.h5", "seen.h5", "batch.h5", "sample.h5"):
        assert_same_bits(analysed / name, tmp_path / name)


def test_python_finds_the_program_and_its_launcher_off_the_path(analysed):
    code = "import vortexp; print(vortexp.run('params.toml', {'output.path': 'python.h5'}, ranks=2).log)"
    log = in_bare(f'venv/bin/python -c "{code}"', path="/usr/bin")
    assert "2 rank(s)" in log and "wheel" not in log
    assert_same_bits(analysed / "python.h5", analysed / "cluster.h5")


def test_the_python_package_alone_reads_results(analysed):
    in_bare("python3 -m venv alone; alone/bin/pip install -q --no-index --find-links downloads vortexp")
    in_bare("alone/bin/vortexp plot cluster.h5 -o alone.png", path="/usr/bin")
    assert (analysed / "alone.png").read_bytes() == (analysed / "cluster.png").read_bytes()
    assert not {"mpirun", "vortexp-mpi"} & {path.name for path in (analysed / "alone/bin").iterdir()}


def test_the_program_is_stripped_and_comes_with_its_licences(wheels):
    (path,) = [wheel for wheel in wheels if wheel.name.startswith(f"vortexp_mpi-{vortexp.__version__}-")]
    with zipfile.ZipFile(path) as wheel:
        files = {Path(name).name: wheel.read(name) for name in wheel.namelist()}
    assert b".symtab" not in files["vortexp-mpi"] and os.fsencode(ROOT) not in files["vortexp-mpi"]
    assert b"The HDF Group" in files["hdf5.txt"] and b"Frigo" in files["fftw3.txt"]
    assert b"==== rayon " in files["crates.txt"] and b"GNU GENERAL PUBLIC LICENSE" in files["vortexp-mpi.txt"]


def test_a_launcher_that_cannot_join_the_ranks_is_refused_once(folder):
    done = launch(folder, "mpirun.mpich", "-n", "3")
    assert done.returncode != 0 and not (folder / "wheel.h5").exists()
    assert done.stderr.count("error: ") == done.stderr.count("another MPI's launcher") == 1


def test_another_open_mpi_gives_a_warning_and_the_right_result(folder):
    done = launch(folder, "mpirun.openmpi", "-n", "3")
    assert done.stderr.count("WARNING: this vortexp-mpi came with a wheel") == 1
    assert_same_bits(folder / "wheel.h5", folder / "result.h5")


def test_several_nodes_without_a_fast_network_give_a_warning(folder, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", f"{BARE.parent}/wheel-venv/bin:{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("RUST_LOG", "info")
    assert "wheel-venv" in shutil.which("mpirun")
    done = launch(folder, "unshare", "--net", "--mount", ROOT / "tests/runs/support/hosts.sh", "run")
    log = (folder / "log").read_text()
    assert done.returncode == 0, log
    assert log.count("no fast network") == 1 and "launcher" not in log
    assert_same_bits(folder / "wheel.h5", folder / "result.h5")
