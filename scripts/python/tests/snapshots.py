"""One physical flow at z = 3, in the conventions of each code."""

import struct

import h5py
import numpy as np

A, H, GAMMA = 0.25, 0.7, 5 / 3
KPC, SUN, KM = 3.085678e21, 1.98841e33, 1e5
# In physical kpc, peculiar km/s and solar masses.
SIDE, MASS = 2000.0, 1e7
POSITION = np.random.default_rng(5).uniform(0, SIDE, (12_000, 3))
PHASE = 2 * np.pi * POSITION / SIDE
VELOCITY = 100 * np.sin(PHASE) + 60 * np.cos(2 * np.roll(PHASE, 1, axis=1))
ENERGY = 9000 * (2 + np.sin(PHASE[:, 0]))
COUNT = len(POSITION)
COUNTS = np.array([COUNT, 0, 0, 0, 0, 0], "u4")
HEADER = {
    "NumPart_ThisFile": COUNTS,
    "NumPart_Total": COUNTS,
    "NumPart_Total_HighWord": 0 * COUNTS,
    "MassTable": np.zeros(6),
    "NumFilesPerSnapshot": 1,
    "Redshift": 1 / A - 1,
}
COSMOLOGY = {"Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": H}


def _gadget_gas(kpc=1.0):
    return {
        "Coordinates": POSITION * H / A / kpc,
        "Velocities": VELOCITY / A**0.5,
        "ParticleIDs": np.arange(1, COUNT + 1, dtype="u4"),
        "Masses": np.full(COUNT, MASS * H / 1e10),
        "InternalEnergy": ENERGY,
    }


def _gadget_units(kpc=1.0):
    return {"UnitLength_in_cm": kpc * KPC, "UnitMass_in_g": 1e10 * SUN, "UnitVelocity_in_cm_per_s": KM}


def _hdf5(path, gas, **groups):
    with h5py.File(path, "w") as file:
        file.create_group("PartType0").update(gas)
        for name, attributes in groups.items():
            file.create_group(name).attrs.update(attributes)


def gadget4(path):
    header = HEADER | {"BoxSize": SIDE * H / A / 1e3, "Time": A}
    parameters = COSMOLOGY | _gadget_units(1e3) | {"ComovingIntegrationOn": 1}
    _hdf5(path, _gadget_gas(1e3), Header=header, Parameters=parameters, Config={"PERIODIC": ""})


def arepo(path):
    """Its pressure is comoving as the density is. Without the datasets' attributes, it is also a file of Gadget-3."""
    density = np.full(COUNT, 3e-9)
    gas = _gadget_gas() | {"Density": density, "Pressure": (GAMMA - 1) * density * ENERGY}
    _hdf5(path, gas, Header=HEADER | COSMOLOGY | _gadget_units() | {"BoxSize": SIDE * H / A, "Time": A})


def gizmo(path):
    """Its units have h in them."""
    units = {"UnitLength_In_CGS": KPC / H, "UnitMass_In_CGS": 1e10 * SUN / H, "UnitVelocity_In_CGS": KM}
    header = {"BoxSize": SIDE * H / A, "Time": A, "HubbleParam": H, "ComovingIntegrationOn": 1, "GIZMO_version": 2022}
    _hdf5(path, _gadget_gas(), Header=HEADER | header | units)


def swift(path):
    gas = {
        "Coordinates": (POSITION / A / 1e3, [0, 1, 0], 1),
        "Velocities": (VELOCITY, [0, 1, -1], 0),
        "Masses": (np.full(COUNT, MASS / 1e10), [1, 0, 0], 0),
        "InternalEnergies": (ENERGY * A**2, [0, 2, -2], -2),
    }
    header = {"BoxSize": [SIDE / A / 1e3] * 3, "Code": np.bytes_("SWIFT"), "Scale-factor": [A], "Time": [0.002]}
    bases = {"mass": ("M", 1e10 * SUN), "length": ("L", 1e3 * KPC), "time": ("t", 1e3 * KPC / KM)}
    bases |= {"current": ("I", 1.0), "temperature": ("T", 1.0)}
    cosmology = {"Cosmological run": 1, "h": H, "H0 [internal units]": 100 * H, "Omega_m": 0.3, "Omega_lambda": 0.7}
    cosmology |= {"Omega_b": 0.05, "Omega_r": 0, "w_0": -1, "w_a": 0}
    _hdf5(
        path,
        {name: values for name, (values, *_) in gas.items()},
        Header={name: np.atleast_1d(value) for name, value in HEADER.items()} | header | {"Dimension": [3]},
        Units={f"Unit {name} in cgs (U_{letter})": [size] for name, (letter, size) in bases.items()},
        Cosmology={name: [value] for name, value in cosmology.items()},
    )
    with h5py.File(path, "r+") as file:
        for name, (_, exponents, power) in gas.items():
            attributes = {
                f"U_{letter} exponent": [float(n)] for letter, n in zip("MLtIT", [*exponents, 0, 0], strict=True)
            }
            file["PartType0"][name].attrs.update(attributes | {"a-scale exponent": [float(power)]})


def opengadget3(path):
    """Format 2 states no units, so it returns the settings that do."""
    header = struct.pack("<6I6d2d2i", *COUNTS, *[0] * 6, A, 1 / A - 1, 0, 0)
    header += struct.pack("<6I2i4d", *COUNTS, 0, 1, SIDE * H / A, *COSMOLOGY.values())
    arrays = [values.astype("u4" if values.dtype.kind == "u" else "f4").tobytes() for values in _gadget_gas().values()]

    def record(payload):
        return struct.pack("<I", len(payload)) + payload + struct.pack("<I", len(payload))

    blocks = zip(
        [b"HEAD", b"POS ", b"VEL ", b"ID  ", b"MASS", b"U   "], [header.ljust(256, b"\0"), *arrays], strict=True
    )
    path.write_bytes(b"".join(record(name + struct.pack("<I", len(data) + 8)) + record(data) for name, data in blocks))
    return {"input.units": {"length_in_cm": KPC, "mass_in_g": 1e10 * SUN, "velocity_in_cm_per_s": KM}}


def tipsy(path):
    """The box is 1 about the origin, G is 1, and a velocity is the rate of change of the comoving position."""
    kpc, suns, weight = SIDE / A, 2e13, 0.6
    speed = (6.6743e-8 * suns * SUN / (kpc * KPC)) ** 0.5 / KM
    rows = np.ones(
        COUNT, [("m", ">f4"), ("x", ">f4", 3), ("v", ">f4", 3), ("rho", ">f4"), ("T", ">f4"), ("", ">f4", 3)]
    )
    rows["m"], rows["x"], rows["v"] = MASS / suns, (POSITION / SIDE + 0.5) % 1 - 0.5, VELOCITY / A / speed
    rows["T"] = (GAMMA - 1) * ENERGY * weight / 8.2544e-3
    path.write_bytes(struct.pack(">d6i", A, COUNT, 3, COUNT, 0, 0, 0) + rows.tobytes())
    settings = {"bComove": 1, "bPeriodic": 1, "dKpcUnit": kpc, "dMsolUnit": suns, "dMeanMolWeight": weight}
    path.with_suffix(".param").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
