"""Turns Python values into the program's `--set` options, and its recorded parameters into Python values."""

import json
import os
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Settings = Mapping[str, object]


def parsed(text: str) -> dict[str, Any]:
    """Raises a `ValueError` if the text is not TOML."""
    return tomllib.loads(text)


def flattened(settings: Settings, prefix: str = "") -> dict[str, object]:
    """With dotted keys. An empty section, such as `spectra = {}`, stays as it is."""
    flat: dict[str, object] = {}
    for key, value in settings.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) and value else {prefix + key: value}
    return flat


def _toml(key: str, value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = np.asarray(value).tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, list | tuple):
        return f"[{', '.join(_toml(key, item) for item in value)}]"
    if isinstance(value, Mapping) and not value:
        return "{}"
    raise TypeError(f"the setting {key} cannot be {value!r}")


def options(settings: Settings) -> list[str]:
    return [word for key, value in flattened(settings).items() for word in ("--set", f"{key}={_toml(key, value)}")]
