"""The community file."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from ems_core import Array, ClockTime, Duration, Settings, SitePath, mistake, suggest

COMMUNITY_FORMAT = 1
HOURS = 24
DESIGNED = "designed"
ScoreName = Literal["profit", "net_consumption", "local_balance", "peak"]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]


class House(Settings):
    """One house. A bare path is short for `{site: PATH}`."""

    site: SitePath | None = None
    """Its site file; by default, the community's."""
    changes: dict[str, Any] = Field(default_factory=dict, alias="set")
    """Dotted keys to change in it, as `--set` would; null removes a key."""


class Hours(Settings):
    """Whole hours with a price of their own."""

    start: ClockTime = Field(alias="from")
    """Local time at which they begin."""
    end: ClockTime = Field(alias="to")
    """Local time at which they end; they may run past midnight."""
    per_kwh: Price
    """Price of each kWh in them."""

    @field_validator("start", "end")
    @classmethod
    def _whole_hour(cls, seconds: int) -> int:
        if seconds % 3600:
            raise ValueError("an operator's prices are hourly. Use a whole hour, such as 07:00.")
        return seconds


def _every_hour(given: object) -> object:
    if isinstance(given, list | tuple) and len(given) != HOURS:
        raise ValueError(f"has {len(given)} prices. Give one price, or {HOURS} from midnight on.")
    if isinstance(given, bool) or not isinstance(given, int | float | list | tuple):
        raise ValueError(f"'{given}' is not a price. Give one number, or a list of {HOURS}.")
    return given if isinstance(given, list | tuple) else [given] * HOURS


class Scenario(Settings):
    """The operator's prices, the same every day."""

    per_kwh: Annotated[tuple[Price, ...], BeforeValidator(_every_hour)]
    """One price, or 24 from midnight on."""
    periods: tuple[Hours, ...] = ()
    """Hours that replace it; the later in the list wins."""
    export_per_kwh: Price | None = None
    """Paid for each kWh sold; by default, what each house's own tariff pays."""

    @property
    def hourly(self) -> Array:
        prices = np.array(self.per_kwh)
        for period in self.periods:
            first, last = period.start // 3600, period.end // 3600
            prices[(first + np.arange((last - first) % HOURS or HOURS)) % HOURS] = period.per_kwh
        return prices


class Design(Settings):
    """What `--design` searches for."""

    score: ScoreName = "local_balance"
    """The score to better."""
    min_per_kwh: Price | None = None
    """Lowest price of any hour; by default, the lowest in the scenarios."""
    max_per_kwh: Price | None = None
    """Highest price of any hour; by default, the highest in the scenarios."""
    reference: str | None = Field(None, coerce_numbers_to_str=True)
    """The scenario whose mean bill may not be exceeded, and whose export price is kept; by default, the first."""
    rounds: int = Field(60, ge=1, le=100_000)
    """How many candidates are tried on the houses."""
    seed: int = Field(0, ge=0)
    """The same seed gives the same prices."""


def _house(given: object) -> object:
    return {"site": given} if isinstance(given, str) else {} if given is None else given


class Community(Settings):
    """Houses, and the price scenarios to try on them."""

    version: int = COMMUNITY_FORMAT
    """The format of this file."""
    name: str = Field("Community", coerce_numbers_to_str=True)
    """Shown in the report."""
    site: SitePath | None = None
    """The site file of every house that names none."""
    changes: dict[str, Any] = Field(default_factory=dict, alias="set")
    """Dotted keys to change in every house, such as `period`."""
    cyclic: bool = True
    """Whether the period repeats, so that every store ends as it began."""
    time_limit: Duration = 60.0
    """The longest that the solver may search for one house under one scenario."""
    houses: dict[str, Annotated[House, BeforeValidator(_house)]] = Field(min_length=1)
    """The houses, by name."""
    scenarios: dict[str, Scenario] = Field(min_length=1, max_length=1000)
    """The prices to compare, by name."""
    design: Design = Design()
    """What `--design` searches for."""

    @model_validator(mode="wrap")
    @classmethod
    def _right_kind_of_file(cls, given: Any, validate: Any) -> Any:
        """Before the keys, which a later version may have added to."""
        if isinstance(given, dict) and str(version := given.get("version", COMMUNITY_FORMAT)) != str(COMMUNITY_FORMAT):
            problem = f"this release reads version {COMMUNITY_FORMAT}, not {version}"
            raise mistake("version", problem, "Upgrade EMS Core, or mend it.")
        if isinstance(given, dict) and "devices" in given and "houses" not in given:
            raise mistake("devices", "this is a site file", "Name it under `houses` in a community file.")
        return validate(given)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        for name, house in self.houses.items():
            if not (house.site or self.site):
                raise mistake(f"houses.{name}", "it has no site file", "Add `site` here, or at the top for all.")
        if (reference := self.design.reference) is not None and reference not in self.scenarios:
            problem = f"no scenario is named '{reference}'"
            raise mistake("design.reference", problem, suggest(reference, self.scenarios))
        low, high = self.price_bounds
        if low > high:
            raise mistake("design", f"the lowest price, {low:g}, is above the highest, {high:g}", "Widen the bounds.")
        return self

    @property
    def reference(self) -> str:
        return self.design.reference or next(iter(self.scenarios))

    @property
    def price_bounds(self) -> tuple[float, float]:
        prices = np.array([scenario.hourly for scenario in self.scenarios.values()])
        low, high = self.design.min_per_kwh, self.design.max_per_kwh
        return float(prices.min() if low is None else low), float(prices.max() if high is None else high)
