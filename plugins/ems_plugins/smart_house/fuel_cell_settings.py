"""What describes a fuel cell."""

from typing import Any, Self

from pydantic import Field, model_validator

from ems_core import Device, Duration, mistake


class FuelCellSettings(Device):
    """The defaults are those of the study's 0.7 kW cell."""

    gas_min_kw: float = Field(0.78, gt=0, le=1e6)
    """Least gas burnt while it runs."""
    gas_max_kw: float = Field(1.99, gt=0, le=1e6)
    """Most gas burnt."""
    power_slope: float = Field(0.38, gt=0, le=1)
    """Electric output is this times the gas, plus `power_offset_kw`."""
    power_offset_kw: float = -0.028
    """Added to the electric output while it runs."""
    heat_slope: float = Field(0.615, ge=0, le=1)
    """Heat output is this times the gas, plus `heat_offset_kw`."""
    heat_offset_kw: float = -0.205
    """Added to the heat output while it runs."""
    start_cost: float = Field(0.0, ge=0)
    """Billed for each start."""
    min_run: Duration = 0.0
    """Least time from a start to a stop."""
    min_rest: Duration = 0.0
    """Least time from a stop to a start."""
    max_starts_per_day: int | None = Field(None, ge=0)
    """Most starts in a calendar day."""
    stops_when_full: bool = True
    """Left to itself, it stops while the tank is full; if false, it runs on and dumps the heat."""

    @model_validator(mode="after")
    def _outputs_make_sense(self) -> Self:
        if self.gas_min_kw > self.gas_max_kw:
            raise mistake("gas_min_kw", "the least gas is above the most", "Lower it, or raise `gas_max_kw`.")
        for key, least in (("power", self.output_at(self.gas_min_kw)), ("heat", self.heat_at(self.gas_min_kw))):
            if least < -1e-9:
                cure = f"Raise it, `{key}_slope` or `gas_min_kw`."
                raise mistake(f"{key}_offset_kw", f"at the least gas the {key} output is {least:.3g} kW", cure)
        return self

    def output_at(self, gas_kw: Any, on: Any = 1.0) -> Any:
        """Electric output, for numbers or a model's variables."""
        return self.power_slope * gas_kw + self.power_offset_kw * on

    def heat_at(self, gas_kw: Any, on: Any = 1.0) -> Any:
        return self.heat_slope * gas_kw + self.heat_offset_kw * on

    def gas_for(self, output_kw: float) -> float:
        """The gas that comes nearest to an electric output."""
        return min(max((output_kw - self.power_offset_kw) / self.power_slope, self.gas_min_kw), self.gas_max_kw)
