# shellcheck shell=bash
# Sourced by the other scripts. Installs only what is missing, so a cluster's modules are respected.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit 1

have() { command -v "$1" >/dev/null 2>&1; }

fail() {
    echo "error: $*" >&2
    exit 1
}

install_packages() {
    [ $# -gt 0 ] || return 0
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    if ! have apt-get || ! have "${as_root[0]:-env}"; then
        fail "install, or load the modules for, what these Debian packages provide: $*"
    fi
    echo "installing $*" >&2
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@" >&2 ||
        fail "could not install $*; install them, or load modules that provide the same"
}

# Each argument is a command and the package that provides it, as in ip:iproute2.
set_up_tools() {
    local tool missing=()
    for tool in "$@"; do have "${tool%:*}" || missing+=("${tool#*:}"); done
    install_packages "${missing[@]}"
}

# For what must be Debian's own, whatever modules are loaded.
set_up_packages() {
    local package missing=()
    for package in "$@"; do
        [ "$(dpkg-query --show -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    install_packages "${missing[@]}"
}

have_parallel_hdf5() { [ -n "${HDF5_DIR:-}" ] || have h5pcc || pkg-config --exists hdf5-openmpi 2>/dev/null; }

have_fftw() {
    echo 'int main(void) { return 0; }' | cc -x c - -lfftw3 -lfftw3f -o /dev/null 2>/dev/null
}

# LLVM can be installed without it, so the library itself is sought, where the build will look.
have_libclang() {
    [ -z "${LIBCLANG_PATH:-}" ] || return 0
    local folder folders
    IFS=: read -ra folders <<<"$(llvm-config --libdir 2>/dev/null):${LD_LIBRARY_PATH:-}:${LIBRARY_PATH:-}"
    for folder in "${folders[@]}" /usr/lib64 /usr/lib /usr/lib/llvm-*/lib /usr/local/lib; do
        compgen -G "$folder/libclang.so*" >/dev/null && return
    done
    return 1
}

rust_is_recent() {
    local needed found
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    found=$(rustc --version 2>/dev/null | cut -d' ' -f2) || return 1
    [ -n "$found" ] && [ "$(printf '%s\n' "$needed" "$found" | sort -V | head -n 1)" = "$needed" ]
}

set_up_rust() {
    rust_is_recent && return
    export PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    rust_is_recent && return
    echo "installing Rust with rustup" >&2
    if have rustup; then
        rustup toolchain install stable --no-self-update && export RUSTUP_TOOLCHAIN=stable
    else
        have curl || install_packages curl ca-certificates
        curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
    fi
    rust_is_recent || fail "install Rust $(grep '^rust-version' Cargo.toml | cut -d'"' -f2) or later"
}

set_up_build() {
    local missing=()
    have cc || missing+=(build-essential)
    have pkg-config || missing+=(pkg-config)
    have "${MPICC:-mpicc}" || missing+=(libopenmpi-dev)
    have mpirun || have srun || missing+=(openmpi-bin)
    have_parallel_hdf5 || missing+=(libhdf5-openmpi-dev)
    have_fftw || missing+=(libfftw3-dev)
    have_libclang || missing+=(libclang-dev)
    install_packages "${missing[@]}"
    set_up_rust
    # A module may put h5pcc on the path without naming its folder.
    if [ -z "${HDF5_DIR:-}" ] && have h5pcc; then
        local root
        root=$(realpath "$(dirname "$(command -v h5pcc)")/..")
        [ ! -f "$root/include/H5pubconf.h" ] || export HDF5_DIR=$root
    fi
    # Debian's plain "hdf5" may be the serial library, so the build is pointed at the parallel one.
    if [ -z "${HDF5_DIR:-}" ] && pkg-config --exists hdf5-openmpi &&
        [[ $(pkg-config --cflags hdf5 2>/dev/null) != *mpi* ]]; then
        HDF5_DIR=$(pkg-config --libs-only-L hdf5-openmpi | sed 's/^-L\([^ ]*\).*/\1/')
        export HDF5_DIR
    fi
    if [ -n "${HDF5_DIR:-}" ] && ! grep -qs 'define H5_HAVE_PARALLEL 1' "$HDF5_DIR"/include/H5pubconf*.h; then
        fail "HDF5_DIR=$HDF5_DIR is not a parallel HDF5; load one that was built for your MPI, and name it in HDF5_DIR"
    fi
}

set_up_venv() {
    have python3 || install_packages python3
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
}

# Makes a Python environment in a folder, with the given packages and none of the system's.
make_environment() {
    set_up_venv
    [ -x "$1/bin/pip" ] || python3 -m venv "$1"
    "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}"
}

# Sets PYTHON to an interpreter with the given packages: that of .venv unless the system's has them all.
set_up_python() {
    local check="import importlib.util, sys; sys.exit(any(importlib.util.find_spec(name) is None for name in sys.argv[1:]))"
    have python3 || install_packages python3
    PYTHON=python3
    "$PYTHON" -c "$check" "$@" && return
    set_up_venv
    [ -x .venv/bin/python ] || python3 -m venv --system-site-packages .venv
    PYTHON=$PWD/.venv/bin/python
    "$PYTHON" -c "$check" "$@" || "$PYTHON" -m pip install --quiet --no-compile "$@"
}

# shellcheck disable=SC2034 # The scripts that source this one use it.
TEST_PACKAGES=(numpy h5py matplotlib pytest yt pynbody swiftsimio astropy pandas vtk nbclient ipykernel)

# Runs a command beside the build of the tests, which leaves a core idle.
while_tests_build() {
    "$@" &
    cargo test --locked --no-run --test runs
    wait $!
}

find_test_data() {
    if [ -z "${VORTEXP_TEST_DATA:-}" ] && [ -d ../shared/data ]; then
        export VORTEXP_TEST_DATA=../shared/data
    fi
}

# Lets Open MPI start in a container, and more ranks than there are cores.
allow_any_mpirun() {
    [ "$(id -u)" != 0 ] || export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
}

TARGET=$(realpath -m "${CARGO_TARGET_DIR:-target}")
PROGRAM=$TARGET/release/vortexp-mpi
export PROGRAM
