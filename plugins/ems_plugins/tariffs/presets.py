"""Dated starting points for Japanese plans, and the command that prints them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar

import typer
import yaml

from ems_core import InputError, Subcommand, Text, print_table, suggest, tell


@dataclass(frozen=True)
class Preset:
    title: str
    dated: str
    verified: bool
    notes: str
    settings: dict[str, Any]
    area: str
    household: bool = True
    surcharge_in_adder: float = 0.0
    """The one year's surcharge that its `adder_per_kwh` includes."""
    lacks: str = ""
    """A part of the bill for which no figure was found."""

    def under(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Its settings, for a tariff that gives these keys: a surcharge by the year replaces the one in its adder."""
        if given.get("yearly_surcharge") is not True or not self.surcharge_in_adder:
            return dict(self.settings)
        return self.settings | {"adder_per_kwh": round(self.settings["adder_per_kwh"] - self.surcharge_in_adder, 6)}

    @property
    def status(self) -> str:
        return f"{self.dated}{'' if self.verified else ', unverified'}"


_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # ten times as fast, and every site's start reads this file
_FILE = yaml.load(Path(__file__).with_name("presets.yaml").read_text(encoding="utf-8"), _LOADER)
PRESETS = {name: Preset(**fields) for name, fields in _FILE["presets"].items()}
SURCHARGES: dict[int, float] = _FILE["surcharges"]
"""Japan's renewable surcharge on a kWh, by fiscal year."""


class ShowPresets(Subcommand):
    kind: ClassVar[str] = "presets"

    @staticmethod
    def run(name: Annotated[str | None, typer.Argument(help="Print this one as lines to paste.")] = None) -> None:
        """List the presets for Japanese tariffs."""
        if name is None:
            print_table(
                ["Preset", "Plan", "Rates"], [(key, Text(it.title), Text(it.status)) for key, it in PRESETS.items()]
            )
        elif name in PRESETS:
            preset = PRESETS[name]
            tell(Text("# {label} ({what})")(label=preset.title, what=preset.status), f"# {preset.notes}")
            print(yaml.safe_dump({"tariff": preset.settings}, sort_keys=False, default_flow_style=None), end="")
        else:
            raise InputError(f"there is no preset '{name}'", cure=suggest(name, PRESETS))
