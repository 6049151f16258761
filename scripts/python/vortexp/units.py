"""Names the units of a result, for the axes of plots."""

from .result import Result

NAMED = {
    "length_in_cm": {"cm": 1.0, "au": 1.496e13, "pc": 3.0857e18, "kpc": 3.0857e21, "Mpc": 3.0857e24},
    "velocity_in_cm_per_s": {"cm/s": 1.0, "km/s": 1e5},
    "mass_in_g": {"g": 1.0, "M☉": 1.989e33, "10¹⁰ M☉": 1.989e43},
}
OF_FIELD = {
    "density": "{mass} / {length}³",
    "pressure": "{mass} ({velocity})² / {length}³",
    "kernel_length": "{length}",
    "filter_length": "{length}",
    "divergence": "{velocity} / {length}",
    "curl": "{velocity} / {length}",
    "scalar_potential": "{length} {velocity}",
    "vector_potential": "{length} {velocity}",
    "residual": "{velocity}",
    "sound_speed": "{velocity}",
}


def label(result: Result, text: str, unit: str) -> str:
    """`unit` may name {length}, {velocity} and {mass}. Comoving lengths and factors of h are not spelled out."""
    names = {}
    for kind, known in NAMED.items():
        quantity, size = kind.split("_")[0], result.units.get(kind, 0.0)
        names[quantity] = next((name for name in known if abs(size / known[name] - 1) < 1e-3), f"code {quantity}")
    return f"{text} [{unit.format(**names)}]" if unit else text


def of_field(field: str) -> str:
    return "{velocity}" if field.startswith("velocity") else OF_FIELD.get(field, "")
