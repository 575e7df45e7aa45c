"""The names that a device gives its quantities, and the power and level that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Quantities = Mapping[str, float]


@dataclass(frozen=True)
class Vocabulary:
    """How the runtime and the plots read a device's quantities and commands. The defaults suit most devices."""

    draws: tuple[str, ...] = ("load_kw", "charge_kw", "export_kw")
    """The flows that take electricity from the site."""
    supplies: tuple[str, ...] = ("discharge_kw", "output_kw", "import_kw")
    """The flows that give electricity to the site."""
    sources: tuple[str, ...] = ("output_kw", "import_kw")
    """A device that has one of these flows counts supplying as positive; any other counts drawing as positive."""
    reverse: Mapping[str, str] = field(default_factory=lambda: {"import_kw": "export_kw", "charge_kw": "discharge_kw"})
    """The flow that runs against another. A plot draws the two as one line."""
    levels: Mapping[str, str] = field(default_factory=lambda: {"energy_kwh": "kWh", "temperature_c": "°C"})
    """The quantities that are a level, with their units. The first that it has is the one shown."""
    switch: str = "on"
    """The quantity, reading and mode that say that it is running."""
    import_cap: str = "import_kw"
    """The value of a command under which it keeps the site's import."""
    figures: Mapping[str, str] = field(default_factory=dict)
    """The words for each figure about it whose key is an abbreviation."""

    def drawn_kw(self, quantities: Quantities) -> float | None:
        """The electricity that it takes from the site; None if it has no electric flow."""
        flows = [quantities[name] for name in self.draws if name in quantities]
        flows += [-quantities[name] for name in self.supplies if name in quantities]
        return sum(kw for kw in flows if kw == kw) if flows else None

    def direction(self, quantities: Mapping[str, object]) -> int:
        """1 if its power is counted as drawn, −1 if as supplied."""
        return -1 if any(name in quantities for name in self.sources) else 1

    def power_kw(self, quantities: Quantities) -> float | None:
        """Its power as people count it: electric if it has any, else heat."""
        drawn = self.drawn_kw(quantities)
        return quantities.get("heat_kw") if drawn is None else self.direction(quantities) * drawn + 0.0

    def level_name(self, quantities: Quantities) -> str:
        """The quantity that is its level; empty if it has none."""
        return next((name for name in self.levels if name in quantities), "")

    def level(self, quantities: Quantities) -> float | None:
        """Its stored energy or temperature; None if it has none, or none is known."""
        value = quantities.get(self.level_name(quantities))
        return value if value == value else None

    def is_running(self, quantities: Quantities) -> bool:
        """Whether it is switched on or, if it has no switch, moving power forwards."""
        if self.switch in quantities:
            return quantities[self.switch] > 0
        return (self.power_kw(quantities) or 0.0) > 1e-3
