"""Reads a device's power and level off its quantities by their names, so that no device is known here."""

from collections.abc import Mapping

LEVEL_UNITS = {"energy_kwh": "kWh", "temperature_c": "°C"}
_DRAWN = {"load_kw": 1, "charge_kw": 1, "discharge_kw": -1, "output_kw": -1, "import_kw": -1, "export_kw": 1}


def drawn_kw(quantities: Mapping[str, float]) -> float | None:
    """The electricity that it takes from the site; None if it has no electric flow."""
    flows = [sign * quantities[name] for name, sign in _DRAWN.items() if name in quantities]
    return sum(kw for kw in flows if kw == kw) if flows else None


def direction(quantities: Mapping[str, float]) -> int:
    """1 if its power is counted as drawn, −1 if as supplied."""
    return -1 if "output_kw" in quantities or "import_kw" in quantities else 1


def power_kw(quantities: Mapping[str, float]) -> float | None:
    """Its power as people count it: electric if it has any, else heat."""
    drawn = drawn_kw(quantities)
    return quantities.get("heat_kw") if drawn is None else direction(quantities) * drawn + 0.0


def level_name(quantities: Mapping[str, float]) -> str:
    return next((name for name in LEVEL_UNITS if name in quantities), "")


def level(quantities: Mapping[str, float]) -> float | None:
    value = quantities.get(level_name(quantities))
    return value if value == value else None


def is_running(quantities: Mapping[str, float]) -> bool:
    return quantities["on"] > 0 if "on" in quantities else (power_kw(quantities) or 0.0) > 1e-3
